"""WITec's text exports with a header: Header / X-Axis / Y-Axis, the same in one file, and TrueMatch."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....core.arrays import Array
from ....core.cube import Cube
from .. import limits
from ..arrays import calibrated
from ..geometry import as_row, on_grid
from ..notes import noted
from ..source import Source
from ..units import micrometres, with_axis
from . import decoding, header, layouts
from .dialect import is_number
from .table import TextTable

DESCRIPTION = "WITec text export"
_PART = re.compile(r"(.*?)(?:[ _.-]*\(?(header|x.?axis|y.?axis)\)?|[ _-]([xy]))", re.IGNORECASE)
_PART_NAMES = {"h": "Header", "x": "X-Axis", "y": "Y-Axis"}


def recognises(source: Source) -> bool:
    start = decoding.opening(source).lower()
    if "[witec_truematch" in start or ("[header]" in start and "sizegraph" in start):
        return True
    named = _PART.fullmatch(source.stem)
    cells = [line.strip(" \t;,") for line in start.split("\n")[:-1][-4:] or [start]]
    if named is None or not start or not all(is_number(cell) and " " not in cell for cell in cells if cell):
        return False
    if {"x", "y"} <= (parts := _parts(source)).keys():
        return True
    # Without its twin, 600,5 may as well be two columns, and a column called header is a spectrum.
    is_axis_part = bool(named[2]) and named[2].lower() != "header"
    return is_axis_part and ("h" in parts or not any("," in cell for cell in cells))


def read(source: Source) -> list[Cube]:
    start = decoding.opening(source).lower()
    if "[witec_truematch" in start:
        return _read_truematch(source)
    if "[data]" in start:
        return [_with_header(cube, cube.metadata["header"]) for cube in layouts.read(source)]
    return [_read_parts(source)]


def _parts(source: Source) -> dict[str, Path]:
    """The files of the export that this one belongs to, by h, x and y."""
    own = _PART.fullmatch(source.stem)
    parts: dict[str, Path] = {}
    siblings = sorted(
        source.path.parent.iterdir(),
        key=lambda path: (path != source.path, path.suffix != source.path.suffix),
    )
    for path in siblings:
        other = _PART.fullmatch(Source(path).stem)
        if own and other and other[1].casefold() == own[1].casefold() and path.is_file():
            parts.setdefault((other[2] or other[3])[0].lower(), path)
    return parts


def _column(source: Source) -> Array:
    table = TextTable(source, one_column=True)
    if table.sample.shape[1] != 1:
        raise source.error("this part of a WITec export must have one number a line. Export it again.")
    return table.read()[:, 0]


def _read_parts(source: Source) -> Cube:
    parts = _parts(source)
    if "y" not in parts or len(parts) < 2:
        missing = " and ".join(name for key, name in _PART_NAMES.items() if key not in parts)
        raise source.error(
            f"this is one part of a WITec export, and there is no {missing} file of the same name beside it. "
            "Keep the three files in one folder."
        )
    entries = header.entries(decoding.whole(Source(parts["h"])).split("\n")) if "h" in parts else {}
    axis = _column(Source(parts["x"])) if "x" in parts else None
    bands = len(axis) if axis is not None else _size(entries, "sizegraph")
    if _size(entries, "sizegraph") not in (0, bands) or not bands:
        raise source.error("the header's SizeGraph is not the length of the X-Axis file. Export them again.")
    limits.check_shape(max(_size(entries, "sizex") * _size(entries, "sizey"), 1), bands, source)
    values = _column(replace(source, path=parts["y"]))
    if len(values) % bands:
        raise source.error(
            f"the {len(values)} values of {parts['y'].name} are no whole number of spectra of {bands} bands: "
            "a file is cut short. Export it again."
        )
    name = _PART.fullmatch(source.stem)
    cube = as_row(values.reshape(-1, bands), (name and name[1]) or source.path.parent.name)
    cube = noted(replace(cube, source=parts["y"]), header=entries, files=tuple(parts.values()))
    return with_axis(_with_header(cube, entries), axis, header.axis_unit(entries), header.laser(entries))


def _size(entries: dict[str, str], key: str) -> int:
    return int(header.number(entries.get(key)) or 0)


def _with_header(cube: Cube, entries: dict[str, str]) -> Cube:
    rows, columns = _size(entries, "sizey"), _size(entries, "sizex")
    if rows < 1 or columns < 1:
        return cube
    if rows * columns != cube.shape[0] * cube.shape[1]:
        raise ValueError(
            f"the header declares {rows} by {columns} spectra, and there are {cube.shape[0] * cube.shape[1]}"
        )
    if cube.shape[0] == 1:
        cube = on_grid(cube, np.arange(rows * columns).reshape(rows, columns))
    factor = micrometres(entries.get("scanunit") or entries.get("positionunit"))
    if factor is None:
        return cube
    height, width, y, x = (
        factor * (header.number(entries.get(f"scan{key}", entries.get(f"position{key[-1]}"))) or 0)
        for key in ("height", "width", "originy", "originx")
    )
    cube = replace(cube, origin=(y, x))
    return calibrated(cube, height / rows or width / columns, width / columns) if width else cube


def _read_truematch(source: Source) -> list[Cube]:
    sections = re.split(r"(?i)\[SpectrumHeader\]", decoding.whole(source))[1:]
    limits.check_cube_count(len(sections), source)
    cubes = []
    for section in sections:
        above, numbers = re.split(r"(?i)\[SpectrumData\]", section)
        entries = header.entries(above.split("\n"))
        axis, intensity = TextTable(Source(source.path, text=numbers)).read().T
        if _size(entries, "spectrumsize") not in (0, len(axis)):
            raise ValueError(f"a spectrum has {len(axis)} of its {entries['spectrumsize']} bands")
        title = entries.get("title", "")
        cube = as_row(intensity[np.newaxis], source.name(title if len(sections) > 1 else ""))
        cube = noted(cube, header=entries, spectrum_names=[title])
        cubes.append(with_axis(cube, axis, header.axis_unit(entries), header.laser(entries)))
    return cubes
