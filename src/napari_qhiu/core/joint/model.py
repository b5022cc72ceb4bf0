"""Fits the spectra together with a smooth background, which frees concentrations of BGF's bias.

BGF is not linear: it takes a different bite out of each mixture. Here the data before BGF are written as
C S + B instead, where B is made of the few smooth curves that the data's background turns out to need.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, noise_level, orthonormal, unit_rows, without
from ..blocks.matrix import Matrix, Transform
from ..paper.nmf.nnls import solve
from ..paper.nmf.sample import Ranking, Sketch, leading_directions, weighted_sketch
from .baseline import above_baseline, smooth_curves
from .rotation import is_plainly_right, possible_hosts, purifying_mix, settle_facets

# A smooth curve joins the background if its amount varies by this many times the noise.
CURVE_ABOVE_NOISE = 2.0
# One that follows a component would bias its amounts, not merely blur them, so it joins sooner.
BIAS_ABOVE_NOISE = 0.5
# Of the largest noise singular value, what a component's bands must reach to count as present.
BANDS_ABOVE_NOISE = 0.75
# float32 leaves this share of the data's size as error.
ROUNDING = 1e-6
# Spectra whose unit-length matrix has a singular value below this cannot be told apart.
DISTINCT = 1e-4
# Data that skipped SVD-ADC are compressed to twice the components and so many more, of which the last are
# noise.
SPARE_DIRECTIONS = 40
# So many pixels show how BGF's background follows from the scores.
BGF_PIXELS = 2000


@dataclass(frozen=True, eq=False)
class Pixels:
    """A weighted sample of the data before BGF: the spectra are `scores @ basis`."""

    scores: Array
    basis: Array
    bitten: Array
    """What `basis` becomes under BGF, as nearly as a linear map can say."""
    weights: Array
    noise: float
    """The standard deviation of one value."""
    covariance: Array | None = None
    """(score, score): of the noise, if pooling has changed it."""

    def reduced(self) -> Array:
        """Return a few rows with the same mean products as all of the scores."""
        weighted = self.scores * np.sqrt(self.weights / self.weights.sum())[:, None]
        return np.asarray(np.linalg.qr(weighted, mode="r"))

    def after_bgf(self, sharp: Array) -> Array:
        """Return the spectra that the corrected data have, given the amounts of these sharp ones."""
        reduced = self.reduced()
        return np.asarray(
            np.linalg.pinv(reduced @ self.basis @ np.linalg.pinv(sharp)) @ reduced @ self.bitten
        )

    def first(self, weights: Array) -> "Pixels":
        return replace(self, scores=self.scores[: len(weights)], weights=weights)


@dataclass(frozen=True, eq=False)
class Model:
    spectra: Array
    curves: Array
    """Of the background; orthonormal."""
    hosts: Array | None = None
    """(spectrum, spectrum): which others each one was purified of."""
    purified: Array | None = None
    """(spectrum,): the share of each that they took."""

    @property
    def sharp(self) -> Array:
        """What a background cannot imitate of each spectrum. This alone decides the concentrations."""
        return without(self.spectra, self.curves)

    def amounts(self, pixels: Pixels) -> Array:
        sharp = self.sharp
        return solve(sharp @ sharp.T, pixels.scores @ (pixels.basis @ sharp.T))


def sample_pixels(matrix: Matrix, ranking: Ranking, n_components: int, noise: float | None) -> Pixels:
    """Read the ranked rows as they were before BGF. Unless given, the noise is judged from them."""
    transform, weights = matrix.transform, ranking.weights(len(ranking.rows))
    bands = slice(None) if transform.bands is None else transform.bands
    rows = replace(matrix, transform=Transform()).take(ranking.rows)
    if transform.basis is not None and noise is not None:
        scores, basis = rows.astype(float), transform.basis[:, bands].astype(float)
    else:
        spectra = rows[:, bands].astype(float)
        basis = leading_directions(spectra, 2 * n_components + SPARE_DIRECTIONS)
        scores = spectra @ basis.T
        values = np.linalg.svd(scores, compute_uv=False)[n_components + 10 :]
        noise = noise_level(values[len(values) // 2 :], *spectra.shape)
    root = np.sqrt(ranking.weights(BGF_PIXELS))[:, None]
    few = rows[: len(root)]
    backgrounds = replace(transform, bottom_fit=None).whole(few) - transform.whole(few)
    bitten = basis - np.linalg.pinv(root * scores[: len(root)], ROUNDING) @ (root * backgrounds)
    return Pixels(scores, basis, bitten, weights, noise)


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

    def sketch(self, pixels: Pixels, curves: Array, n_unknown: int) -> tuple[Sketch, Array, Array]:
        """Return pixels for the restarts, the known spectra as they look there, and its basis's sharp parts.

        The pixels are what BGF leaves, as predicted linearly from their bands. They then span just as many
        directions as there are components, and none is wasted on BGF's artefacts.
        """
        span, sharp = self._span(pixels, curves, n_unknown), without(pixels.basis, curves)
        bitten = pixels.after_bgf(span)
        basis = orthonormal(bitten)
        scores = pixels.scores @ (sharp @ np.linalg.pinv(span) @ (bitten @ basis.T))
        rest = sharp - sharp @ np.linalg.pinv(span) @ span
        squares = (scores**2).sum(axis=1) + (pixels.scores @ (rest @ rest.T) * pixels.scores).sum(axis=1)
        sketch = weighted_sketch(scores, squares, pixels.weights, basis)
        return sketch, bitten[: len(self.known)], basis @ np.linalg.pinv(bitten) @ span

    def fit(self, pixels: Pixels, curves: Array, start: Array, hosts: Array | None = None) -> Model | None:
        """Return the model nearest to the sharp spectra that a restart found, or None if there is none.

        Spectra are purified of the given `hosts`, or else where that is plainly right.
        """
        n_known, n_unknown = len(self.known), len(start) - len(self.known)
        if not n_unknown:
            return Model(self.known, curves)
        span = self._span(pixels, curves, n_unknown)
        sharp = unit_rows(np.vstack([span[:n_known], start[n_known:] @ np.linalg.pinv(span) @ span]))
        if not _distinct(sharp):
            return None
        to_amounts = pixels.basis @ np.linalg.pinv(sharp)
        if pixels.covariance is None:
            noise = pixels.noise**2 * np.linalg.inv(sharp @ sharp.T)
        else:
            noise = to_amounts.T @ pixels.covariance @ to_amounts
        mixing = settle_facets(pixels.scores @ to_amounts, pixels.weights, sharp @ sharp.T, noise, n_known)
        sharp = unit_rows(np.linalg.pinv(mixing) @ sharp)
        if not _distinct(sharp):
            return None
        bitten = pixels.after_bgf(sharp)[n_known:]
        found = above_baseline(sharp[n_known:], bitten, curves, self.smooth, self.wavenumbers)
        known = self.known / np.linalg.norm(without(self.known, curves), axis=1)[:, None]
        spectra = np.vstack([known, found.clip(0)])
        amounts = Model(sharp, curves).amounts(pixels)
        mixing, hosts = self._purifying(spectra, amounts, pixels.weights, hosts)
        purified = 1 - (mixing @ spectra).sum(axis=1) / spectra.sum(axis=1)
        sharp, found = mixing @ sharp, (mixing @ spectra)[n_known:].clip(0)
        # Background that always goes with a component has no variation of its own, but needs a curve too.
        amounts = (pixels.reduced() @ pixels.basis @ np.linalg.pinv(sharp))[:, n_known:]
        curves = self._with_curves(curves, amounts @ (sharp[n_known:] - found), pixels, BIAS_ABOVE_NOISE)
        model = Model(np.vstack([self.known, found]), curves, hosts, purified)
        return model if _distinct(unit_rows(model.sharp)) else None

    def _purifying(
        self, spectra: Array, amounts: Array, weights: Array, given: Array | None
    ) -> tuple[Array, Array]:
        """Return the matrix that purifies the spectra, and the hosts of each."""
        mixing, hosts = np.eye(len(spectra)), np.zeros((len(spectra),) * 2, bool)
        # The least abundant are the likeliest guests, and come first. A guest is no host to those after it.
        for guest in np.argsort(weights @ amounts * spectra.sum(axis=1)):
            candidates = (
                possible_hosts(amounts, weights, guest) & ~hosts.any(axis=1)
                if given is None
                else given[guest]
            )
            if guest < len(self.known) or not candidates.any():
                continue
            taken = (
                purifying_mix(spectra[guest], mixing[candidates] @ spectra, self.wavenumbers)
                @ mixing[candidates]
            )
            if given is not None or is_plainly_right(spectra[guest], taken @ spectra, self.wavenumbers):
                mixing[guest] -= taken
                hosts[guest] = candidates
        return mixing, hosts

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
        left = left @ self.smooth
        unknown = amounts[:, n_known:]
        left -= unknown @ (np.linalg.pinv(unknown) @ left)
        return self._with_curves(given, left, pixels, CURVE_ABOVE_NOISE)

    def _with_curves(self, curves: Array, backgrounds: Array, pixels: Pixels, bar: float) -> Array:
        """Add what is needed for backgrounds, whose rows have the mean products of all pixels'."""
        _, values, mixes = np.linalg.svd(without(backgrounds, curves), full_matrices=False)
        least = max(bar * pixels.noise, ROUNDING * np.linalg.norm(pixels.reduced() @ pixels.basis))
        return orthonormal(np.vstack([curves, mixes[values > least]]))


def _distinct(spectra: Array) -> bool:
    return bool(np.linalg.svd(spectra, compute_uv=False)[-1] > DISTINCT)
