"""Each component's share of the total, and what purifying did to it, in the same words everywhere."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.findings.purity import Leeway, leeway
from ..core.result import Result
from ..core.words import listed
from .tissue import tissue_means

RANGE_LEGEND = (
    "A share is of the total concentration in the tissue, averaged over the samples. Purer or more mixed "
    "spectra can fit the data just as well, with other shares, and the range spans those. It is apart from "
    "noise."
)
PURITY_CAUTION = (
    "Look at the new spectrum: purifying one of two similar compounds, such as two proteins, gives their "
    "difference, which need be no compound."
)


class Share(NamedTuple):
    """A component's share of the total, with the least and the most that the data allow."""

    value: float
    low: float
    high: float

    @property
    def allowed(self) -> str:
        if np.isnan(self.value):
            return "–"
        return " to ".join(dict.fromkeys([percent(self.low), percent(self.high)]))


def share_values(result: Result) -> Array:
    """Return each component's share of the tissue's total. One that is marked as not tissue has NaN."""
    means = tissue_means(result)
    return _of_total(result, means, means)


def shares(result: Result, room: Leeway | None = None) -> list[Share]:
    """`room` is the result's leeway, if that is at hand."""
    means, room = tissue_means(result), room or leeway(result)
    columns = (_of_total(result, amounts, means) for amounts in (means, *room.amounts(means)))
    return [Share(*map(float, one)) for one in zip(*columns, strict=True)]


def _of_total(result: Result, amounts: Array, means: Array) -> Array:
    own = ~np.isin(range(len(result.names)), result.not_tissue)
    values = np.nansum(amounts, axis=0) / (np.nansum(means[:, own]) or 1)
    return np.where(own, values.clip(max=1), np.nan)


def percent(share: float) -> str:
    """A rare compound keeps two digits.

    Examples
    --------
    >>> [percent(share) for share in (0, 1e-6, 0.00123, 0.034, 0.456, 1)]
    ['0%', '0%', '0.12%', '3.4%', '46%', '100%']
    """
    if np.isnan(share):
        return "not tissue"
    return f"{share:.0%}" if share >= 0.0995 else f"{round(100 * share, 3):z.2g}%"


def newly_purified(before: Result, after: Result) -> list[int]:
    gained: Array = _purified(after) - _purified(before)
    return np.flatnonzero(gained > 1e-9).tolist()


def purity_outcome(before: Result, after: Result, asked: list[int]) -> list[str]:
    """Say what purifying did to the components that it was asked for."""
    changed = newly_purified(before, after)
    left = listed(after.names[index] for index in asked if index not in changed)
    if not changed:
        return [f"Nothing can be taken from {left}: the data show no other component's spectrum in it."]
    old, new = share_values(before), share_values(after)
    moves = (f"{after.names[index]} from {percent(old[index])} to {percent(new[index])}" for index in changed)
    return [f"Purifying took {listed(moves, 4)}.", *[f"Not purified: {left}."] * bool(left), PURITY_CAUTION]


def _purified(result: Result) -> Array:
    return np.zeros(len(result.names)) if result.purified is None else result.purified
