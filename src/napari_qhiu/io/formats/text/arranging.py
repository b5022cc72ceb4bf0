"""Arranging the spectra of a table by the columns that stand beside them."""

from dataclasses import replace

import numpy as np

from ....core.arrays import Array
from ....core.cube import Cube
from .. import limits
from ..geometry import listed, placed
from ..units import noted
from .columns import role, scale

_UNTITLED = {1: ("series",), 2: ("y", "x"), 3: ("z", "y", "x")}


def arranged(
    row: Cube, values: Array, columns: list[int], titles: list[str], labels: dict[int, list[str]]
) -> list[Cube]:
    """`values` (spectrum, column) holds the table's `columns`, of which those in `labels` are codes."""
    beside = dict(zip(columns, values.T, strict=True))
    roles = {i: role(titles[i]) for i in reversed(columns)}
    where = {each: i for i, each in roles.items() if each and i not in labels}
    numeric = [i for i in columns if i not in labels]
    if not any(titles[i] for i in numeric) and len(numeric) in _UNTITLED:
        where = dict(zip(_UNTITLED[len(numeric)], numeric, strict=True))
        if len(numeric) > 1:
            row = noted(
                row, f"the coordinate columns have no titles, and were taken as {', '.join(where)} in µm."
            )
    text = {i: np.array(labels[i])[beside[i].astype(int)] for i in columns if i in labels}
    groups = next((text[i] for i in text if roles[i] == "group"), None)
    coordinates = {
        key: beside[where[key]] * (scale(titles[where[key]]) or 1) for key in "yxz" if key in where
    }
    if not coordinates:
        names = next((text[i] for i in text if roles[i] == "sample"), next(iter(text.values()), None))
        if names is not None:
            row = noted(row, spectrum_names=names.tolist())
        if "series" in where:
            row = noted(
                row,
                series=beside[where["series"]],
                shape_known=bool(titles[where["series"]]) or not _counts(beside[where["series"]]),
            )
        return [row]
    dividers = sorted(
        (i for i in columns if i in text or roles[i] in ("sample", "series")),
        key=lambda i: roles[i] != "sample",
    )
    parts = _parts(np.column_stack(list(coordinates.values())), {i: beside[i] for i in dividers}, roles)
    cubes = []
    for divider, chosen in parts:
        part = row
        if divider is not None:
            label = (
                text[divider][chosen[0]]
                if divider in text
                else f"{titles[divider]}={beside[divider][chosen[0]]:g}"
            )
            part = replace(listed(row.data[:, chosen], f"{row.name} {label}"), warnings=row.warnings)
        if groups is not None and len(set(groups[chosen])) == 1:
            part = noted(part, group=str(groups[chosen[0]]))
        cubes += placed(part, *(coordinates[key][chosen] if key in coordinates else None for key in "yxz"))
    if any(scale(titles[where[key]]) is None for key in coordinates):
        return [replace(cube, pixel_size=None, origin=(0, 0)) for cube in cubes]
    return cubes


def _counts(values: Array) -> bool:
    return bool((values == np.arange(len(values))).all())


def _parts(
    points: Array, dividers: dict[int, Array], roles: dict[int, str | None]
) -> list[tuple[int | None, Array]]:
    """The spectra of each map. A table holds several where a column tells apart repeated positions."""
    everything = np.arange(len(points))
    finite = np.isfinite(points).all(axis=1)
    places = len(np.unique(points[finite], axis=0))
    for column, values in dividers.items():
        kinds, kind = np.unique(values, return_inverse=True)
        separates = len(np.unique(np.column_stack([points, kind])[finite], axis=0)) == finite.sum()
        is_wanted = places < finite.sum() or roles[column] == "sample"
        if separates and is_wanted and 1 < len(kinds) <= min(len(points) // 2, limits.MAX_CUBES):
            return [(column, everything[kind == i]) for i in range(len(kinds))]
    return [(None, everything)]
