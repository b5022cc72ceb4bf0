"""A spectrum as a non-negative mixture of a few references."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, correlations, unit_rows
from ...cube import Spectrum
from .scale import Overlap

# Points of HQI that one more reference must add. With a large library, some reference always adds a little.
_LEAST_GAIN = 2.0
# A reference that is mostly smooth, such as melanin, would stand in for background and claim a large ratio.
# It joins a mixture only as the best match, or if this much of it is left once the background is removed.
_LEAST_SHARPNESS = 0.45
# Parts that correlate more than this can stand in for each other.
_ALIKE = 0.8
# The search extends so many best subsets, out of so many best references.
_BEAM, _POOL = 40, 1000


@dataclass(frozen=True, eq=False)
class Part:
    """One reference in a mixture."""

    reference: Spectrum
    ratio: float
    """Its share of the mixture's band area. This is a share of Raman signal, not of mass."""
    curve: Array
    """Its contribution, less its own background, on the mixture's wavenumbers."""

    @property
    def name(self) -> str:
        return self.reference.name


@dataclass(frozen=True, eq=False)
class Mixture:
    """A fit. `fit` is the sum of the parts' curves and a smooth background."""

    parts: list[Part]
    """The largest first."""
    hqi: float
    wavenumbers: Array
    spectrum: Array
    """The component, cropped and smoothed as it was compared."""
    fit: Array

    @property
    def alike(self) -> bool:
        """Whether two parts resemble each other so much that one can stand in for the other."""
        curves = np.array([part.curve for part in self.parts])
        return bool((np.triu(correlations(curves, curves), 1) > _ALIKE).any())

    @property
    def formula(self) -> str:
        return " + ".join(f"{part.ratio:.0%} {part.name}" for part in self.parts)


def fit_mixture(
    axis: Array,
    target: Array,
    values: Array,
    references: Sequence[Spectrum],
    broadenings: Array,
    max_parts: int,
) -> Mixture | None:
    """Choose and fit at most `max_parts` of the references, which come best first, as rows of `values`.

    Each has the broadening that suited it best alone. None is returned if nothing fits at all.
    """
    rows = _candidates(np.isfinite(values[:_POOL]))
    overlap = Overlap.of(axis, values[rows])
    if len(rows) > 1:
        smoothed = overlap.smoothed(values[rows])
        sharp, whole = (
            np.linalg.norm(f(smoothed), axis=1) for f in (overlap.bands, overlap.above_background)
        )
        rows = rows[(sharp >= _LEAST_SHARPNESS * whole) | (rows == 0)]
    names = np.array([references[row].name for row in rows])
    options = []
    # A mixture's bands are broader than any part's, so what suits one part alone may not suit them together.
    for broadening in dict.fromkeys([broadenings[0], 0.0] if max_parts > 1 else [broadenings[0]]):
        own = unit_rows(overlap.bands(overlap.smoothed(target[None], max(-broadening, 0))))[0]
        theirs = unit_rows(overlap.bands(overlap.smoothed(values[rows], max(broadening, 0))))
        options += [
            (100 * explained - _LEAST_GAIN * len(chosen), broadening, chosen)
            for explained, chosen in _best_subsets(theirs, own, names, max_parts)
        ]
    if not options:
        return None
    _, broadening, chosen = max(options, key=lambda option: option[0])
    return _fitted(axis, target, values[rows[chosen]], [references[row] for row in rows[chosen]], broadening)


def _candidates(covered: Array) -> Array:
    """Return the rows that can be fitted together without losing much of the best one's range."""
    shared, rows = covered[0], []
    for row, own in enumerate(covered):
        if (shared & own).sum() >= 0.6 * covered[0].sum():
            shared = shared & own
            rows.append(row)
    return np.array(rows)


def _best_subsets(
    references: Array, target: Array, names: Array, max_parts: int
) -> list[tuple[float, Array]]:
    """Return (r², rows) of the best subset of each size whose least-squares weights are all positive.

    A beam search: adding to the best single reference would miss a pair of which neither is best.
    """
    gram, products = references @ references.T, references @ target
    beam = np.empty((1, 0), dtype=int)
    best = []
    for size in range(1, max_parts + 1):
        base, added = np.nonzero((names[beam][:, :, None] != names).all(axis=1))
        subsets = np.unique(np.sort(np.column_stack([beam[base], added]), axis=1), axis=0)
        grams = gram[subsets[:, :, None], subsets[:, None, :]] + 1e-10 * np.eye(size)
        weights = np.linalg.solve(grams, products[subsets][..., None])[..., 0]
        positive = (weights > 1e-6).all(axis=1)
        if not positive.any():
            break
        explained = (weights * products[subsets]).sum(axis=1)[positive]
        beam = subsets[positive][np.argsort(-explained, kind="stable")[:_BEAM]]
        best.append((float(explained.max()), beam[0]))
    return best


def _fitted(
    axis: Array, target: Array, values: Array, references: list[Spectrum], broadening: float
) -> Mixture:
    from scipy.optimize import nnls

    overlap = Overlap.of(axis, values)
    spectrum = overlap.smoothed(target[None], max(-broadening, 0))
    smoothed = overlap.smoothed(values, max(broadening, 0))
    own, theirs = overlap.bands(spectrum)[0], overlap.bands(smoothed)
    weights = (
        nnls(unit_rows(theirs).T, unit_rows(own))[0] * np.linalg.norm(own) / np.linalg.norm(theirs, axis=1)
    )
    residual = own - weights @ theirs
    curves = weights[:, None] * overlap.above_background(smoothed)
    areas = curves.sum(axis=1)
    parts = [
        Part(references[row], float(areas[row] / areas.sum()), curves[row])
        for row in np.argsort(-areas)
        if areas[row] > 0
    ]
    hqi = float(100 * (1 - residual @ residual / (own @ own)))
    return Mixture(parts, hqi, overlap.wavenumbers, spectrum[0], spectrum[0] - residual)
