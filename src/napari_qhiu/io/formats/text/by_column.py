"""Tables with one spectrum a column: two-column spectra, reference libraries and WITec's table export."""

import re

import numpy as np

from ....core.arrays import Array
from ....core.cube import Cube
from ....core.words import counted
from .. import limits
from ..geometry import as_row, in_pixels, on_grid, placed
from ..notes import noted
from ..source import NotSpectra
from ..units import counts_bands, plain, spectral_unit
from .columns import is_axis, role, scale
from .table import TextTable

_PIXEL_LABEL = re.compile(r"\((\d{1,9})/(\d{1,9})\)$")
_SPARSEST = 20
_LEAST_PAIRED_ROWS = 5


def by_column(table: TextTable, axes: list[int]) -> list[Cube]:
    """Each column belongs to the nearest of the axis columns on its left."""
    rows, labels = table.read(), table.labels
    numeric = [i for i in range(rows.shape[1]) if i not in labels and i not in axes]
    for titles in table.headers:
        numeric = table.measured({i: titles[i] for i in numeric})
    if axes[-1] - axes[0] == len(axes) - 1:
        # A spectrometer's export gives the axis several times: as pixels, in nm and as shift.
        units = {i: spectral_unit(table.label(i)) for i in axes}
        axes = [
            max(
                axes, key=lambda i: (units[i] == "cm-1", "shift" in plain(table.label(i)), units[i] != "band")
            )
        ]
    ends = [*axes[1:], rows.shape[1]]
    groups = {axis: [i for i in numeric if axis < i < end] for axis, end in zip(axes, ends, strict=True)}
    groups[axes[0]][:0] = [i for i in numeric if i < axes[0] and not counts_bands(rows[:, i])]
    cubes = [
        table.with_axis(cube, rows[np.isfinite(rows[:, axis]), axis], table.label(axis))
        for number, (axis, columns) in enumerate(groups.items(), 1)
        if columns
        for cube in _cubes(table, rows, axis, columns, number * (len(groups) > 1))
    ]
    if not cubes:
        raise NotSpectra(f"{table.source}: it holds an axis but no intensities. Give it as --wavenumbers.")
    return cubes


def paired_axes(sample: Array, numeric: list[int]) -> list[int]:
    """The axis columns of an untitled table of pairs (axis, intensity), or none."""
    if len(numeric) % 2 or len(numeric) < 4 or len(sample) < _LEAST_PAIRED_ROWS:
        return []
    axes = numeric[::2]
    if not all(is_axis(sample[:, i]) for i in axes):
        return []
    low, high = np.nanmin(sample[:, axes], axis=0), np.nanmax(sample[:, axes], axis=0)
    shared = (high.min() - low.max()) / (high.max() - low.min())
    has_peaks = not any(is_axis(sample[:, i]) for i in numeric[1::2])
    return axes if shared > 0.9 or (shared > 0 and has_peaks) else []


def _cubes(table: TextTable, rows: Array, axis: int, columns: list[int], part: int) -> list[Cube]:
    usable = np.isfinite(rows[:, axis])
    if len(np.unique(rows[usable, axis])) < 0.6 * usable.sum():
        raise table.source.error(
            f"the axis in column {axis + 1} repeats, but no column tells the spectra apart. "
            "Add columns x and y, or 'sample', or give each spectrum a column of its own."
        )
    names = [table.headers[0][i] if table.headers else "" for i in columns]
    if len(columns) == 1 and not part:
        names = [table.entries.get("names") or names[0]]
    row = as_row(
        rows.T[np.ix_(np.array(columns, int), usable)], table.source.name((names[0] or part) if part else "")
    )
    if lost := np.isfinite(rows[~usable][:, columns]).any(axis=1).sum():
        row = noted(row, f"{counted(lost, 'row was', 'rows were')} left out for having no wavenumber.")
    pixels = [found.groups() for name in names if (found := _PIXEL_LABEL.search(plain(name)))]
    if len(pixels) == len(names):
        return [_by_pixel_labels(row, np.array(pixels, int))]
    lines = {role(line[axis]): line for line in table.headers if role(line[axis]) in ("x", "y", "z")}
    if {"x", "y"} <= lines.keys():
        places = {
            letter: np.array([table.dialect.number(line[i]) for i in columns], float)
            * (scale(line[axis]) or 1)
            for letter, line in lines.items()
        }
        cubes = placed(row, *map(places.get, "yxz"))
        return cubes if all(scale(line[axis]) for line in lines.values()) else in_pixels(cubes)
    return [noted(row, spectrum_names=names)]


def _by_pixel_labels(row: Cube, places: Array) -> Cube:
    """WITec ends each title with (x/y)."""
    x, y = (places - places.min(axis=0)).T
    shape = int(y.max()) + 1, int(x.max()) + 1
    if len(np.unique(places, axis=0)) < len(places) or shape[0] * shape[1] > _SPARSEST * len(places):
        return noted(row, "the (x/y) labels of its columns do not form one map, so they were not used.")
    limits.check_loaded((*shape, row.shape[2]), 8, row.name)
    index = np.full(shape, -1)
    index[y, x] = np.arange(len(places))
    return noted(on_grid(row, index), by_position=True)
