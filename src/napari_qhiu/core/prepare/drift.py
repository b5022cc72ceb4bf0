"""Measures how far one set of spectra lies from another along the axis, whatever their mix of compounds.

Both sets are given as a few patterns of bands. The mix of one that is most like a mix of the other is
the spectrum that they share. Its shift and stretch are fitted, and then each band is asked if it agrees.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Array
from .patterns import BandPass, broadened, shifted

# The search goes this far either way, in cm-1. Further off, neighbouring bands are mistaken for each other.
FURTHEST = 15.0
# Peaks closer than this, in cm-1, count as one band.
SEPARATE = 20.0
# What it costs to use a pattern as much as it varies in the data, as a share of the misfit. Without it,
# a trace of drift within a map would explain any drift between maps.
RIDGE = 0.004
# No band is trusted to better than this share of its height.
BAND_ERROR = 0.03
# A band is shared if it stands this many times above what the two spectra differ by around it.
CLEAR = 3.0
# Fewer bands could have moved alike by chance. A stretch needs one more.
FEWEST_BANDS = 3
# Up to so many of the clearest bands weigh the same.
EQUAL_BANDS = 6
# The share of the bands' votes that a correction needs.
MAJORITY = 0.75
# Spectra that correlate less, once aligned, are of different things.
ALIKE = 0.87
# A smaller drift, in cm-1, is not worth resampling for.
SMALLEST = 0.05
# A stretch that is likelier than this to be chance would do more harm at the ends than good.
STRETCH_CHANCE = 0.05
# A drift that is likelier than this to be chance is not worth fitting again without its stretch.
HOPELESS = 0.3
# Resolutions differ if that is no likelier than this to be chance, by a Gaussian of a sigma in these cm-1.
BLUR_CHANCE, BLURS = 0.001, (1.0, 12.0)

SHIFT, STRETCH, BLUR = range(3)
_PARTS = 6  # of the axis, which the first search moves separately to find a stretch
_ITERATIONS, _SETTLED = 15, 0.01  # cm-1
_ROUNDING = 1e-7  # of the spectra's power: a misfit that noise-free data still have
_TINY = 1e-200


@dataclass(frozen=True)
class Drift:
    """A correction of an axis: `offset + slope * wavenumber` is added to each wavenumber."""

    offset: float = 0.0
    slope: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.offset or self.slope)

    def at(self, wavenumbers: Array) -> Array:
        return self.offset + self.slope * wavenumbers

    def source(self, wavenumbers: Array) -> Array:
        """Return where these corrected wavenumbers lie on the axis as it was recorded."""
        return (wavenumbers - self.offset) / (1 + self.slope)


@dataclass(frozen=True)
class DriftFit:
    drift: Drift
    """The best estimate, measurable or not."""
    error: float = 0.0
    """Its standard error, in cm-1."""
    chance: float = 1.0
    """That bands which merely scatter would look like this drift. 1 if too few of them agree."""
    misfit: float = 0.0
    """The share of the shared spectrum's power that still differs."""
    blur: float = 0.0
    """The variance, in cm-2, of the Gaussian that gives the fixed spectrum the other's resolution."""


def measure(
    moving: Array, fixed: Array, band_pass: BandPass, start: Drift | None = None, *, pure: bool = False
) -> DriftFit | None:
    """Return what brings one set of patterns onto another, or None if they have too few bands in common.

    A `pure` fixed pattern is one compound's, and may have another resolution.
    """
    if not (moving.any() and fixed.any()):
        return None
    levels = [_levelled(rows, band_pass) for rows in (moving, fixed)]
    drift = _search(moving * levels[0], fixed * levels[1], band_pass) if start is None else start
    fit = _Fit(moving, fixed, band_pass, drift, np.minimum(*levels))
    if not fit.settle([SHIFT, STRETCH, BLUR] if pure else [SHIFT, STRETCH]):
        return None
    chances, chance, error = fit.significance()
    shared, agreeing, share, size = fit.votes()
    terms = [SHIFT]
    terms += [STRETCH] * bool(chances[STRETCH] < STRETCH_CHANCE and shared > FEWEST_BANDS)
    terms += [BLUR] * bool(pure and chances[BLUR] < BLUR_CHANCE and abs(fit.blur) > BLURS[0] ** 2)
    if terms != fit.terms and (pure or chance < HOPELESS):
        if not fit.settle(terms):
            return None
        _, chance, error = fit.significance()
        shared, agreeing, share, size = fit.votes()
    if shared < FEWEST_BANDS:
        return None
    agreed = agreeing >= FEWEST_BANDS + (STRETCH in terms) and share >= MAJORITY and size >= SMALLEST
    return DriftFit(fit.drift, error, chance if agreed else 1.0, fit.misfit, fit.blur)


