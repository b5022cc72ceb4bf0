"""Finds the pixels that cannot be used, and fills the few missing values of those that can."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..compiled import kernel

# A pixel with more than this share of its values missing is masked, not interpolated.
MOST_MISSING = 0.1
# This many bands in a row at a sample's highest value mean that the detector was full.
SATURATED_RUN = 4


@dataclass(frozen=True, eq=False)
class Screening:
    """What each spectrum of a (y, x, band) array is like."""

    missing: Array
    """How many of its values are NaN or infinite."""
    flat: Array
    """Whether all its other values are equal."""
    highest: Array
    plateau: Array
    """Whether it stays at its highest value for several bands."""


def screen(spectra: Array) -> Screening:
    rows = spectra.reshape(-1, spectra.shape[-1])
    lowest, highest = rows.min(axis=1), rows.max(axis=1)
    missing = np.zeros(len(rows), np.int32)
    broken = np.flatnonzero(~(np.isfinite(lowest) & np.isfinite(highest)))
    if broken.size:
        values = rows[broken]
        finite = np.isfinite(values)
        missing[broken] = rows.shape[1] - finite.sum(axis=1)
        lowest[broken] = values.min(axis=1, where=finite, initial=np.inf)
        highest[broken] = values.max(axis=1, where=finite, initial=-np.inf)
    plateau = np.zeros(len(rows), bool)
    top = np.flatnonzero(highest == highest.max(where=highest > lowest, initial=-np.inf))
    if rows.shape[1] > SATURATED_RUN:
        at_top = rows[top] == highest[top, None]
        runs = np.lib.stride_tricks.sliding_window_view(at_top, SATURATED_RUN, axis=1)
        plateau[top] = np.any(runs.all(axis=2), axis=1)
    parts = (missing, highest == lowest, highest, plateau)
    return Screening(*(part.reshape(spectra.shape[:-1]) for part in parts))


@kernel
def fill_missing(spectra: Array, axis: Array) -> None:
    """Interpolate NaN and infinite values of (pixel, band) spectra in place; at an end, repeat the last."""
    bands = len(axis)
    for spectrum in spectra:
        start = 0
        while start < bands:
            stop = start
            while stop < bands and not np.isfinite(spectrum[stop]):
                stop += 1
            before = start - 1 if start > 0 else stop
            after = stop if stop < bands else before
            for band in range(start, stop):
                if before == bands:
                    spectrum[band] = 0
                elif axis[after] == axis[before]:
                    spectrum[band] = spectrum[before]
                else:
                    share = (axis[band] - axis[before]) / (axis[after] - axis[before])
                    spectrum[band] = spectrum[before] + share * (spectrum[after] - spectrum[before])
            start = stop + 1
