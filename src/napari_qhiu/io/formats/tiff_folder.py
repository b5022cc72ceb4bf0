"""A folder with one TIFF image a band, in the natural order of their names."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.cube import Cube
from . import limits, tiff
from .arrays import calibrated, split_planes
from .source import Source, explained, visible_entries
from .stored import FileArray
from .text.columns import labelled_axis
from .units import noted, with_axis

DESCRIPTION = "folder of TIFF images"


def recognises(source: Source) -> bool:
    """Single images must be most of the folder: a few are photographs, and stacks are samples."""
    files = _band_files(source.path) if source.path.is_dir() else []
    if len(files) < 2 or len(files) <= len(visible_entries(source.path)) / 2:
        return False
    with explained(files[0].name, tiff.DESCRIPTION), tiff.opened(Source(files[0])) as file:
        return bool(file.series[0].ndim == 2)


def read(source: Source) -> list[Cube]:
    files = _band_files(source.path)
    limits.check_shape(1, len(files), source)
    planes = []
    for number, path in enumerate(files):
        source.reporter.tell(number / len(files))
        with explained(path.name, tiff.DESCRIPTION), tiff.opened(Source(path)) as file:
            planes.append(tiff.stored(Source(path), file, 0))
            size = tiff.pixel_size(file)
        if planes[-1].shape != planes[0].shape:
            raise source.error(
                f"{path.name} has shape {planes[-1].shape} but {files[0].name} {planes[0].shape}. "
                "Keep only the bands of one map in the folder."
            )
    dtype = np.result_type(*{plane.dtype for plane in planes})
    shape = (len(planes), *planes[0].shape)
    stack = FileArray(
        source.path, _Planes, (planes, dtype), shape, dtype, planes[0].chunks and (1, *planes[0].chunks)
    )
    (cube,) = split_planes(stack, (1, 2, 0), source.path.name)
    cube = noted(calibrated(cube, *size), *_notes(source, files))
    return [with_axis(cube, *labelled_axis([Source(path).stem for path in files], len(files)))]


def _band_files(folder: Path) -> list[Path]:
    return [entry for entry in visible_entries(folder) if tiff.recognises(Source(entry))]


def _notes(source: Source, files: list[Path]) -> list[str]:
    """A band that is absent would move all later ones along the axis."""
    for entry in visible_entries(source.path):
        if entry.suffix == files[0].suffix and entry.is_file() and not tiff.recognises(Source(entry)):
            raise source.error(f"{entry.name} is empty or no TIFF file. Copy it again, or remove it.")
    numbers = [re.findall(r"\d+", Source(path).stem)[-1:] for path in files]
    steps = np.diff([int(number[0]) for number in numbers]) if all(numbers) else np.ones(1)
    gaps = np.flatnonzero(steps != 1)
    if 0 < len(gaps) <= len(steps) / 2:
        return [
            f"the numbering jumps from {files[gaps[0]].name} to {files[gaps[0] + 1].name}. Is a band missing?"
        ]
    return []


class _Planes:
    """(band, y, x). No file is kept open, as a process may only have a few hundred."""

    def __init__(self, _: Path, planes: list[FileArray], dtype: np.dtype[Any]) -> None:
        self.planes, self.dtype = planes, dtype

    def __getitem__(self, key: tuple[slice, slice, slice]) -> Array:
        return np.array([plane.read_once(key[1:]) for plane in self.planes[key[0]]], self.dtype)
