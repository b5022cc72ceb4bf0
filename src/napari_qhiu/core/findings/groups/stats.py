"""Tests and intervals on one value a sample. They use scipy.special, as scipy.stats is slow to import."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array

LEAST_SAMPLES = 3


class FoldChange(NamedTuple):
    fold: float
    low: float = np.nan
    high: float = np.nan
    p: float = np.nan
    note: str = ""


def mean_interval(values: Array, level: float) -> tuple[float, float, float, float]:
    """Return the mean, the ends of its t interval (below 0 only if a value is), and the geometric mean."""
    mean = float(values.mean())
    geometric = float(np.exp(np.log(values).mean())) if (values > 0).all() else 0.0
    if len(values) < LEAST_SAMPLES:
        return mean, np.nan, np.nan, geometric
    reach = _t_test(mean, *_error(values), level)[0]
    return mean, mean - reach if values.min() < 0 else max(mean - reach, 0.0), mean + reach, geometric


def fold_change(above: Array, below: Array, level: float, *, paired: bool) -> FoldChange:
    """Return the ratio of positive values' geometric means, by Welch's or a paired t test on logarithms."""
    above, below = np.log(above), np.log(below)
    difference = float(above.mean() - below.mean())
    fold = float(np.exp(difference))
    if min(len(above), len(below)) < LEAST_SAMPLES:
        return FoldChange(fold, note="too few samples to test")
    error, freedom = _error(above - below) if paired else _welch_error(above, below)
    if error <= 1e-9:
        return FoldChange(fold, note="the samples do not vary, so there is nothing to test")
    reach, p = _t_test(difference, error, freedom, level)
    return FoldChange(fold, float(np.exp(difference - reach)), float(np.exp(difference + reach)), p)


def adjusted(p_values: Sequence[float]) -> Array:
    """Return Benjamini and Hochberg's adjusted p values. NaN stays NaN and does not count."""
    p = np.array(p_values, dtype=float)
    order = np.argsort(p)[: np.isfinite(p).sum()]
    scaled = p[order] * len(order) / np.arange(1, len(order) + 1)
    p[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return p


def _error(values: Array) -> tuple[float, float]:
    """Return the standard error of the mean and its degrees of freedom."""
    return float(values.std(ddof=1) / np.sqrt(len(values))), len(values) - 1


def _welch_error(first: Array, second: Array) -> tuple[float, float]:
    (a, a_freedom), (b, b_freedom) = _error(first), _error(second)
    error = float(np.hypot(a, b))
    return error, 1 / ((a / error) ** 4 / a_freedom + (b / error) ** 4 / b_freedom) if error else np.nan


def _t_test(estimate: float, error: float, freedom: float, level: float) -> tuple[float, float]:
    """Return the half-width of the interval, and the two-sided p."""
    from scipy.special import stdtr, stdtrit

    p = float(2 * stdtr(freedom, -abs(estimate) / error)) if error else np.nan
    return float(stdtrit(freedom, (1 + level) / 2) * error), p
