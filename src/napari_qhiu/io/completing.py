"""Filling in what a file lacks: its axis, its shape or its laser line."""

import re
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.cube import Cube, checked_axis
from ..core.errors import QhiuError
from .axis_file import read_axis
from .formats.geometry import on_grid
from .formats.stored import CubeView
from .formats.units import as_wavelengths, counts_bands, noted

Wavenumbers: TypeAlias = ArrayLike | str | PathLike[str]
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_RAMAN_SHIFTS = (-300, 4500)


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
        Of a list of spectra that was scanned row by row.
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


def _with_laser(cube: Cube, laser: float) -> Cube:
    if not 100 <= laser <= 3000:
        raise QhiuError(f"A laser line of {laser:g} nm is not plausible. Give it in nm (--laser).")
    if cube.wavenumbers is not None and cube.wavelengths is None and _may_be_nm(cube, laser):
        cube = as_wavelengths(cube)
    if cube.wavenumbers is None and cube.wavelengths is not None:
        cube = noted(cube.with_laser(laser), laser=float(laser))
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
    if isinstance(wavenumbers, str) and (ends := re.fullmatch(f"{_NUMBER}:{_NUMBER}", wavenumbers)):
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
    axis = _given_axis(wavenumbers, cube.shape[2])
    if len(axis) != cube.shape[2]:
        cube = _with_band_count(cube, len(axis))
    cube = replace(cube, wavenumbers=axis)
    if counts_bands(axis):
        return noted(cube, "the wavenumbers given look like band numbers. Are they in cm-1?")
    return cube


def _with_band_count(cube: Cube, bands: int) -> Cube:
    """Where the file does not say which axis is the bands, the number of wavenumbers does."""
    if not cube.metadata.get("band_axis_known", True) and cube.shape[:2].count(bands) == 1:
        middle = (0, 2, 1) if cube.shape[0] == 1 else (2, 0, 1)
        axes = (1, 2, 0) if cube.shape[0] == bands else middle
        moved = replace(cube, data=CubeView(cube.data, axes), pixel_size=None, warnings=())
        return noted(moved, f"the axis of length {bands} was taken as the bands, to match the wavenumbers.")
    raise QhiuError(
        f"{cube.name}: there are {cube.shape[2]} bands but {bands} wavenumbers were given. "
        "Give one wavenumber a band (--wavenumbers)."
    )


def _note_unused(cube: Cube, axis: Array) -> Cube:
    if len(axis) == cube.shape[2] and np.allclose(np.sort(axis), cube.axis):
        return cube
    return noted(cube, "the file has an axis of its own, so the wavenumbers given were not used.")


def _with_shape(cube: Cube, shape: Sequence[int]) -> Cube:
    if np.shape(shape) != (2,) or not all(isinstance(n, int | np.integer) and n > 0 for n in shape):
        raise QhiuError(f"--shape must be two positive whole numbers, rows and columns, not {shape!r}.")
    rows, columns = (int(length) for length in shape)
    if cube.metadata.get("shape_known", True):
        if (rows, columns) == cube.shape[:2]:
            return cube
        return noted(cube, f"the file has a shape of its own, so {rows} by {columns} was not used.")
    if rows * columns != cube.shape[1]:
        raise QhiuError(
            f"{cube.name}: there are {cube.shape[1]} spectra, but {rows} rows of {columns} need "
            f"{rows * columns}. Correct the shape (--shape)."
        )
    return on_grid(cube, np.arange(rows * columns).reshape(rows, columns))
