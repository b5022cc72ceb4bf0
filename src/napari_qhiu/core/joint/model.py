"""Fits the spectra together with a smooth background, which frees concentrations of BGF's bias.

BGF is not linear: it takes a different bite out of each mixture. Here the data before BGF are written as
C S + B instead, where B is made of the few smooth curves that the data's background turns out to need.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, orthonormal, unit_rows, without
from ..blocks.matrix import Matrix, Transform
from ..paper.bgf import less_background
from ..paper.nmf.nnls import solve
from ..paper.nmf.sample import Ranking, Sketch, leading_directions, weighted_sketch
from .facets import settle_facets

# A smooth curve joins the background if its amount varies by this many times the noise.
CURVE_ABOVE_NOISE = 2.0
# Of the largest noise singular value, what a component's bands must reach to count as present.
BANDS_ABOVE_NOISE = 0.75
# float32 leaves this share of the data's size as error.
ROUNDING = 1e-6
# Spectra whose unit-length matrix has a singular value below this cannot be told apart.
DISTINCT = 1e-4
# A smooth baseline, linear in a few amounts, is well determined by so many bands and pixels.
BASELINE_BANDS = 200
BASELINE_PIXELS = 2000
# The curves reproduce a Gaussian of width sigma to about this share of its height.
SMOOTH_ACCURACY = 1e-4
# A baseline takes up to 30% from a pure spectrum with broad bands. Over this share, it is fluorescence.
FLUORESCENT_SHARE = 0.35
# A baseline settles in about ten steps.
BASELINE_STEPS = 30
# What a value above the baseline counts for, against one below it.
WEIGHT_ABOVE = 1e-4


@dataclass(frozen=True, eq=False)
class Pixels:
    """A weighted sample of the data before BGF: the spectra are `scores @ basis`."""

    scores: Array
    basis: Array
    weights: Array
    noise: float
    """The standard deviation of one value."""

    def reduced(self) -> Array:
        """Return a few rows with the same mean products as all of the scores."""
        weighted = self.scores * np.sqrt(self.weights / self.weights.sum())[:, None]
        return np.asarray(np.linalg.qr(weighted, mode="r"))

    def first(self, weights: Array) -> "Pixels":
        return replace(self, scores=self.scores[: len(weights)], weights=weights)


@dataclass(frozen=True, eq=False)
class Model:
    spectra: Array
    curves: Array
    """Of the background; orthonormal."""

    @property
    def sharp(self) -> Array:
        """What a background cannot imitate of each spectrum. This alone decides the concentrations."""
        return without(self.spectra, self.curves)

    def amounts(self, pixels: Pixels) -> Array:
        sharp = self.sharp
        return solve(sharp @ sharp.T, pixels.scores @ (pixels.basis @ sharp.T))


def sample_pixels(matrix: Matrix, ranking: Ranking, n_components: int, noise: float | None) -> Pixels:
    """Read the ranked rows of a matrix without BGF. Unless given, the noise is judged from them."""
    transform, weights = matrix.transform, ranking.weights(len(ranking.rows))
    bands = slice(None) if transform.bands is None else transform.bands
    rows = replace(matrix, transform=Transform()).take(ranking.rows)
    if transform.basis is not None and noise is not None:
        return Pixels(rows.astype(float), transform.basis[:, bands].astype(float), weights, noise)
    spectra = rows[:, bands].astype(float)
    basis = leading_directions(spectra, 2 * n_components + 40)
    scores = spectra @ basis.T
    values = np.linalg.svd(scores, compute_uv=False)[n_components + 10 :]
    return Pixels(scores, basis, weights, noise_level(values[len(values) // 2 :], *spectra.shape))


def noise_level(noise_values: Array, n_pixels: int, n_bands: int) -> float:
    """Return the noise of one value, from the largest singular values of noise (Marchenko and Pastur)."""
    return float(np.median(noise_values[:9])) / (n_pixels**0.5 + n_bands**0.5) if len(noise_values) else 0.0


class JointFit:
    """The fit for one axis and one set of known spectra."""

    def __init__(self, wavenumbers: Array, sigma: float, known: Array) -> None:
        self.wavenumbers, self.sigma, self.known = wavenumbers, sigma, known
        self.smooth = smooth_curves(wavenumbers, sigma)

    def obstacle(self, n_components: int) -> str | None:
        """Say why the fit cannot be made, if it cannot."""
        if 2 * len(self.smooth) + n_components > len(self.wavenumbers):
            return "there are too few bands to tell spectra from a background of this width"
        if len(self.known) and not _distinct(without(unit_rows(self.known), self.smooth)):
            return "a known spectrum is a mix of the others and of smooth curves"
        return None

    def capacity(self, pixels: Pixels) -> int:
        """Return how many components, beside the known, show bands above the noise."""
        values = self._unknown_directions(pixels, self.smooth)[0]
        edge = pixels.noise * (1 + np.sqrt(len(self.wavenumbers) / pixels.weights.sum()))
        largest = np.linalg.norm(pixels.reduced() @ pixels.basis)
        return int((values > max(BANDS_ABOVE_NOISE * edge, ROUNDING * largest)).sum())

    def sketch(self, pixels: Pixels, curves: Array, n_unknown: int) -> tuple[Sketch, Array]:
        """Return background-free pixels for the restarts, and the known spectra as they appear there.

        Each pixel loses its baseline of curves, as predicted linearly from its bands. The pixels then span
        just as many directions as there are components, and none is wasted on the baseline's artefacts.
        """
        span, sharp = self._span(pixels, curves, n_unknown), without(pixels.basis, curves)
        amounts = pixels.scores @ (sharp @ np.linalg.pinv(span))
        bands = np.unique(np.linspace(0, span.shape[1] - 1, max(BASELINE_BANDS, 8 * len(curves))).astype(int))
        pieces = Transform(span[:, bands]).pieces(amounts[:BASELINE_PIXELS])
        baselines = np.concatenate([baseline_amounts(spectra, curves[:, bands]) for _, spectra in pieces])
        rested = span - np.linalg.lstsq(amounts[:BASELINE_PIXELS], baselines)[0] @ curves
        basis = orthonormal(rested)
        scores = amounts @ (rested @ basis.T)
        unexplained = sharp - sharp @ np.linalg.pinv(span) @ span
        squares = (scores**2).sum(axis=1) + (
            pixels.scores @ (unexplained @ unexplained.T) * pixels.scores
        ).sum(axis=1)
        return weighted_sketch(scores, squares, pixels.weights, basis), rested[: len(self.known)]

    def fit(self, pixels: Pixels, curves: Array, start: Array) -> Model | None:
        """Return the model nearest to the spectra that a restart found, or None if they lead to none."""
        n_known, n_unknown = len(self.known), len(start) - len(self.known)
        if not n_unknown:
            return Model(self.known, curves)
        span = self._span(pixels, curves, n_unknown)
        sharp = unit_rows(np.vstack([span[:n_known], start[n_known:] @ np.linalg.pinv(span) @ span]))
        if not _distinct(sharp):
            return None
        amounts = pixels.scores @ (pixels.basis @ np.linalg.pinv(sharp))
        mixing = settle_facets(amounts, pixels.weights, sharp @ sharp.T, pixels.noise, n_known)
        sharp = unit_rows(np.linalg.pinv(mixing) @ sharp)
        if not _distinct(sharp):
            return None
        return Model(np.vstack([self.known, rest_on_zero(sharp[n_known:], curves)]), curves)

    def shown(self, model: Model) -> Array:
        """Return the spectra to report. Fluorescence that always accompanies one counts as background."""
        unknown = model.spectra[len(self.known) :]
        return np.vstack([self.known, less_fluorescence(unknown, self.smooth, self.wavenumbers, self.sigma)])

    def _unknown_directions(self, pixels: Pixels, curves: Array) -> tuple[Array, Array]:
        rest = without(without(pixels.basis, curves), orthonormal(without(unit_rows(self.known), curves)))
        _, values, directions = np.linalg.svd(pixels.reduced() @ rest, full_matrices=False)
        return values, directions

    def _span(self, pixels: Pixels, curves: Array, n_unknown: int) -> Array:
        """Return the known spectra and the leading other directions of the data, all less the curves."""
        unknown = self._unknown_directions(pixels, curves)[1][:n_unknown]
        return np.vstack([without(unit_rows(self.known), curves), unknown])

    def background_curves(self, pixels: Pixels, n_unknown: int, given: Array | None = None) -> Array:
        """Return the given curves, or the constant, and other smooth ones that no component explains.

        Fewer curves leave the broad bands to the spectra, and less noise in the concentrations.
        """
        n_known, spectra = len(self.known), pixels.reduced() @ pixels.basis
        given = unit_rows(np.ones((1, spectra.shape[1]))) if given is None else given
        amounts = spectra @ np.linalg.pinv(self._span(pixels, self.smooth, n_unknown))
        left = (spectra - amounts[:, :n_known] @ unit_rows(self.known)) @ self.smooth.T
        left = without(left @ self.smooth, given)
        unknown = amounts[:, n_known:]
        left -= unknown @ (np.linalg.pinv(unknown) @ left)
        _, values, mixes = np.linalg.svd(left, full_matrices=False)
        needed = values > max(CURVE_ABOVE_NOISE * pixels.noise, ROUNDING * np.linalg.norm(spectra))
        return orthonormal(np.vstack([given, mixes[needed]]))


def _distinct(spectra: Array) -> bool:
    return bool(np.linalg.svd(spectra, compute_uv=False)[-1] > DISTINCT)


def smooth_curves(wavenumbers: Array, sigma: float) -> Array:
    """Return an orthonormal basis for straight lines and for Gaussians of width sigma at any position."""
    low, high = wavenumbers[0], wavenumbers[-1]
    count = min(int(3 * (high - low) / sigma) + 7, len(wavenumbers))
    centres = np.linspace(low - sigma, high + sigma, count)
    gaussians = np.exp(-(((wavenumbers - centres[:, None]) / sigma) ** 2) / 2)
    line = (wavenumbers - (low + high) / 2) / (high - low)
    return orthonormal(np.vstack([gaussians, np.ones_like(line), line]), SMOOTH_ACCURACY)


def baseline_amounts(spectra: Array, curves: Array) -> Array:
    """Return, for each spectrum, the mix of orthonormal curves that rises as far as it can beneath it.

    This is least squares in which a value above the mix counts for almost nothing.
    """
    products = (curves[:, None] * curves).reshape(-1, curves.shape[1]).T
    amounts = np.linalg.lstsq(curves.T, spectra.T)[0].T
    below, moving = np.zeros(spectra.shape, bool), np.arange(len(spectra))
    for _ in range(BASELINE_STEPS):
        now = spectra[moving] < amounts[moving] @ curves
        changed = (now != below[moving]).any(axis=1)
        moving, now = moving[changed], now[changed]
        if not moving.size:
            break
        below[moving] = now
        weights = now + WEIGHT_ABOVE
        gram = (weights @ products).reshape(-1, len(curves), len(curves))
        amounts[moving] = np.linalg.solve(gram, ((weights * spectra[moving]) @ curves.T)[..., None])[..., 0]
    return amounts


def rest_on_zero(spectra: Array, curves: Array) -> Array:
    """Return spectra less their baseline of curves.

    The data cannot tell how much of the background's own curves a spectrum holds, so it gets the least.
    """
    return (spectra - baseline_amounts(spectra, curves) @ curves).clip(0)


def less_fluorescence(spectra: Array, curves: Array, wavenumbers: Array, sigma: float) -> Array:
    """Return each spectrum less its baseline if that is much of it, or else as it is."""
    rested, result = rest_on_zero(spectra, curves), spectra.copy()
    for row in np.flatnonzero(is_fluorescent(spectra, rested)):
        # So free a baseline swings away at the ends of the axis, and BGF takes that out.
        result[row] = less_background(rested[row], wavenumbers, sigma)
    return result


def is_fluorescent(spectra: Array, corrected: Array) -> Array:
    area = spectra.sum(axis=1)
    return (area <= 0) | (corrected.sum(axis=1) < (1 - FLUORESCENT_SHARE) * area)
