"""Where things go in the plots that both the report and the viewer draw."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.findings.groups import Comparison, Contrast, GroupMean
from .group_tables import AT_LEAST, AT_MOST, bound, detected_in, subjects_of


class DotColumn(NamedTuple):
    """The subjects of one group and region, side by side."""

    title: tuple[str, ...]
    mean: GroupMean
    values: Array
    offsets: Array
    detected: Array
    limit: float
    """The detection limit of a usual subject."""


def dot_columns(comparison: Comparison, component: int) -> list[DotColumn]:
    columns = []
    for mean in comparison.group_means:
        if mean.component == component:
            values = np.array(mean.values)
            title = (mean.group, mean.region) if len(comparison.regions) > 1 else (mean.group,)
            offsets = np.linspace(-0.3, 0.3, len(values) + 2)[1:-1]
            limits = comparison.limits[comparison.regions.index(mean.region), :, component]
            limit = float(np.median([limits[samples].mean() for samples in subjects_of(comparison, mean)]))
            columns.append(
                DotColumn(title, mean, values, offsets, np.array(detected_in(comparison, mean)), limit)
            )
    return columns


def fold_limits(contrasts: Sequence[Contrast]) -> tuple[float, float]:
    """Return the ends of an axis that shows 1, every fold change, and their intervals within reason."""
    folds = [1.0, *(one.fold for one in contrasts if 0 < one.fold < np.inf)]
    ends = folds + [end for one in contrasts for end in (one.low, one.high) if 0 < end < np.inf]
    return max(min(ends), min(folds) / 100) / 1.5, min(max(ends), max(folds) * 100) * 1.5


def fold_span(contrast: Contrast, limits: tuple[float, float]) -> Array:
    """Return the interval as it is drawn: an open end runs to the edge of the axis."""
    return np.clip([contrast.low, contrast.high], *limits)


def fold_marker(contrast: Contrast) -> str:
    """Return a dot, or an arrowhead that points to where the true value of a bound lies."""
    return {AT_LEAST: ">", AT_MOST: "<"}.get(bound(contrast), "o")


def log_ticks(low: float, high: float) -> Array:
    """Return a few round numbers for a logarithmic axis from `low` to `high`."""
    decades = np.log10(high / low)
    if decades < 0.8:
        step = round_length((high - low) / 2.5)
        return np.arange(np.ceil(low / step), high // step + 1) * step
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1, np.ceil(decades / 6))
    ticks = np.outer(powers, [1, 2, 5] if decades < 2.5 else [1]).ravel()
    return np.asarray(ticks[(ticks >= low) & (ticks <= high)])


def round_length(limit: float) -> float:
    """Return the largest of 1, 2, 5, 10, 20... that is at most `limit`."""
    power = float(10.0 ** np.floor(np.log10(limit)))
    return max((step * power for step in (2, 5) if step * power <= limit), default=power)
