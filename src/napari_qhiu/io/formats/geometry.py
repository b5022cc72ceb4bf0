"""Turning a list of spectra and their positions into cubes."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array, Sliceable
from ...core.cube import Cube
from . import limits
from .lattice import find_lattice
from .notes import noted
from .stored import gridded


def as_row(spectra: Sliceable, name: str, *, shape_known: bool = False) -> Cube:
    """Spectra, (n, band) in memory or (1, n, band), as one row, which may be a map of unknown shape."""
    data = spectra[np.newaxis] if len(spectra.shape) == 2 else spectra
    limits.check_shape(data.shape[1], data.shape[2], name)
    return Cube(data, name=name, metadata={"shape_known": shape_known or data.shape[1] == 1})


def on_grid(row: Cube, index: Array) -> Cube:
    """Move the spectra of a row to a grid. `index` (y, x) numbers each pixel's spectrum, or is -1."""
    missing = int((index < 0).sum())
    cube = replace(row, data=gridded(row.data, index), mask=index >= 0 if missing else None)
    message = f"{missing} of the {index.size} pixels were not measured, and are masked."
    return noted(cube, *[message] * bool(missing), shape_known=True)


def placed(row: Cube, y: Array | None, x: Array | None, z: Array | None = None) -> list[Cube]:
    """Arrange a row of spectra by their coordinates in µm: a map, a line, points, or one map a plane."""
    if y is None and x is None and z is None:
        return [row]
    if z is not None and np.isnan(z).all():
        z = None
    points = np.column_stack([np.zeros(row.shape[1]) if each is None else each for each in (y, x, z)])
    # No stage travels a kilometre; larger numbers are damage, and overflow in sums.
    numbers = np.flatnonzero((np.abs(points) < 1e9).all(axis=1))
    if numbers.size == 0:
        return [noted(row, "every spectrum has missing, NaN or infinite coordinates, so they were not used.")]
    if lost := row.shape[1] - numbers.size:
        row = noted(row, f"{lost} spectra have missing, NaN or infinite coordinates, and were left out.")
    points = points[numbers]
    varies = np.ptp(points, axis=0) > 0
    if varies[2] and not varies[:2].all():
        section = _section(row, numbers, points[:, [2, int(varies[1])]])
        if section is not None:
            return [section]
    depths, plane = np.unique(points[:, 2], return_inverse=True)
    if len(depths) == 1 or not _is_volume(points, len(depths)):
        return [_plane(row, numbers, points[:, :2])]
    limits.check_cube_count(len(depths), row.name)
    rows = [
        noted(replace(row, name=f"{row.name} z={depth:g}"), z=float(depth), volume=(row.name, float(depth)))
        for depth in depths
    ]
    return [_plane(each, numbers[plane == i], points[plane == i, :2]) for i, each in enumerate(rows)]


def in_pixels(cubes: list[Cube]) -> list[Cube]:
    """For maps whose coordinates count pixels or steps, and so say nothing of their size."""
    return [replace(cube, pixel_size=None, origin=(0, 0)) for cube in cubes]


def _is_volume(points: Array, depths: int) -> bool:
    """Planes revisit the same places. A z that follows the surface does not."""
    places = len(np.unique(points[:, :2], axis=0))
    return places < len(points) and depths * places <= 2 * len(points)


def _section(row: Cube, numbers: Array, points: Array) -> Cube | None:
    """A depth profile, or a vertical slice with z as its rows."""
    if len(np.unique(points[:, 1])) == len(points):
        return None
    if np.ptp(points[:, 1]) == 0:
        return noted(_plane(row, numbers, points[:, ::-1] * (0, 1)), scan="depth")
    return noted(
        _plane(row, numbers, points), "this is a vertical slice: its rows are depths.", scan="section"
    )


def _plane(row: Cube, numbers: Array, points: Array) -> Cube:
    if len(points) == 1 or np.ptp(points, axis=0).max() == 0:
        return replace(on_grid(row, numbers[np.newaxis]), origin=(points[0, 0], points[0, 1]))
    lattice = find_lattice(points)
    if lattice is None:
        cube = replace(on_grid(row, numbers[np.newaxis]), positions=points)
        return noted(cube, f"the {len(points)} positions form no regular grid, so they are kept as points.")
    if isinstance(row.data, np.ndarray):
        limits.check_loaded((lattice.index.size, row.shape[2]), row.data.itemsize, row.name)
    cube = on_grid(row, np.where(lattice.index < 0, -1, numbers[lattice.index]))
    cube = noted(replace(cube, pixel_size=lattice.step, origin=lattice.origin), by_position=True)
    if lattice.angle:
        message = f"the grid is turned by {lattice.angle:.1f} degrees on the stage, and is shown upright."
        return noted(cube, message, rotation=lattice.angle)
    return cube
