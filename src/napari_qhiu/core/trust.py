"""How far to trust a result. docs/meaning.md says what the figures cover and what they leave out."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Array, correlations
from .blocks import engine
from .blocks.tasks import Task
from .paper.nmf.anls import Problem
from .paper.nmf.components import ABSENT, twins
from .paper.nmf.restarts import Search
from .paper.nmf.sample import Sketch
from .result import Result, Trust, noise_floor, pixel_noise, summed

LEVEL = 0.95
# A sample is cut into so many blocks: enough to measure a spread, and large enough to be nearly independent.
BLOCKS = 16
# Resampling moves the spectra far more than this leaves undone.
TOLERANCE = 1e-5
# A restart whose error is within this fraction of the lowest could as well have been the best.
AS_GOOD = 0.002

# Beyond these, the user is warned.
COLLINEAR_SPECTRA = 0.99
COLLINEAR_MAPS = 0.98
WEAK_AGREEMENT = 0.9
UNSTEADY_AMOUNT = 0.25  # a standard deviation, relative to the mean concentration


@dataclass(frozen=True, eq=False)
class Refitter:
    """Repeats the search for spectra on a sample of pixels under new weights, to see how much they move.

    Its components are in the result's order, without any absent ones that were added at the end.
    """

    places: Array
    """(3, row): the sample, y and x of each pixel in the sample."""
    search: Search
    settle: Callable[[Sketch, Array], tuple[Array, Array] | None]
    order: Array
    widths: Array

    @property
    def weights(self) -> Array:
        """(row,): how many pixels each stands for. Unusual pixels are sampled more often."""
        return self.search.small.weights

    def restart_spectra(self) -> list[Array]:
        """Return each restart's spectra, the best first."""
        best = self.search.best
        others = (self._matched(d.spectra) for d in self.search.descents if d is not best)
        return [spectra[self.order] for spectra in (best.spectra, *others)]

    def starts(self) -> list[Array]:
        """Return the restarts that fit about as well as the best, which is first, as starts for `refit`."""
        best = self.search.best
        limit = abs(best.squared_errors[-1]) * (1 + AS_GOOD) ** 2
        rivals = (d for d in self.search.descents if d is not best and d.squared_errors[-1] <= limit)
        return [best.spectra, *(self._matched(descent.spectra) for descent in rivals)]

    def _matched(self, spectra: Array) -> Array:
        from scipy.optimize import linear_sum_assignment

        n_known = self.search.n_known
        likeness = correlations(self.search.best.spectra[n_known:], spectra[n_known:])
        return np.vstack([spectra[:n_known], spectra[n_known:][linear_sum_assignment(-likeness)[1]]])

    def refit(self, factors: Array, start: Array) -> tuple[Array, Array] | None:
        """Return spectra and (row, component) concentrations, for weights multiplied by (row,) factors.

        Both are normalised as a result is, under the original weights. None if there is no fit.
        """
        search, weights = self.search, self.weights * factors
        sketch = search.small.reweighted(weights)
        if not sketch.norm:
            return None
        limits = replace(search.limits, tolerance=max(TOLERANCE, search.limits.tolerance), deadline=np.inf)
        settled = self.settle(sketch, Problem(sketch, search.n_known).descend(start, limits).spectra)
        if settled is None:
            return None
        spectra, amounts = settled
        integrals = np.abs(spectra @ self.widths)
        amounts *= integrals
        total = np.average(amounts.sum(axis=1), weights=self.weights)
        if not (total > 0 and integrals.all()):
            return None
        return (spectra * total / integrals[:, None])[self.order], amounts[:, self.order] / total


