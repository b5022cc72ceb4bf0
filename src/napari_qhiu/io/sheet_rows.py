"""A row of a sample sheet: what its cells mean, applying them to a map, and writing them down."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..core.cube import Cube
from ..core.errors import QhiuError
from ..core.result import Result
from .completing import (
    SWAP,
    complete,
    grid_of,
    is_swapped,
    swapped,
    with_grid,
    with_likely_grid,
    without_grid,
)
from .formats.band_axis import SPECTRAL_AXIS
from .formats.notes import given, has_shape, noted, with_given
from .formats.units import AXIS_UNITS, HIGHEST_LASER, LOWEST_LASER, in_unit, micrometres, plain, spectral_unit
from .grids import ORDERS, Grid
from .naming import renamed
from .sheet_cells import COLUMNS, MAP, RARE_COLUMNS, is_blank, key_of
from .tables import csv_bytes

Values: TypeAlias = dict[str, Any]
"""The cells of a row that are not blank, by column, as what they mean."""

_NUMBER = r"(\d+(?:[.,]\d*)?(?:e[-+]?\d+)?|[.,]\d+)"
_LENGTH = re.compile(rf"{_NUMBER}\s*([a-wyz]*)")
_ORDERS = {
    "rows": r"(by )?rows?( by row|[ -]?wise|[ -]major)?|raster",
    "columns": r"(by )?col(umn)?s?( by column|[ -]?wise|[ -]major)?",
    "snake": r"snaked?|serpentine|meander|zig-?zag|bidirectional",
}


def parsed(cells: Mapping[str, str], units: Mapping[str, str]) -> tuple[Values, list[str]]:
    """Return what a row's cells mean, and what is wrong with those that mean nothing."""
    values, faults = {}, []
    for column, cell in cells.items():
        if cell and (column in ("file", "sample") or not is_blank(cell)):
            try:
                values[column] = _meaning(column, cell, units.get(column, ""))
            except QhiuError as error:
                faults.append(f"{cell!r} under {column} {error}")
    return values, faults


def from_options(**options: Any) -> Values:
    """Return the row that the options of `io.read` or of a command stand for."""
    values = {key.replace("_", " "): value for key, value in options.items() if value is not None}
    words = {key: str(values.pop(key)) for key in ("order", SWAP, "axis unit") if key in values}
    told, faults = parsed(words, {})
    if faults:
        raise QhiuError(" ".join(fault.replace(" under ", " as the ", 1) for fault in faults))
    return values | told


def described(cube: Cube, values: Values) -> Cube:
    """Return a cube with a row applied to it. What the row leaves blank stays as it is."""
    cube = renamed(cube, values.get("sample", cube.name))
    shape = None if values.keys() & {"rows", "columns"} else values.get("shape")
    if SPECTRAL_AXIS in values and not given(cube).get(SPECTRAL_AXIS):
        cube = noted(cube, f"the spectral axis {values[SPECTRAL_AXIS]} was not used: the file has its own.")
    if SWAP in values and (values[SWAP] == "yes") != is_swapped(cube):
        cube = swapped(cube)
    wavenumbers = values.get("wavenumbers")
    if unit := values.get("axis unit"):
        cube = with_given(in_unit(complete(cube, wavenumbers=wavenumbers), unit), **{"axis unit": unit})
        wavenumbers = None
    cube = complete(cube, wavenumbers=wavenumbers, shape=shape, laser=values.get("laser"))
    if values.keys() & {"rows", "columns", "order"}:
        cube = with_grid(cube, _grid(cube, values))
    if size := values.get("pixel size"):
        if cube.pixel_size and not np.allclose(size, cube.pixel_size, rtol=1e-3):
            cube = noted(
                cube, f"its pixel size was changed from {size_text(cube.pixel_size)} µm by the table."
            )
        cube = replace(cube, pixel_size=size)
    return noted(cube, **{column: values[column] for column in ("group", "subject") if column in values})


def row_of(cube: Cube) -> Values:
    """Return the row that reads a cube's file the same way again."""
    known = has_shape(cube)
    return {
        "file": cube.source,
        "sample": cube.name,
        "group": cube.metadata.get("group"),
        "subject": cube.metadata.get("subject"),
        "rows": cube.shape[0] if known else None,
        "columns": cube.shape[1] if known else None,
        "pixel size": cube.pixel_size,
        **given(cube),
    }


