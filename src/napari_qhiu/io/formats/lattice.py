"""Finding the regular grid or line that stage positions lie on, if there is one."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array

# How far a point may lie from its node, in steps. A few points fit some grid by chance, so must fit well.
_TOLERANCE, _TOLERANCE_OF_FEW, _FEW = 0.2, 0.02, 9
_LEAST_FILLED = 0.05
_LEAST_WITH_NEIGHBOUR = 0.75


@dataclass(frozen=True)
class Lattice:
    """`index` (y, x) numbers the point at each node, or is -1. `angle` is the grid's turn in degrees."""

    index: Array
    step: tuple[float, float]
    origin: tuple[float, float]
    angle: float = 0.0


def find_lattice(points: Array) -> Lattice | None:
    """The lattice of two or more (y, x) points in any order. A line in any direction is one row."""
    if len(np.unique(points, axis=0)) < len(points):
        return None
    return _line(points) or _grid(points, 0.0) or _grid(points, _turn(points))


def _tolerance(count: int) -> float:
    return _TOLERANCE_OF_FEW if count < _FEW else _TOLERANCE


def _line(points: Array) -> Lattice | None:
    longest = int(np.ptp(points[:, 1]) >= np.ptp(points[:, 0]))
    first, last = points[points[:, longest].argmin()], points[points[:, longest].argmax()]
    dy, dx = (last - first) / np.hypot(*(last - first))
    along, across = (points - first) @ (dy, dx), (points - first) @ (dx, -dy)
    fit = _fit(along, 0.0)
    if fit is None or np.abs(across).max() > _tolerance(len(points)) * fit[1]:
        return None
    columns, step, _ = fit
    index = _index(np.zeros_like(columns), columns)
    return None if index is None else Lattice(index, (step, step), (first[0], first[1]))


def _turn(points: Array) -> float:
    """The direction from a point to its nearest neighbour, within 45 degrees of the x axis."""
    offsets = points[1:] - points[0]
    dy, dx = offsets[np.hypot(*offsets.T).argmin()]
    return float((np.arctan2(dy, dx) + np.pi / 4) % (np.pi / 2) - np.pi / 4)


def _grid(points: Array, angle: float) -> Lattice | None:
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    fits = [_levels(values) for values in (points @ rotation).T]
    if fits[0] is None or fits[1] is None:
        return None
    (rows, dy, top), (columns, dx, left) = fits[0], fits[1]
    index = _index(rows, columns)
    y, x = rotation @ (top, left)
    return None if index is None else Lattice(index, (dy, dx), (y, x), float(np.degrees(angle)))


def _levels(values: Array) -> tuple[Array, float, float] | None:
    """The tightest grouping of one coordinate into evenly spaced levels that most neighbours share."""
    gaps = np.diff(np.unique(values))
    if gaps.size == 0:
        return None
    # Positions read back from a stage scatter about each level; a skipped line makes the largest gap wide.
    fits = (_fit(values, share * gaps.max()) for share in (1e-4, 0.01, 0.1, 0.4))
    found = [fit for fit in fits if fit is not None]
    return next((fit for fit in found if _is_dense(fit[0])), None)


def _is_dense(levels: Array) -> bool:
    used = np.unique(levels)
    return bool(np.mean(np.diff(used) == 1) >= 0.5 and used.size >= 0.25 * (used[-1] + 1))


def _fit(values: Array, merge_below: float) -> tuple[Array, float, float] | None:
    """Each value's level, the step and the first level's position."""
    order = np.argsort(values)
    group = np.concatenate([[0], np.cumsum(np.diff(values[order]) > merge_below)])
    gaps = np.diff(np.bincount(group, values[order]) / np.bincount(group))
    if gaps.size == 0:
        return None
    strides = np.rint(gaps / np.quantile(gaps, 0.5, method="lower"))
    if strides.min() < 1 or not strides.sum() <= len(values) / _LEAST_FILLED:
        return None
    levels = np.empty(len(values), np.int64)
    levels[order] = np.concatenate([[0], np.cumsum(strides)])[group]
    centred = levels - levels.mean()
    step = centred @ (values - values.mean()) / (centred @ centred)
    start = values.mean() - step * levels.mean()
    if not np.abs(values - start - step * levels).max() <= _tolerance(len(values)) * step:
        return None
    # Rounding sheds the last bits, which depend on the order of the points.
    return levels, float(f"{step:.10g}"), round(float(start), 9) + 0.0


def _index(rows: Array, columns: Array) -> Array | None:
    """None where the points are too sparse to be a map, or two of them share a node."""
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    if len(rows) < _LEAST_FILLED * shape[0] * shape[1]:
        return None
    index = np.full(shape, -1)
    index[rows, columns] = np.arange(len(rows))
    filled = np.pad(index >= 0, 1)
    beside = filled[:-2, 1:-1] | filled[2:, 1:-1] | filled[1:-1, :-2] | filled[1:-1, 2:]
    if filled.sum() < len(rows) or beside[rows, columns].mean() < _LEAST_WITH_NEIGHBOUR:
        return None
    return index