def _levelled(rows: Array, band_pass: BandPass) -> Array:
    """Return weights along the grid that cut the tallest bands down to the height of the rest."""
    width = 2 * round(1.5 * SEPARATE / band_pass.step) + 1
    power = np.convolve((rows**2).sum(axis=0), np.hanning(width + 2))[width // 2 + 1 : -(width // 2) - 1]
    usual = (
        np.sort(power[band_pass.valid])[int(0.8 * band_pass.valid.sum())] + _ROUNDING * power.max() + _TINY
    )
    return np.asarray(band_pass.valid / np.sqrt(power + usual))


def _whitening(rows: Array, ridge: float) -> Array:
    """Return the mixes of the rows that are orthonormal, shortened where they rest on weak patterns."""
    power, mixing = np.linalg.eigh(rows @ rows.T)
    return np.asarray((mixing / np.sqrt(np.abs(power) + ridge * power[-1] + _TINY)).T)


def _search(moving: Array, fixed: Array, band_pass: BandPass) -> Drift:
    """Return the best of all drifts by whole steps of the grid."""
    a, b = ((_whitening(rows, 0.01) @ rows).astype(np.float32) for rows in (moving, fixed))
    far = int(np.ceil(FURTHEST / band_pass.step))
    lagged = np.lib.stride_tricks.sliding_window_view(np.pad(a, ((0, 0), (2 * far, 2 * far))), a.shape[1], 1)
    lagged = lagged.transpose(1, 0, 2)[::-1]
    edges = np.linspace(0, a.shape[1], _PARTS + 1).astype(int)
    products = np.array([lagged[..., i:j] @ b[:, i:j].T for i, j in pairwise(edges)])
    # Up to 1% of stretch.
    tilt = min(int(0.005 * a.shape[1]), far)
    shifts, tilts = (x.ravel() for x in np.mgrid[-far : far + 1, -tilt : tilt + 1])
    places = np.linspace(-1, 1, 2 * _PARTS + 1)[1::2]
    lags = np.rint(shifts[:, None] + tilts[:, None] * places).astype(int) + 2 * far
    likeness = (products[np.arange(_PARTS), lags].sum(axis=1) ** 2).sum(axis=(1, 2))
    best = np.argmax(likeness * (1 - 0.002 * np.abs(tilts)))
    slope = 2 * tilts[best] / a.shape[1]
    return Drift(shifts[best] * band_pass.step - slope * band_pass.grid.mean(), slope)


class _Fit:
    """Gauss-Newton steps on the drift, in which bands that differ for other reasons lose their weight."""

    def __init__(
        self, moving: Array, fixed: Array, band_pass: BandPass, drift: Drift, weights: Array
    ) -> None:
        self.moving, self.fixed, self.band_pass = moving, fixed, band_pass
        self.grid, self.drift, self.blur, self.misfit = band_pass.grid, drift, 0.0, 0.1
        self.weights = weights
        self.starts: Array = np.empty(0, int)
        self.centre = float(self.grid.mean())

    def settle(self, terms: list[int]) -> bool:
        """Fit these terms, with the others at zero, and say whether the spectra are then alike."""
        fresh, self.terms = not self.starts.size, terms
        if STRETCH not in terms:
            self.drift = Drift(self.drift.offset + self.drift.slope * self.centre)
        if BLUR not in terms:
            self.blur = 0.0
        for iteration in range(_ITERATIONS):
            change = self._step()
            if iteration >= fresh and change < max(_SETTLED, self.misfit / 2):
                break
        return self.misfit < 1 - ALIKE**2 and bool(np.abs(self.drift.at(self.grid)).max() < 3 * FURTHEST)

    def _step(self) -> float:
        step, count = self.band_pass.step, len(self.terms)
        a, b, inside = self._paired()
        weights, shared = self.weights * inside, (a[0] + b[0]) / 2
        self.shared, self.slopes = shared * inside, _derivative(shared, step) * inside
        if not self.starts.size:
            self.starts = _band_starts(self.shared, step)
        information = (self.slopes * weights) ** 2 + _TINY
        self.centre = float(information @ self.grid / information.sum())
        lever = self.grid - self.centre
        self.spread = float(np.sqrt(information @ lever**2 / information.sum()))
        effects = [self.slopes, self.slopes * lever]
        # The curvature of the data's own noise would always call for sharpening.
        effects += [_derivative(_derivative(b[0], step), step) / 2] if BLUR in self.terms else []
        design = np.vstack([*(effects[term] for term in self.terms), a[1:], b])
        self.rows = np.vstack([design, a[0]]) * weights
        gram = self.rows @ self.rows.T
        # The whitening has shortened each mix by just what its use should cost.
        self.prior = np.diag(1e-10 * np.diag(gram)[:-1] + _TINY)
        for part in (slice(count, count + len(a) - 1), slice(count + len(a) - 1, len(design))):
            self.prior[part, part] += np.eye(part.stop - part.start) - gram[part, part]
        solution = np.linalg.solve(gram[:-1, :-1] + self.prior, gram[:-1, -1])
        self.residual = (a[0] - solution @ design) * inside
        self.misfit = min(float((np.sum((self.residual * weights) ** 2) + _TINY) / (gram[-1, -1] + _TINY)), 1)
        changes = np.zeros(3)
        changes[self.terms] = solution[:count]
        change = float(np.abs(changes) @ (1, self.spread, 0.1))
        shift, slope, blur = map(float, changes * min(1, 2 * step / (change or 1)))
        self.drift = Drift(self.drift.offset + shift - slope * self.centre, self.drift.slope + slope)
        self.blur = min(max(self.blur + blur, -(BLURS[1] ** 2)), BLURS[1] ** 2)
        self._reweigh(inside)
        return change

    def _paired(self) -> tuple[Array, Array, Array]:
        """Return the mixes of either side, the most alike first, and the points at which they hold."""
        moved, inside = shifted(self.moving, self.drift.source(self.grid), self.band_pass)
        weights, ridge = self.weights * inside, RIDGE * self.misfit + _ROUNDING
        sides = moved, broadened(self.fixed, self.blur, self.band_pass.step)
        a, b = (_whitening(rows * weights, ridge) @ rows for rows in sides)
        turn_a, _, turn_b = np.linalg.svd((a * weights**2) @ b.T)
        first = turn_a[:, 0] @ a * weights
        upright = 1 if first**2 @ first > 0 else -1
        return upright * turn_a.T @ a, upright * turn_b @ b, inside

    def _by_band(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts, axis=-1)

    def _reweigh(self, inside: Array) -> None:
        counts, errors, power, information = self._by_band(
            np.array([inside, self.residual, self.shared, self.slopes]) ** 2
        )
        self.counts = np.maximum(counts, 1)
        errors, power = errors / self.counts, power / self.counts
        self.usual = usual = np.sort(errors)[-1 - np.count_nonzero(counts) // 2]
        variance = errors + usual + BAND_ERROR**2 * (power + _ROUNDING * power.max()) + _TINY
        # However tall or sharp one band is, several have as much say.
        equals = np.clip(np.count_nonzero(power > errors + CLEAR**2 * usual), FEWEST_BANDS, EQUAL_BANDS)
        most = np.sort(information / variance)[-equals:][0]
        variance = np.maximum(variance, information / most) if most > 0 else variance
        lengths = np.diff(self.starts, append=len(self.grid))
        self.weights = np.repeat(np.sqrt(variance.min() / variance), lengths)

    def significance(self) -> tuple[Array, float, float]:
        """Leave out each band in turn. Return the chance of each term, that of the drift, and its error."""
        from scipy.special import fdtrc

        parts = (self.rows[:, start:stop] for start, stop in pairwise([*self.starts.tolist(), None]))
        grams = np.array([part @ part.T for part in parts])
        rest = grams.sum(axis=0) - grams
        estimates = np.linalg.solve(rest[:, :-1, :-1] + self.prior, rest[:, :-1, -1:])[:, :, 0]
        variances = np.full(3, np.inf)
        variances[self.terms] = len(grams) * estimates[:, : len(self.terms)].var(axis=0) + 1e-20
        shares = grams[:, 0, 0] / (grams[:, 0, 0].sum() or 1)
        count = 1 + (STRETCH in self.terms)
        freedom = max(1 / (shares @ shares or 1) - count, 1)
        values = np.array([self.drift.offset + self.drift.slope * self.centre, self.drift.slope, self.blur])
        ratios = values**2 / variances
        error = np.sqrt(variances[:count] @ np.array([1, self.spread**2])[:count])
        return fdtrc(1, freedom, ratios), float(fdtrc(count, freedom, ratios[:count].mean())), float(error)

    def votes(self) -> tuple[int, int, float, float]:
        """Return how many bands are shared, how many agree, their share of the votes, and how far."""
        information = self._by_band(self.slopes**2) + _TINY
        further = self._by_band(self.slopes * self.residual) / information
        errors = self._by_band(self.residual**2) - further**2 * information
        heights = np.maximum.reduceat(self.shared, self.starts)
        variance = errors.clip(0) / self.counts + _ROUNDING * heights.max() ** 2 + _TINY
        shared = heights > CLEAR * np.sqrt(np.maximum(variance, self.usual))
        if not shared.any():
            return 0, 0, 0.0, 0.0
        moves = self._by_band(self.slopes**2 * self.drift.at(self.grid)) / information
        agree = shared & (np.abs(further) < np.abs(moves + further))
        # A band has a whole vote if it could tell this drift from none: by two deviations, as about
        # eight points of the grid share their noise.
        votes = shared * np.minimum(moves**2 * information / variance / (2**2 * 8), 1)
        share, size = votes[agree].sum() / (votes.sum() or 1), np.sqrt(np.mean(moves[shared] ** 2))
        return int(shared.sum()), int(agree.sum()), float(share), float(size)


def _derivative(values: Array, step: float) -> Array:
    return np.convolve(values, np.array([-1, 8, 0, -8, 1]) / (12 * step), "same")


def _band_starts(spectrum: Array, step: float) -> Array:
    """Cut the grid halfway between the peaks of separate bands."""
    reach = max(round(SEPARATE / step), 1)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(spectrum, reach), 2 * reach + 1)
    peaks = np.flatnonzero((around.argmax(axis=1) == reach) & (spectrum > 0))
    return np.r_[0, (peaks[1:] + peaks[:-1] + 1) // 2]
