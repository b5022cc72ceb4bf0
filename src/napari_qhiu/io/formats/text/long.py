"""Tables with one row for each band of each spectrum, as Renishaw's WiRE exports them."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array
from ....core.words import counted
from .. import limits
from .table import Growing, TextTable

_NOT_LONG = (
    "its spectra do not share one axis, or its columns are not position, wavenumber and intensity. "
    "Name the columns in a header row (x, y, wavenumber, intensity), and use one axis for all."
)


@dataclass(frozen=True)
class Gathered:
    """`spectra` (n, band) on `axis`, and the `keys` (n, column) that tell them apart."""

    spectra: Array
    axis: Array
    keys: Array
    notes: tuple[str, ...] = ()


def gather(table: TextTable, keys: list[int], axis: int, intensity: int) -> Gathered:
    """Collect the rows into spectra, never holding more than the intensities."""
    columns = [*keys, axis, intensity]
    found = _consecutive(table, columns) or _in_any_order(table, columns)
    if len(np.unique(found.axis)) < len(found.axis) / 2:
        raise table.source.error(_NOT_LONG)
    return found


def _comparable(keys: Array) -> Array:
    """With one value for every unusable coordinate, as NaN equals nothing."""
    finite = np.isfinite(keys)
    return keys if finite.all() else np.where(finite, keys, np.inf)


def _consecutive(table: TextTable, columns: list[int]) -> Gathered | None:
    """One pass, for spectra that follow each other on one axis. None if they do not."""
    spectra, keys, axis = Growing(table.source), Growing(table.source), None
    rest = np.empty((0, len(columns)))
    for block in table.blocks():
        rest = np.concatenate([rest, block[:, columns]])
        if axis is None:
            axis = _first_axis(rest)
            if axis is None:
                limits.check_shape(1, len(rest), table.source)
                continue
        whole = len(rest) // len(axis) * len(axis)
        rows, rest = rest[:whole].reshape(-1, len(axis), len(columns)), rest[whole:]
        places = _comparable(rows)[:, :, :-2]
        if (rows[:, :, -2] != axis).any() or (places != places[:, :1]).any():
            return None
        spectra.append(rows[:, :, -1])
        keys.append(places[:, 0])
    if axis is None:
        return Gathered(rest[np.newaxis, :, -1], rest[:, -2], _comparable(rest[:1, :-2]))
    if len(rest):
        if len(axis) > 1 and (rest[:, -2] == axis[: len(rest)]).all():
            raise table.source.error(
                f"the last spectrum has {len(rest)} of {len(axis)} bands: the file is cut short. "
                "Export it again, or remove the rows of that spectrum."
            )
        return None
    return Gathered(spectra.array(len(axis)), axis, keys.array(len(columns) - 2))


def _first_axis(rows: Array) -> Array | None:
    """The first spectrum ends where the position changes, or the axis starts again."""
    places, axis = _comparable(rows[:, :-2]), rows[:, -2]
    ends = (places[1:] != places[0]).any(axis=1) | ((axis[1:] == axis[0]) & (axis[:-1] != axis[0]))
    return axis[: ends.argmax() + 1].copy() if ends.any() else None


def _in_any_order(table: TextTable, columns: list[int]) -> Gathered:
    """Two passes: one to learn the positions and the axis, one to fill in the values."""
    numbers: dict[tuple[float, ...], int] = {}
    axis, count, lost = np.empty(0), 0, 0
    for block in table.blocks():
        rows = _usable(block[:, columns])
        count, lost = count + len(rows), lost + len(block) - len(rows)
        axis = np.union1d(axis, rows[:, -2])
        _spectrum_numbers(rows, numbers)
        limits.check_loaded((len(numbers), len(axis)), 8, table.source)
    limits.check_shape(len(numbers), len(axis), table.source)
    spectra = np.full((len(numbers), len(axis)), np.nan)
    seen = np.zeros(spectra.shape, bool)
    for block in table.blocks():
        rows = _usable(block[:, columns])
        where = _spectrum_numbers(rows, numbers), np.searchsorted(axis, rows[:, -2])
        spectra[where], seen[where] = rows[:, -1], True
    if seen.sum() < count:
        raise table.source.error(
            f"{counted(count - seen.sum(), 'row repeats', 'rows repeat')} the position and wavenumber of "
            "another row. Remove them, or add a column 'sample' that tells the measurements apart."
        )
    if count < seen.size / 2 and not set(columns[:-2]) <= set(table.labels):
        raise table.source.error(_NOT_LONG)
    notes = [
        f"{counted(lost, 'row was', 'rows were')} left out for missing, NaN or infinite coordinates "
        "or wavenumbers."
    ] * bool(lost)
    return Gathered(spectra, axis, np.array(list(numbers)), tuple(notes))


def _usable(rows: Array) -> Array:
    return rows[np.isfinite(rows[:, :-1]).all(axis=1)]


def _spectrum_numbers(rows: Array, numbers: dict[tuple[float, ...], int]) -> Array:
    """Number the positions in the order in which they first appear."""
    places = rows[:, :-2]
    starts = np.flatnonzero(np.concatenate([[True], (places[1:] != places[:-1]).any(axis=1)])[: len(rows)])
    found = [numbers.setdefault(tuple(place), len(numbers)) for place in places[starts].tolist()]
    return np.repeat(np.array(found, int), np.diff(starts, append=len(rows)))
