"""Arranging the spectra of a table by the columns that stand beside them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....core.arrays import Array
from ....core.cube import Cube
from ....core.words import listed
from .. import limits
from ..geometry import as_row, in_pixels, placed
from ..lattice import find_lattice
from ..notes import noted
from ..units import counts_bands
from .columns import role, scale

_UNTITLED = {1: ("series",), 2: ("y", "x"), 3: ("z", "y", "x")}


def arranged(
    row: Cube, values: Array, columns: list[int], titles: list[str], labels: dict[int, list[str]]
) -> list[Cube]:
    """`values` (spectrum, column) holds the table's `columns`, of which those in `labels` are codes."""
    beside = {
        i: np.array(labels[i])[column.astype(int)] if i in labels else column
        for i, column in zip(columns, values.T, strict=True)
    }
    roles = {i: role(titles[i]) for i in columns}
    numeric = [i for i in columns if i not in labels]
    if not any(titles[i] for i in numeric) and len(numeric) in _UNTITLED:
        roles.update(zip(numeric, _UNTITLED[len(numeric)], strict=True))
        if len(numeric) > 1:
            order = ", ".join(_UNTITLED[len(numeric)])
            row = noted(row, f"the coordinate columns have no titles, and were taken as {order} in µm.")
    if unused := [
        titles[i] or f"number {i + 1}" for i in numeric if roles[i] is None and not counts_bands(beside[i])
    ]:
        row = noted(
            row,
            f"these columns are neither bands nor coordinates, and were not used: {listed(unused)}.",
        )
    # Of a column in µm and one that counts pixels, the first says more.
    where = {roles[i]: i for i in sorted(numeric, key=lambda i: (scale(titles[i]) is not None, -i))}
    places = {key: where[key] for key in "yxz" if key in where}
    if not places:
        names = sorted((i for i in columns if i in labels), key=lambda i: roles[i] != "sample")
        if names:
            row = noted(row, spectrum_names=beside[names[0]].tolist())
        # An untitled column that counts from 0 is a table's index, and says nothing of a shape.
        if "series" in where and (titles[where["series"]] or not counts_bands(beside[where["series"]])):
            row = noted(row, series=beside[where["series"]], shape_known=True)
        return [row]
    points = np.column_stack([beside[i] * (scale(titles[i]) or 1) for i in places.values()])
    dividers = [i for i in columns if i in labels or roles[i] in ("sample", "series")]
    dividers.sort(key=lambda i: roles[i] != "sample")
    groups = next((beside[i] for i in columns if roles[i] == "group"), None)
    cubes = []
    for part, chosen in _parts(row, points, [(titles[i], beside[i]) for i in dividers]):
        if groups is not None and len(set(groups[chosen])) == 1:
            part = noted(part, group=str(groups[chosen][0]))
        cubes += placed(part, *map(dict(zip(places, points[chosen].T, strict=True)).get, "yxz"))
    return cubes if all(scale(titles[i]) for i in places.values()) else in_pixels(cubes)


def _parts(row: Cube, points: Array, dividers: list[tuple[str, Array]]) -> Iterator[tuple[Cube, Array]]:
    """Each map and its spectra. A table holds several where a column names samples or tells repeats apart."""
    finite = np.isfinite(points).all(axis=1)
    has_repeats = bool(dividers) and len(np.unique(points[finite], axis=0)) < finite.sum()
    for title, values in dividers:
        kinds, kind = np.unique(values, return_inverse=True)
        if not 1 < len(kinds) <= len(points) // 2:
            continue
        if not has_repeats and (role(title) != "sample" or _is_one_map(points[finite])):
            continue
        if len(np.unique(np.column_stack([points, kind])[finite], axis=0)) == finite.sum():
            limits.check_cube_count(len(kinds), row.name)
            for i in dict.fromkeys(kind.tolist()):
                label = kinds[i] if values.dtype.kind == "U" else f"{title}={kinds[i]:g}"
                part = as_row(row.data[:, kind == i], f"{row.name} {label}")
                yield replace(part, warnings=row.warnings), kind == i
            return
    yield row, np.ones(len(points), bool)


def _is_one_map(points: Array) -> bool:
    """Labels on parts of one grid name regions, not samples."""
    return points.shape[1] != 2 or len(points) < 2 or find_lattice(points) is not None
