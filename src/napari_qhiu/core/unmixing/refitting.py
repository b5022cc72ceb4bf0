"""Repeats the search for spectra on a sample of pixels under new weights, to see how much they move."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..factorisation.anls import Problem, unit_rows
from ..factorisation.factorising import Search
from ..factorisation.nnls import solve
from .solving import Joint

# Resampling moves the spectra far more than this leaves undone.
TOLERANCE = 1e-5
# A restart whose error is within this fraction of the lowest could as well have been the best.
AS_GOOD = 0.002


def correlations(first: Array, second: Array) -> Array:
    """Return Pearson's r of each row of the first with each of the second; 0 for a constant row."""
    first, second = (unit_rows(rows - rows.mean(axis=1, keepdims=True)) for rows in (first, second))
    return (first @ second.T).clip(-1, 1)


@dataclass(frozen=True, eq=False)
class Refitter:
    """Its components are in the result's order, without any absent ones that were added at the end."""

    places: Array
    """(3, row): the sample, y and x of each pixel in the sample."""
    _search: Search
    _joint: Joint | None
    _order: Array
    _widths: Array

    @property
    def weights(self) -> Array:
        """(row,): how many pixels each stands for. Unusual pixels are sampled more often."""
        return self._search.small.weights

    @property
    def noise(self) -> float | None:
        """The standard deviation of one value of the data, if the fit has measured it."""
        return None if self._joint is None else self._joint.pixels.noise

    def restart_spectra(self) -> list[Array]:
        """Return each restart's spectra, the best first."""
        best = self._search.best
        others = (self._matched(d.spectra) for d in self._search.descents if d is not best)
        return [spectra[self._order] for spectra in (best.spectra, *others)]

    def starts(self) -> list[Array]:
        """Return the restarts that fit about as well as the best, which is first, as starts for `refit`."""
        best = self._search.best
        limit = abs(best.squared_errors[-1]) * (1 + AS_GOOD) ** 2
        rivals = (d for d in self._search.descents if d is not best and d.squared_errors[-1] <= limit)
        return [best.spectra, *(self._matched(descent.spectra) for descent in rivals)]

    def _matched(self, spectra: Array) -> Array:
        from scipy.optimize import linear_sum_assignment

        n_known = self._search.n_known
        likeness = correlations(self._search.best.spectra[n_known:], spectra[n_known:])
        return np.vstack([spectra[:n_known], spectra[n_known:][linear_sum_assignment(-likeness)[1]]])

    def refit(self, factors: Array, start: Array) -> tuple[Array, Array] | None:
        """Return spectra and (row, component) concentrations, for weights multiplied by (row,) factors.

        Both are normalised as a result is, under the original weights. None if there is no fit.
        """
        search, weights = self._search, self.weights * factors
        sketch = search.small.reweighted(weights)
        if not sketch.norm:
            return None
        limits = replace(search.limits, tolerance=max(TOLERANCE, search.limits.tolerance), deadline=np.inf)
        spectra = Problem(sketch, search.n_known).descend(start, limits).spectra
        if self._joint is None:
            spectra = unit_rows(spectra)
            amounts = solve(spectra @ spectra.T, sketch.plain_scores @ (sketch.basis @ spectra.T))
        else:
            pixels = self._joint.pixels.first(weights)
            model = self._joint.method.fit(pixels, self._joint.model.curves, spectra)
            if model is None:
                return None
            spectra, amounts = self._joint.method.shown(model), model.amounts(pixels)
        integrals = np.abs(spectra @ self._widths)
        amounts *= integrals
        total = np.average(amounts.sum(axis=1), weights=self.weights)
        if not (total > 0 and integrals.all()):
            return None
        return (spectra * total / integrals[:, None])[self._order], amounts[:, self._order] / total
