"""Turning an array of any number of axes into cubes."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array, Sliceable
from ...core.cube import Cube
from ...core.errors import QhiuError
from . import limits
from .geometry import as_row
from .notes import noted
from .stored import CubeView, Picked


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
        return as_row(CubeView(frames, (None, 0, 2)), name)
    cube = Cube(CubeView(frames, (0, 1, 2)), name=name)
    return noted(cube, f"each frame is a row of the map, and its {rows} detector rows are the columns.")


def with_coordinates(cube: Cube, y: Array | None, x: Array | None) -> Cube:
    """Place a map by the µm of its rows and columns, which are made to run towards larger y and x."""
    found = []
    for axis, values in enumerate((y, x)):
        if values is not None and len(values) == cube.shape[axis]:
            if len(values) > 1 and (np.diff(values) < 0).all():
                cube = replace(cube, data=Picked(cube.data, axis, np.arange(len(values))[::-1]))
                values = values[::-1]
            found.append(values)
    steps = [np.diff(values) for values in found if len(values) > 1]
    if len(found) < 2 or not steps:
        return cube
    if not all(np.allclose(each, each.mean(), rtol=0.05, atol=0) for each in steps):
        return noted(cube, "its x and y are not evenly spaced, so it has no pixel size.")
    return replace(calibrated(cube, steps[0].mean(), steps[-1].mean()), origin=(found[0][0], found[1][0]))


def calibrated(cube: Cube, dy: float | None, dx: float | None) -> Cube:
    """The cube with a pixel size in µm, if the file's is usable."""
    if dy is None or dx is None:
        return cube
    if not (0 < abs(dy) < math.inf and 0 < abs(dx) < math.inf):
        return noted(cube, f"the file's pixel size ({dy:g} by {dx:g}) makes no sense, and was not used.")
    return replace(cube, pixel_size=(abs(dy), abs(dx)))