def with_trust(result: Result, refitter: Refitter) -> Result:
    """Return the result with its `trust`, and a warning for each component that deserves little."""
    from scipy.special import stdtrit

    best, *others = refitter.restart_spectra()
    restarts, resamples = np.full((2, len(result.names)), np.nan)
    if others:
        restarts[: len(best)] = np.median([np.diag(correlations(best, other)) for other in others], axis=0)

    means = result.means
    reference, *attempts = _refits(result, refitter)
    refits = [refit for refit in attempts if refit is not None]
    warnings = []
    # Without refits nothing is known of how the spectra move, and an interval would claim too much.
    spectral = np.full(means.shape, np.nan)
    if reference is None or not refits:
        warnings.append(
            "No resample of the pixels could be fitted, so there are no intervals. Use fewer components."
        )
    else:
        resamples[: len(best)] = np.mean([np.diag(correlations(reference[0], s)) for s, _ in refits], axis=0)
        # A refit mixes the components anew, the same way in every pixel and so in every mean.
        root = np.sqrt(refitter.weights)[:, None]
        inverse = np.linalg.pinv(root * reference[1], rcond=1e-6)
        moves = [means[:, : len(best)] @ inverse @ (root * (amounts - reference[1])) for _, amounts in refits]
        spectral[:] = 0
        spectral[:, : len(best)] = np.sqrt(np.mean(np.square(moves), axis=0))
        warnings += _hardly_identified(result, restarts, resamples, spectral)
    warnings += _collinear(result, len(best), None if reference is None else reference[1])

    low, high = _intervals(result, stdtrit(len(refits), (1 + LEVEL) / 2) * spectral)
    trust = Trust(restarts, resamples, low, high, LEVEL)
    return replace(result, trust=trust, warnings=[*result.warnings, *warnings])


def with_trust_of(earlier: Result, result: Result) -> Result:
    """Give new samples, fitted with earlier spectra, intervals in which those are as uncertain as before."""
    if earlier.trust is None:
        return result
    half = earlier.trust.mean_high - earlier.means
    spectral = np.sqrt((half**2 - (_intervals(earlier, 0 * half)[1] - earlier.means) ** 2).clip(0))
    # Each sample's doubt about the spectra grows with its total amount.
    shares = np.nan_to_num(spectral).sum(axis=0) / (
        np.isfinite(spectral).T @ np.nansum(earlier.means, axis=1)
    )
    low, high = _intervals(result, np.outer(result.means.sum(axis=1), shares))
    return replace(result, trust=replace(earlier.trust, mean_low=low, mean_high=high))


def _intervals(result: Result, spectral: Array) -> tuple[Array, Array]:
    """Return the ends for each mean, given the half-width that is due to the spectra."""
    from scipy.special import stdtrit

    spatial, blocks = (np.array(values) for values in zip(*map(_standard_error, result.maps), strict=True))
    pixels = np.array([[max(np.isfinite(maps[..., 0]).sum(), 1)] for maps in result.maps])
    means, deviation = result.means, pixel_noise(result)
    if result.pooled is not None:
        # Pooling hides noise from the spread between blocks, yet a sample's mean keeps all of it.
        spatial = np.hypot(spatial, deviation * np.sqrt((1 - 1 / result.pooled).clip(0) / pixels))
        deviation = deviation / np.sqrt(result.pooled)
    half = np.hypot(stdtrit(blocks - 1, (1 + LEVEL) / 2)[:, None] * spatial, spectral)
    zeros = np.array([np.count_nonzero(maps == 0, axis=(0, 1)) for maps in result.maps]) / pixels
    return np.maximum(means - half - noise_floor(zeros, deviation), 0), means + half


