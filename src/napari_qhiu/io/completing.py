"""Filling in what a file lacks: its axis, its shape or its laser line."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.cube import Cube, checked_axis
from ..core.errors import QhiuError
from .axis_file import read_axis
from .formats.band_axis import SPECTRAL_AXIS
from .formats.geometry import on_grid
from .formats.notes import given, has_shape, noted, with_given
from .formats.source import Hints
from .formats.stored import CubeView, Unrolled, gridded
from .formats.units import HIGHEST_LASER, LOWEST_LASER, as_wavelengths, counts_bands
from .grids import Grid, likely_order, oriented, size_in, suggested

Wavenumbers: TypeAlias = ArrayLike | str | PathLike[str]
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}")
_RAMAN_SHIFTS = (-300, 4500)
# It names no sample, so that it is one warning however many files there are.
_FROM_NAME = (
    "Where a file holds no grid, the size in its name was used, and the data decided which number is the "
    "rows. A sample sheet (--samples) can give another."
)
_UNDECIDED = "the data hardly tell which number in its name is the rows. Check the map."
_SNAKE = "its rows run to and fro, so they were laid out in snake order."
_GIVE_IT = "If it is one, say so in a sample sheet (--samples) or with --shape."
_SAY_ORDER = "If that is wrong, give the order (--order)."
SWAP = "swap xy"
_ABOUT_GRIDS = (_SAY_ORDER, _FROM_NAME, _UNDECIDED, _SNAKE, _GIVE_IT)


def complete(
    cube: Cube,
    *,
    wavenumbers: Wavenumbers | None = None,
    shape: Sequence[int] | None = None,
    laser: float | None = None,
) -> Cube:
    """Fill in what a cube lacks. What it has is kept.

    Parameters
    ----------
    cube : Cube
    wavenumbers : array, path or "START:STOP", optional
        The axis in cm-1, in the order of the stored bands. START and STOP are the first and last band.
    shape : (rows, columns), optional
        Of a list of spectra that was scanned row by row. It replaces a grid that came from a name.
    laser : float, optional
        In nm, for an axis in nm.

    Returns
    -------
    Cube
        Its `warnings` say what was given but not used.

    Raises
    ------
    QhiuError
        If the axis cannot be read, or the axis, shape or laser line does not fit the cube.

    Examples
    --------
    >>> complete(Cube(np.ones((2, 2, 3)), None), wavenumbers="600:1800").wavenumbers.tolist()
    [600.0, 1200.0, 1800.0]
    """
    if laser is not None:
        cube = _with_laser(cube, laser)
    if wavenumbers is not None and cube.wavenumbers is None:
        cube = _with_wavenumbers(cube, wavenumbers)
    elif wavenumbers is not None:
        cube = _note_unused(cube, _given_axis(wavenumbers, cube.shape[2]))
    return cube if shape is None else _with_shape(cube, shape)


def hints_from(values: Mapping[str, Any]) -> Hints:
    """Return what a reader must know of a row of the sample table."""
    wavenumbers, bands = values.get("wavenumbers"), None
    if wavenumbers is not None and not (isinstance(wavenumbers, str) and _RANGE.fullmatch(wavenumbers)):
        with suppress(QhiuError):  # it is reported once the files are read, with their faults
            bands = len(_given_axis(wavenumbers, 0))
    sides = [values[key] for key in ("rows", "columns") if key in values] or values.get("shape")
    pixels = math.prod(sides) if _is_shape(sides) else None
    return Hints(values.get(SPECTRAL_AXIS), bands, pixels, wavenumbers is not None)


def _with_laser(cube: Cube, laser: float) -> Cube:
    if not LOWEST_LASER <= laser <= HIGHEST_LASER:
        raise QhiuError(f"A laser line of {laser:g} nm is not plausible. Give it in nm (--laser).")
    if cube.wavenumbers is not None and cube.wavelengths is None and _may_be_nm(cube, laser):
        cube = as_wavelengths(cube)
    if cube.wavenumbers is None and cube.wavelengths is not None:
        cube = with_given(noted(cube.with_laser(laser), laser=float(laser)), laser=float(laser))
        if cube.axis[-1] < 0 or cube.axis[0] > _RAMAN_SHIFTS[1]:
            span = f"{cube.axis[0]:.0f} to {cube.axis[-1]:.0f} cm-1"
            return noted(cube, f"a laser line of {laser:g} nm puts the axis at {span}. Is it the right line?")
    elif cube.wavelengths is not None and abs(cube.metadata.get("laser", laser) - laser) > 0.01:
        return noted(cube, f"the file's laser line, {cube.metadata['laser']:g} nm, was used, not {laser:g}.")
    return cube


def _may_be_nm(cube: Cube, laser: float) -> bool:
    if cube.metadata.get("unit_known", True) or cube.axis[0] <= 0:
        return False
    first, last = 1e7 / laser - 1e7 / cube.axis[[0, -1]]
    return bool(_RAMAN_SHIFTS[0] <= first and last <= _RAMAN_SHIFTS[1])


def _given_axis(wavenumbers: Wavenumbers, bands: int) -> Array:
    if isinstance(wavenumbers, str) and (ends := _RANGE.fullmatch(wavenumbers)):
        if float(ends[1]) == float(ends[2]):
            raise QhiuError(f"--wavenumbers {wavenumbers}: START and STOP must differ.")
        return np.linspace(float(ends[1]), float(ends[2]), bands)
    if isinstance(wavenumbers, str | PathLike):
        if not Path(wavenumbers).is_file():
            raise QhiuError(
                f"--wavenumbers {wavenumbers}: this is neither a file nor START:STOP, such as 600:1800."
            )
        return read_axis(Path(wavenumbers))
    return checked_axis(wavenumbers, np.size(wavenumbers), "--wavenumbers")


def _with_wavenumbers(cube: Cube, wavenumbers: Wavenumbers) -> Cube:
    good = cube.metadata.get("good", np.ones(cube.shape[2], bool))
    axis = _given_axis(wavenumbers, len(good))
    cube = with_given(cube, wavenumbers=_as_text(wavenumbers, axis))
    if len(axis) == len(good):
        axis = axis[good]
    elif len(axis) != cube.shape[2]:
        cube = _with_band_count(cube, len(axis))
    cube = noted(replace(cube, wavenumbers=axis), file_axis=axis, file_unit=None, axis_falls=False)
    if counts_bands(axis):
        return noted(cube, "the wavenumbers given look like band numbers. Are they in cm-1?")
    return cube


def _as_text(wavenumbers: Wavenumbers, axis: Array) -> str | None:
    if isinstance(wavenumbers, str | PathLike) and Path(wavenumbers).is_file():
        return Path(wavenumbers).absolute().as_posix()
    is_even = np.allclose(axis, np.linspace(axis[0], axis[-1], len(axis)), rtol=1e-12, atol=0)
    return f"{float(axis[0])}:{float(axis[-1])}" if is_even else None


def _with_band_count(cube: Cube, bands: int) -> Cube:
    """Where the file does not say which axis is the bands, the number of wavenumbers does."""
    if not cube.metadata.get("band_axis_known", True) and cube.shape[:2].count(bands) == 1:
        middle = (0, 2, 1) if cube.shape[0] == 1 else (2, 0, 1)
        axes = (1, 2, 0) if cube.shape[0] == bands else middle
        moved = replace(cube, data=CubeView(cube.data, axes), pixel_size=None, warnings=())
        return noted(moved, f"the axis of length {bands} was taken as the bands, to match the wavenumbers.")
    raise QhiuError(
        f"{cube.name}: there are {cube.shape[2]} bands but {bands} wavenumbers were given. "
        "Give one wavenumber a band (--wavenumbers)"
        + ", or say which axis is the bands (--spectral-axis)" * ("band_axes" in cube.metadata)
        + "."
    )


def _note_unused(cube: Cube, axis: Array) -> Cube:
    if len(axis) == cube.shape[2] and np.allclose(np.sort(axis), cube.axis):
        return cube
    return noted(cube, "the file has an axis of its own, so the wavenumbers given were not used.")


def _is_shape(shape: Any) -> TypeGuard[Sequence[int]]:
    return np.shape(shape) == (2,) and all(isinstance(n, int | np.integer) and n > 0 for n in shape)


def _with_shape(cube: Cube, shape: Sequence[int]) -> Cube:
    """Row by row, unless a MATLAB file gives this shape itself. A doubt is a warning."""
    if not _is_shape(shape):
        raise QhiuError(f"--shape must be two positive whole numbers, rows and columns, not {shape!r}.")
    rows, columns = int(shape[0]), int(shape[1])
    if is_swapped(cube):
        return swapped(_with_shape(swapped(cube), (columns, rows)))
    cube = without_grid(cube)
    if has_shape(cube) or rows * columns != cube.shape[1] or 1 in (rows, columns):
        return with_grid(cube, Grid(rows, columns))
    likely, by_column = likely_order(cube.data, rows, columns), cube.metadata.get("by_column")
    order, doubt = "rows", ""
    if by_column and cube.metadata.get("sides") == (rows, columns):
        order = likely or "columns"
        reason = "" if likely else ", as MATLAB unfolds a map"
        doubt = f"its spectra were laid out in the order {order!r}{reason}"
    elif likely not in (None, "rows"):
        doubt = f"its spectra were laid out row by row, but the order {likely!r} makes a smoother map"
    elif by_column and not likely:
        doubt = "its spectra were laid out row by row, though MATLAB's reshape goes by columns"
    return noted(with_grid(cube, Grid(rows, columns, order)), *[f"{doubt}. {_SAY_ORDER}"] * bool(doubt))


def is_swapped(cube: Cube) -> bool:
    return bool(given(cube).get(SWAP))


def swapped(cube: Cube) -> Cube:
    """Exchange x and y, or take that back. A list of spectra keeps it in mind for its grid."""
    cube = with_given(cube, **{SWAP: None if is_swapped(cube) else "yes"})
    cube = replace(cube, origin=cube.origin[::-1], pixel_size=cube.pixel_size and cube.pixel_size[::-1])
    if cube.positions is not None:
        return replace(cube, positions=cube.positions[:, ::-1])
    if not has_shape(cube):
        return cube
    if photo := cube.metadata.get("photo"):
        cube = noted(cube, photo=replace(photo, placement=photo.placement[[1, 0, 2]]))
    data = (
        cube.data.transpose(1, 0, 2) if isinstance(cube.data, np.ndarray) else CubeView(cube.data, (1, 0, 2))
    )
    return replace(cube, data=data, mask=None if cube.mask is None else cube.mask.T)


def grid_of(cube: Cube) -> Grid | None:
    """Return the grid that a list of spectra was given, which may be changed. A file's own may not."""
    order = given(cube).get("order")
    return Grid(*cube.shape[:2], order) if order else None