def saved_rows(result: Result) -> list[Values]:
    """Return the rows of a result's samples."""
    return [
        {
            "file": sample.source,
            "sample": sample.name,
            "group": sample.group,
            "subject": sample.subject,
            "rows": maps.shape[0],
            "columns": maps.shape[1],
            "pixel size": sample.pixel_size,
            **sample.given,
        }
        for sample, maps in zip(result.samples, result.maps, strict=True)
    ]


def table_bytes(rows: Sequence[Values], folder: Path | None = None) -> bytes:
    """Return rows as CSV. Files under `folder`, where it will lie, are named relative to it."""
    columns = [*COLUMNS, *(column for column in RARE_COLUMNS if any(row.get(column) for row in rows))]
    return csv_bytes(columns, (_cells(row, columns, folder) for row in rows))


def size_text(size: Sequence[float], form: str = "g") -> str:
    return " x ".join(dict.fromkeys(format(float(length), form) for length in size))


def _cells(row: Values, columns: list[str], folder: Path | None) -> Iterable[object]:
    for column in columns:
        value = row.get(column)
        if value and column in ("file", "wavenumbers"):
            path = Path(value)
            value = (path.relative_to(folder) if folder and path.is_relative_to(folder) else path).as_posix()
        yield size_text(value, "") if value and column == "pixel size" else value


def _meaning(column: str, cell: str, unit: str) -> Any:
    if column in ("rows", "columns", MAP):
        if not (whole := re.fullmatch(r"\+?0*([1-9]\d{0,8})(?:[.,]0{0,2})?", plain(cell))):
            raise QhiuError("is not a whole number above 0.")
        return int(whole[1])
    if column == "order":
        order = next((name for name, words in _ORDERS.items() if re.fullmatch(words, key_of(cell))), None)
        if order is None:
            raise QhiuError(f"is none of {', '.join(ORDERS)}.")
        return order
    if column == SWAP:
        if not (answer := re.fullmatch(r"(y|yes|true|1|x|swap|swapped)|n|no|false|0", key_of(cell))):
            raise QhiuError("is neither yes nor no.")
        return "yes" if answer[1] else "no"
    if column == "axis unit":
        if spectral_unit(cell) not in AXIS_UNITS:
            raise QhiuError(f"is none of {', '.join(AXIS_UNITS)}.")
        return spectral_unit(cell)
    if column == "pixel size":
        lengths = _lengths(cell, unit or "um")
        if len(lengths) not in (1, 2):
            raise QhiuError("is no size in µm. Write it as 0.5, or as 0.5 x 0.7 for height and width.")
        return lengths[0], lengths[-1]
    if column == "laser":
        lengths = _lengths(cell, unit or "nm")
        if len(lengths) != 1 or not LOWEST_LASER <= 1000 * lengths[0] <= HIGHEST_LASER:
            raise QhiuError("is no laser line in nm, such as 532.")
        return round(1000 * lengths[0], 9)
    return cell


def _lengths(cell: str, unit: str) -> list[float]:
    """Return the positive lengths in µm of a cell such as 0,5 x 0,7 µm, or none if it is anything else."""
    found = [_LENGTH.fullmatch(part.strip()) for part in re.split("[x×]", plain(cell))]
    parts = [(one[1], one[2]) for one in found if one]
    if len(parts) < len(found):
        return []
    lengths = [
        float(number.replace(",", ".")) * (micrometres(own or parts[-1][1] or unit) or 0)
        for number, own in parts
    ]
    return lengths if all(0 < length < np.inf for length in lengths) else []


def _grid(cube: Cube, values: Values) -> Grid:
    count = cube.shape[0] * cube.shape[1]
    rows, columns, order = values.get("rows", 0), values.get("columns", 0), values.get("order", "rows")
    if rows or columns:
        grid = Grid(rows or max(count // columns, 1), columns or max(count // rows, 1), order)
        if grid.rows * grid.columns != count:
            told = " and ".join(f"{values[side]} {side}" for side in ("rows", "columns") if side in values)
            raise QhiuError(f"{cube.name}: its {count} spectra do not fill {told}. Correct the grid.")
        return grid
    if "shape" in values:
        return Grid(values["shape"][0], values["shape"][1], order)
    cube = with_likely_grid(without_grid(cube))
    if not has_shape(cube):
        raise QhiuError(f"{cube.name}: an order needs a grid. Give its rows and columns too.")
    # The data tell how long a line of the scan is. Here that line is a column.
    sides = cube.shape[1::-1] if order == "columns" and grid_of(cube) else cube.shape[:2]
    return Grid(sides[0], sides[1], order)