def _grid(shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the first row and the first column of each of about `BLOCKS` blocks, as square as may be."""
    height, width = shape[:2]
    rows = int(np.clip(round(np.sqrt(BLOCKS * height / width)), 1, min(height, BLOCKS)))
    columns = min(round(BLOCKS / rows), width)
    return np.arange(rows) * height // rows, np.arange(columns) * width // columns


def _refits(result: Result, refitter: Refitter) -> list[tuple[Array, Array] | None]:
    """Fit with the pixels as they are, then once a resample, from each good restart in turn.

    Blocks get random weights (the Bayesian bootstrap). Drawing them would often lose a lone crystal's block.
    """
    samples, ys, xs = refitter.places
    blocks = np.empty((3, len(samples)), np.intp)
    for sample, maps in enumerate(result.maps):
        here, (tops, lefts) = samples == sample, _grid(maps.shape)
        blocks[0, here] = sample
        blocks[1:, here] = tops.searchsorted(ys[here], "right"), lefts.searchsorted(xs[here], "right")
    block = np.unique(blocks, axis=1, return_inverse=True)[1].ravel()
    rng, starts = np.random.default_rng(result.settings.seed), refitter.starts()
    factors = [
        np.ones(len(block)),
        *rng.exponential(size=(result.settings.resamples, block.max() + 1))[:, block],
    ]
    tasks = [Task(refitter.refit, factor, starts[i % len(starts)]) for i, factor in enumerate(factors)]
    return list(engine.run_here(tasks))


def _standard_error(maps: Array) -> tuple[Array, int]:
    """Return how each mean would vary if the blocks were drawn anew, and how many blocks have pixels."""
    tops, lefts = _grid(maps.shape)
    sums, counts = [], []
    for strip in np.split(maps, tops[1:]):
        for block in np.split(strip, lefts[1:], axis=1):
            total, count = summed(block)
            if count:
                sums.append(total)
                counts.append(count)
    n = len(counts)
    if n < 2:
        return np.full(maps.shape[2], np.nan), n
    excess = np.array(sums) - np.outer(counts, np.sum(sums, axis=0) / sum(counts))
    return np.sqrt((excess**2).sum(axis=0) * n / (n - 1)) / sum(counts), n


def _hardly_identified(result: Result, restarts: Array, resamples: Array, spectral: Array) -> list[str]:
    messages = []
    for index, (name, mean) in enumerate(
        zip(result.names, np.nan_to_num(result.means).mean(axis=0), strict=True)
    ):
        if mean < ABSENT:
            continue
        unsteadiness = np.nan_to_num(spectral[:, index]).mean() / mean
        found = [
            f"its spectrum differs between {runs} (agreement {agreement[index]:.2f})"
            for runs, agreement in (("restarts", restarts), ("resamples of the pixels", resamples))
            if agreement[index] < WEAK_AGREEMENT
        ]
        if unsteadiness > UNSTEADY_AMOUNT:
            found.append(f"its amount changes by {unsteadiness:.0%} when the pixels are resampled")
        if found:
            messages.append(
                f"{name} is hardly identified: {', and '.join(found)}. "
                "Use fewer components, or give known spectra."
            )
    return messages


def _collinear(result: Result, fitted: int, amounts: Array | None) -> list[str]:
    present = np.nan_to_num(result.means[:, :fitted]).mean(axis=0) >= ABSENT
    pairs = np.triu(np.outer(present, present), 1)
    for pair in twins(result.spectra[:fitted]):  # these have a stronger warning already
        pairs[pair] = False
    spectra = correlations(result.spectra[:fitted], result.spectra[:fitted])
    known = np.array(result.known[:fitted])
    # Compounds that always occur together can be told apart only by their known spectra.
    maps = (
        np.zeros_like(spectra)
        if amounts is None
        else correlations(amounts.T, amounts.T) * ~np.outer(known, known)
    )
    messages = []
    for a, b in np.argwhere(pairs & ((spectra > COLLINEAR_SPECTRA) | (maps > COLLINEAR_MAPS))):
        what, r = ("spectra", spectra[a, b]) if spectra[a, b] > COLLINEAR_SPECTRA else ("maps", maps[a, b])
        messages.append(
            f"{result.names[a]} and {result.names[b]} are nearly collinear: their {what} correlate "
            f"at {r:.3f}. Trust their sum more than either, or use fewer components."
        )
    return messages