def suggestion_for(cube: Cube) -> Grid | None:
    return None if has_shape(cube) else cube.metadata.get("suggested_grid")


def without_grid(cube: Cube) -> Cube:
    """Take back the grid that a list of spectra was given."""
    grid = grid_of(cube)
    if grid is None:
        return cube
    if is_swapped(cube):
        return swapped(without_grid(swapped(cube)))
    places = np.argsort(grid.numbers, axis=None)[np.newaxis]
    in_memory = isinstance(cube.data, np.ndarray)
    row = cube.data.reshape(1, places.size, -1) if in_memory else Unrolled(cube.data)
    mask = None if cube.mask is None else cube.mask.ravel()[places]
    cube = replace(cube, data=gridded(row, places), mask=mask, warnings=_other_warnings(cube))
    return noted(with_given(cube, order=None), shape_known=False)


def with_grid(cube: Cube, grid: Grid) -> Cube:
    rows, columns, order = grid
    if is_swapped(cube):
        return swapped(with_grid(swapped(cube), Grid(columns, rows, order)))
    cube = without_grid(cube)
    if has_shape(cube):
        if (rows, columns) == cube.shape[:2] and order == "rows":
            return cube
        # An image may have been stored as it was scanned. Coordinates leave no such doubt.
        if (rows, columns) == cube.shape[:2] and rows > 1 and not cube.metadata.get("by_position"):
            cube = with_grid(with_given(cube, order="rows"), grid)
            return noted(cube, f"its stored rows were laid out again in the order {order!r}. {_SAY_ORDER}")
        scan = "" if order == "rows" else f" in the order {order!r}"
        return noted(cube, f"the file has a shape of its own, so {rows} by {columns}{scan} was not used.")
    if rows * columns != cube.shape[1]:
        raise QhiuError(
            f"{cube.name}: there are {cube.shape[1]} spectra, but {rows} rows of {columns} need "
            f"{rows * columns}. Correct the shape (--shape)."
        )
    mask = None if cube.mask is None else cube.mask[0][grid.numbers]
    return with_given(
        replace(on_grid(cube, grid.numbers), mask=mask, warnings=_other_warnings(cube)), order=order
    )


def _other_warnings(cube: Cube) -> tuple[str, ...]:
    """Those about a grid go with it."""
    return tuple(text for text in cube.warnings if not text.endswith(_ABOUT_GRIDS))


def with_likely_grid(cube: Cube) -> Cube:
    """Give a list of spectra the grid in its file or its name. Without one, only suggest a grid."""
    if has_shape(cube):
        return cube
    if is_swapped(cube):
        return swapped(with_likely_grid(swapped(cube)))
    if sides := cube.metadata.get("sides"):
        return _with_shape(cube, sides)
    size = size_in(f"{cube.name} {cube.source.name if cube.source else ''}", cube.shape[1])
    if size is None:
        grid = suggested(cube.data)
        if grid is None:
            return cube
        advice = f"it is taken as a line, but its spectra make a smooth map as {grid}. {_GIVE_IT}"
        return noted(cube, advice, suggested_grid=grid)
    grid, decided = oriented(cube.data, size)
    cube = with_grid(cube, grid)
    notes = [_UNDECIDED] * (not decided) + [_SNAKE] * (grid.order == "snake")
    return noted(replace(cube, warnings=(*cube.warnings, _FROM_NAME)), *notes)
