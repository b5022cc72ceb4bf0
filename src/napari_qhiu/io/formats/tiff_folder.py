"""A folder with one TIFF image a band, in the natural order of their names."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.cube import Cube
from . import limits, tiff, tiff_metadata
from .arrays import calibrated, split_planes
from .band_axis import choose_bands, image_axes
from .notes import noted
from .source import Source, explained, natural_key, visible_entries
from .stored import FileArray
from .units import with_axis

DESCRIPTION = "folder of TIFF images"


def recognises(source: Source) -> bool:
    """Single images must be most of the folder: a few are photographs, and stacks are samples."""
    files = _band_files(source.path) if source.path.is_dir() else []
    if len(files) < 2 or len(files) <= len(visible_entries(source.path)) / 2:
        return False
    with explained(files[0].name, tiff.DESCRIPTION), tiff.opened(Source(files[0])) as (file, _):
        return bool(file.series[0].ndim == 2)


def read(source: Source) -> list[Cube]:
    files = _band_files(source.path)
    limits.check_shape(1, len(files), source)
    planes, scalings = [], []
    for number, path in enumerate(files):
        source.reporter.tell(number / len(files))
        with explained(path.name, tiff.DESCRIPTION), tiff.opened(Source(path)) as (file, _):
            planes.append(tiff.stored(Source(path), file, 0))
            scalings.append(tiff_metadata.scaling(file, file.pages.first))
            size = tiff_metadata.pixel_size(file)
        if planes[-1].shape != planes[0].shape:
            raise source.error(
                f"{path.name} has shape {planes[-1].shape} but {files[0].name} {planes[0].shape}. "
                "Keep only the bands of one map in the folder."
            )
    kinds = {(plane.dtype, scaling) for plane, scaling in zip(planes, scalings, strict=True)}
    dtype = np.result_type(*{scaling.applied(np.empty((1, 1, 1), stored)).dtype for stored, scaling in kinds})
    stems = np.array([Source(path).stem for path in files], object)
    numbers, names = _dimensions(stems.tolist())
    chunks = planes[0].chunks and (*[1] * numbers.ndim, *planes[0].chunks)
    shape = (*numbers.shape, *planes[0].shape)
    stack = FileArray(source.path, _Planes, (planes, scalings, numbers, dtype), shape, dtype, chunks)
    found, names = tiff_metadata.labelled_axes(source, stems[numbers]), [*names, "y", "x"]
    bands = choose_bands(source, stack, names, tiff_metadata.surely_spectral(found))
    axes = (*image_axes(shape, names, bands.index), bands.index)
    letters = "".join(name[:1] or "p" for name in names)
    line = numbers[tuple(slice(None) if i == bands.index else 0 for i in range(numbers.ndim))]
    notes = _notes(source, [files[i] for i in np.atleast_1d(line)])
    notes += sorted({note for scaling in scalings for note in scaling.notes})
    cubes = [
        noted(calibrated(cube, *size), *notes)
        for cube in split_planes(stack, axes, source.path.name, letters)
    ]
    return [with_axis(bands.recorded(cube), *found.get(bands.index, (None, None))) for cube in cubes]


def _dimensions(stems: list[str]) -> tuple[Array, list[str]]:
    """The files' numbers on a grid, and its axes' names, where names like s_C1_L07 count several things."""
    flat = np.arange(len(stems)), [""]
    words = [re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+", stem.lower()) for stem in stems]
    if len(set(map(len, words))) > 1:
        return flat
    # Parts that change together, as a band's number and its wavenumber do, are one axis.
    axes: dict[tuple[int, ...], str] = {}
    for at, column in enumerate(zip(*words, strict=True)):
        levels = {word: i for i, word in enumerate(sorted(set(column), key=natural_key))}
        if 1 < len(levels) < len(stems):
            before = words[0][at - 1] if at and column[0][0].isdigit() else ""
            name = "c" if before in ("ch", "channel") else before if before in ("c", "l", "t", "z") else ""
            codes = tuple(levels[word] for word in column)
            if all(len(set(zip(codes, other, strict=True))) > len(levels) for other in axes):
                axes[codes] = name
    shape = [max(codes) + 1 for codes in axes]
    if len(axes) < 2 or not math.prod(shape) == len(stems) == len(set(zip(*axes, strict=True))):
        return flat
    numbers = np.empty(shape, int)
    numbers[tuple(axes)] = flat[0]
    return numbers, list(axes.values())


def _band_files(folder: Path) -> list[Path]:
    return [entry for entry in visible_entries(folder) if tiff.recognises(Source(entry))]


def _notes(source: Source, files: list[Path]) -> list[str]:
    """A band that is absent would move all later ones along the axis."""
    for entry in visible_entries(source.path):
        if entry.suffix == files[0].suffix and entry.is_file() and not tiff.recognises(Source(entry)):
            raise source.error(f"{entry.name} is empty or no TIFF file. Copy it again, or remove it.")
    numbers = [re.findall(r"\d+", Source(path).stem)[::-1] for path in files]
    counter = next((column for column in zip(*numbers, strict=False) if len(set(column)) > 1), ())
    steps = np.diff([float(number) for number in counter])
    gaps = np.flatnonzero(steps != 1)
    if 0 < len(gaps) <= len(steps) / 2:
        return [
            f"the numbering jumps from {files[gaps[0]].name} to {files[gaps[0] + 1].name}. Is a band missing?"
        ]
    return []


class _Planes:
    """(..., y, x). No file is kept open, as a process may only have a few hundred."""

    def __init__(
        self,
        _: Path,
        planes: list[FileArray],
        scalings: list[tiff_metadata.Scaling],
        numbers: Array,
        dtype: np.dtype[Any],
    ) -> None:
        self.planes, self.scalings, self.numbers, self.dtype = planes, scalings, numbers, dtype

    def __getitem__(self, key: tuple[int | slice, ...]) -> Array:
        wanted = self.numbers[key[:-2]]
        values = np.array([self._plane(i, key[-2:]) for i in wanted.flat], self.dtype)
        return values.reshape(*wanted.shape, *values.shape[1:])

    def _plane(self, number: int, key: tuple[int | slice, ...]) -> Array:
        """Each file has a calibration of its own."""
        stored = self.planes[number].read_once(key)
        return np.asarray(self.scalings[number].applied(stored.reshape(1, -1, 1))[:]).reshape(stored.shape)
