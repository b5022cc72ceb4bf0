"""Carrying the user's names and colours over to the same components in a new result."""

import re
from dataclasses import replace

import numpy as np

from ..core import Result
from ..core.arrays import correlations
from ..report.colors import PALETTE

# Two fits that end in one minimum correlate above this. Distinct compounds, even two proteins, stay below.
SAME_SPECTRUM = 0.999


def is_unnamed(name: str) -> bool:
    return re.fullmatch(r"Component \d+", name) is not None


def named_like(result: Result, earlier: Result) -> Result:
    """Return the result with the names and colours that its components had in an earlier one."""
    twins = _twins(result, earlier)
    for new, old in twins.items():
        name = earlier.names[old]
        # A known spectrum comes with a name, which only another name for the same known spectrum overrules.
        open_to_it = is_unnamed(result.names[new]) or (result.known[new] and earlier.known[old])
        if open_to_it and not is_unnamed(name) and name not in result.names:
            result = result.renamed(new, name)
    if twins and earlier.colors and not result.colors:
        kept = {new: earlier.colors[old] for new, old in twins.items()}
        spare = (color for color in PALETTE if color not in kept.values())
        result = replace(result, colors=[kept.get(new) or next(spare) for new in range(len(result.names))])
    return result


def _twins(result: Result, earlier: Result) -> dict[int, int]:
    """Return, for each component that both results found in the same samples, its earlier number."""
    samples = [
        {(sample.name, maps.shape[:2]) for sample, maps in zip(one.samples, one.maps, strict=True)}
        for one in (result, earlier)
    ]
    if samples[0] != samples[1] or not np.array_equal(result.wavenumbers, earlier.wavenumbers):
        return {}
    r = correlations(result.spectra, earlier.spectra)
    return {
        new: int(old)
        for new, old in enumerate(r.argmax(axis=1))
        if r[new, old] >= SAME_SPECTRUM and r[:, old].argmax() == new
    }
