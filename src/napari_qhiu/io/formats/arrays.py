"""Turning an array of any number of axes into cubes."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Sliceable
from ...core.cube import Cube
from ...core.errors import QhiuError
from . import limits
from .geometry import listed
from .stored import CubeView, Picked
from .units import noted


def split_planes(
    data: Sliceable, axes: Sequence[int | None], name: str, letters: str = "", z: int = -1
) -> list[Cube]:
    """One cube for each index on the axes that are not (y, x, band). `letters` names every axis.

    The cubes along the axis `z`, or along the one of that letter, are the slices of a volume.
    """
    z = max(z, letters.lower().find("z"))
    if data.dtype.kind not in "iuf":
        raise QhiuError(f"{name}: the data are of type {data.dtype}; intensities must be real numbers.")
    height, width, bands = (1 if axis is None else data.shape[axis] for axis in axes)
    others = [axis for axis, length in enumerate(data.shape) if axis not in axes and length != 1]
    count = math.prod(data.shape[axis] for axis in others)
    limits.check_shape(height * width * min(count, 1), bands, name)
    limits.check_cube_count(count, name)
    cubes = []
    for indices in itertools.product(*(range(data.shape[axis]) for axis in others)):
        fixed = dict(zip(others, indices, strict=True))
        parts = [f"{letters[axis].lower() if letters else 'plane '}{index}" for axis, index in fixed.items()]
        cube = Cube(CubeView(data, axes, fixed), name=" ".join([name, *parts]))
        if z in fixed:
            stack = " ".join([name, *(part for axis, part in zip(others, parts, strict=True) if axis != z)])
            cube = noted(cube, volume=(stack, float(fixed[z])))
        cubes.append(cube)
    return cubes


def from_frames(frames: Sliceable, name: str) -> Cube:
    """A camera's (frame, row, band). One row a frame, or one frame, is a list of spectra."""
    count, rows, bands = frames.shape
    limits.check_shape(count * rows, bands, name)
    if rows == 1:
        return listed(CubeView(frames, (None, 0, 2)), name)
    cube = Cube(CubeView(frames, (0, 1, 2)), name=name)
    return noted(cube, f"each frame is a row of the map, and its {rows} detector rows are the columns.")


def upright(cube: Cube, dy: float, dx: float, origin: tuple[float, float]) -> Cube:
    """As `calibrated`, for steps with a sign: rows and columns are made to run towards larger y and x."""
    cube, data, corner = calibrated(cube, dy, dx), cube.data, list(origin)
    for axis, step in enumerate((dy, dx)):
        if step < 0 and cube.pixel_size:
            data = Picked(data, axis, np.arange(cube.shape[axis])[::-1])
            corner[axis] += step * (cube.shape[axis] - 1)
    return replace(cube, data=data, origin=(corner[0], corner[1]))


def calibrated(cube: Cube, dy: float | None, dx: float | None) -> Cube:
    """The cube with a pixel size in µm, if the file's is usable."""
    if dy is None or dx is None:
        return cube
    if not (0 < abs(dy) < math.inf and 0 < abs(dx) < math.inf):
        return noted(cube, f"the file's pixel size ({dy:g} by {dx:g}) makes no sense, and was not used.")
    return replace(cube, pixel_size=(abs(dy), abs(dx)))
