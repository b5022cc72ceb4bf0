"""Measures how far one set of spectra lies from another along the axis, whatever their mix of compounds.

Both sets are reduced to a few patterns of bands. The mix of one that is most like a mix of the other is
the spectrum that they share. Its shift and stretch are fitted, and then each band is asked if it agrees.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..axis import segments

# Bands are what a Gaussian of the first sigma keeps and one wider by the second does not, in cm-1.
FINE, COARSE = 2.0, 8.0
# The search goes this far either way, in cm-1. Further off, neighbouring bands are mistaken for each other.
FURTHEST = 15.0
# Peaks closer than this, in cm-1, count as one band.
SEPARATE = 20.0
# What it costs to use a pattern as much as it varies in the data, as a share of the misfit. Without it,
# a trace of drift within a map would explain any drift between maps.
RIDGE = 0.05
# No band is trusted to better than this share of its height, so that a tall one does not decide alone.
BAND_ERROR = 0.03
# A band is shared if it stands this many times above what the two spectra differ by around it.
CLEAR = 3.0
# Fewer bands could have moved alike by chance. A stretch needs one more.
FEWEST_BANDS = 3
# The share of the bands' votes that a correction needs.
MAJORITY = 0.75
# Spectra that correlate less, once aligned, are of different things.
ALIKE = 0.8
# The chance that bands which merely scatter pass for a drift.
CHANCE = 2e-4
# A smaller drift, in cm-1, is not worth resampling for.
SMALLEST = 0.05

_PARTS = 6  # of the axis, which the first search moves separately to find a stretch
_ITERATIONS, _SETTLED = 12, 0.005  # cm-1
_ROUNDING = 1e-7  # of the spectra's power: a misfit that noise-free data still have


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
class Match:
    drift: Drift
    """The best estimate, measurable or not."""
    off: bool
    """Whether several bands agree on it beyond doubt."""
    misfit: float
    """The share of the shared spectrum's power that still differs."""


class BandPass:
    """Takes spectra to an even grid, without their background and their finest noise."""

    def __init__(self, axis: Array) -> None:
        self.axis = axis
        fine = max(FINE, 0.8 * float(np.median(np.diff(axis))))
        self.step = 0.8 * fine
        # An axis in other units than cm-1 may be far longer than its bands.
        self.step = max(self.step, float(np.ptp(axis)) / 20_000)
        self.grid = np.arange(axis[0], axis[-1], self.step)
        margin = 2.5 * (fine + COARSE)
        self.valid = np.zeros(len(self.grid), bool)
        for part in segments(axis):
            self.valid |= (self.grid > axis[part][0] + margin) & (self.grid < axis[part][-1] - margin)
        self._blocks = []
        widths = np.gradient(axis).clip(None, 3 * fine)
        for points in np.array_split(np.flatnonzero(self.valid), len(self.grid) // 64 + 1):
            if points.size:
                ends = self.grid[points[[0, -1]]] + 2 * margin * np.array([-1, 1])
                bands = slice(*np.searchsorted(axis, ends))
                distance = axis[bands, None] - self.grid[points]
                sharp, broad = (_smoother(distance, widths[bands], s) for s in (fine, fine + COARSE))
                self._blocks.append((bands, points, sharp - broad))

    @property
    def usable(self) -> bool:
        return bool(self.valid.sum() * self.step > 2 * FURTHEST + FEWEST_BANDS * SEPARATE)

    def __call__(self, spectra: Array) -> Array:
        bands = np.zeros((len(spectra), len(self.grid)))
        for source, points, matrix in self._blocks:
            bands[:, points] = spectra[:, source] @ matrix
        return bands


def _smoother(distance: Array, widths: Array, sigma: float) -> Array:
    """Return (band, point) Gaussian weights that keep a straight line, even at an end or on uneven steps."""
    squares = (distance / sigma) ** 2
    weights = widths[:, None] * np.exp(-(squares - squares.min(axis=0)) / 2)
    weights /= weights.sum(axis=0)
    centre = (weights * distance).sum(axis=0)
    spread = (weights * (distance - centre) ** 2).sum(axis=0)
    return np.asarray(weights * (1 - centre * (distance - centre) / np.maximum(spread, 1e-3 * sigma**2)))


def patterns(bands: Array, most: int) -> Array:
    """Return the strongest patterns of band-passed spectra, each as long as it is strong, the first 1."""
    bands = bands / (np.abs(bands).max() or 1)
    power, mixing = np.linalg.eigh(bands @ bands.T)
    strongest = mixing[:, ::-1][:, :most].T @ bands / np.sqrt(power[-1] or 1)
    # Bands are narrower than the troughs between them, which tells up from down.
    return np.asarray(strongest * np.where((strongest**3).sum(axis=1, keepdims=True) < 0, -1, 1))


def measure(moving: Array, fixed: Array, band_pass: BandPass, start: Drift | None = None) -> Match | None:
    """Return what brings one set of patterns onto another, or None if they have too few bands in common."""
    if not (moving.any() and fixed.any()):
        return None
    drift = _search(moving, fixed, band_pass) if start is None else start
    fit = _Fit(moving, fixed, band_pass, drift)
    fit.settle(2)
    if fit.misfit > 1 - ALIKE**2 or np.abs(fit.drift.at(fit.grid)).max() > 2 * FURTHEST:
        return None
    chances = fit.chances(2)
    # A stretch that is in doubt would do harm at the ends.
    terms = 2 if chances[1] < 100 * CHANCE and fit.votes()[0] > FEWEST_BANDS else 1
    if terms == 1:
        fit.settle(1)
        chances = fit.chances(1)
    shared, agreeing, share, size = fit.votes()
    if shared < FEWEST_BANDS:
        return None
    off = chances.min() < CHANCE and agreeing >= FEWEST_BANDS + terms - 1
    return Match(fit.drift, bool(off and share >= MAJORITY and size >= SMALLEST), fit.misfit)


def _levelled(rows: Array, band_pass: BandPass) -> Array:
    """Return weights along the grid that cut the tallest bands down to the height of the rest."""
    width = 2 * round(1.5 * SEPARATE / band_pass.step) + 1
    power = np.convolve((rows**2).sum(axis=0), np.hanning(width + 2))[width // 2 + 1 : -(width // 2) - 1]
    usual = np.quantile(power[band_pass.valid], 0.8) + _ROUNDING * power.max()
    return np.asarray(band_pass.valid / np.sqrt(power + usual))


def _whitening(rows: Array, ridge: float) -> Array:
    """Return the mixes of the rows that are orthonormal, shortened where they rest on weak patterns."""
    power, mixing = np.linalg.eigh(rows @ rows.T)
    return np.asarray((mixing / np.sqrt(np.abs(power) + ridge * power[-1] + 1e-300)).T)


def _search(moving: Array, fixed: Array, band_pass: BandPass) -> Drift:
    """Return the best of all drifts by whole steps of the grid."""
    a, b = (rows * _levelled(rows, band_pass) for rows in (moving, fixed))
    a, b = (_whitening(rows, 0.01) @ rows for rows in (a, b))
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

    def __init__(self, moving: Array, fixed: Array, band_pass: BandPass, drift: Drift) -> None:
        self.moving, self.fixed, self.band_pass, self.drift = moving, fixed, band_pass, drift
        self.grid, self.misfit = band_pass.grid, 0.1
        self.weights = np.minimum(*(_levelled(rows, band_pass) for rows in (moving, fixed)))
        self.starts: Array = np.empty(0, int)

    def settle(self, terms: int) -> None:
        """Fit the shift alone (1), or the stretch too (2)."""
        if terms == 1:
            self.drift = Drift(self.drift.offset + self.drift.slope * self.centre)
        for iteration in range(_ITERATIONS):
            if self._step(terms) < _SETTLED and (iteration or terms == 1):
                return

    def _step(self, terms: int) -> float:
        moved, inside = _moved(self.moving, self.drift, self.band_pass)
        weights, ridge = self.weights * inside, RIDGE * self.misfit + _ROUNDING
        mix_a, mix_b = (_whitening(rows * weights, ridge) for rows in (moved, self.fixed))
        a, b = mix_a @ moved, mix_b @ self.fixed
        turn_a, _, turn_b = np.linalg.svd((a * weights**2) @ b.T)
        a, b = turn_a.T @ a, turn_b @ b
        if ((a[0] * weights) ** 3).sum() < 0:
            a, b = -a, -b
        self.shared = (a[0] + b[0]) / 2 * inside
        if not self.starts.size:
            self.starts = _band_starts(self.shared, self.band_pass.step)
        self.slopes = -_derivative((a[0] + b[0]) / 2, self.band_pass.step) * inside
        information = (self.slopes * weights) ** 2 + 1e-300
        self.centre = float(np.average(self.grid, weights=information))
        moves = np.array([-self.slopes, -self.slopes * (self.grid - self.centre)])[:terms]
        design = np.vstack([moves, a[1:], b])
        self.design, self.target = design * weights, a[0] * weights
        gram = self.design @ self.design.T
        # The whitening has shortened each mix by just what its use should cost.
        self.prior = np.zeros_like(gram)
        for part in (slice(terms, terms + len(a) - 1), slice(terms + len(a) - 1, None)):
            self.prior[part, part] = np.eye(len(gram[part])) - gram[part, part]
        self.prior += np.diag(1e-10 * np.diag(gram) + 1e-300)
        solution = np.linalg.solve(gram + self.prior, self.design @ self.target)
        self.residual = (a[0] - solution @ design) * inside
        self.misfit = min(
            float(np.sum((self.residual * weights) ** 2) / (self.target @ self.target + 1e-300)), 1
        )
        shift, slope = solution[0], solution[1] if terms == 2 else 0.0
        change = float(
            abs(shift) + abs(slope) * np.sqrt(np.average((self.grid - self.centre) ** 2, weights=information))
        )
        damping = min(1.0, 2 * self.band_pass.step / (change or 1))
        self.drift = Drift(
            float(self.drift.offset + damping * (shift - slope * self.centre)),
            float(self.drift.slope + damping * slope),
        )
        self.counts = self._by_band(inside.astype(float))
        self._reweigh()
        return change

    def _by_band(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts, axis=-1)

    def _reweigh(self) -> None:
        counts = np.maximum(self.counts, 1)
        errors, power = self._by_band(self.residual**2) / counts, self._by_band(self.shared**2) / counts
        usual = np.median(errors[self.counts > 0]) if self.counts.any() else 0
        variance = errors + usual + BAND_ERROR**2 * (power + _ROUNDING * power.max()) + 1e-300
        self.weights = np.repeat(
            np.sqrt(variance.min() / variance), np.diff(self.starts, append=len(self.grid))
        )

    def chances(self, terms: int) -> Array:
        """Return how likely so large a shift, and stretch, are by chance, from leaving out each band."""
        from scipy.special import stdtr

        rows = np.vstack([self.design, self.target])
        grams = np.array([part @ part.T for part in np.split(rows, self.starts[1:], axis=1)])
        rest = grams.sum(axis=0) - grams
        estimates = np.linalg.solve(rest[:, :-1, :-1] + self.prior, rest[:, :-1, -1:])[:, :terms, 0]
        errors = np.sqrt(((estimates - estimates.mean(axis=0)) ** 2).sum(axis=0)) + 1e-300
        information = grams[:, 0, 0] / (grams[:, 0, 0].sum() or 1)
        bands = 1 / ((information**2).sum() or 1)
        values = np.array([self.drift.at(np.array(self.centre)), self.drift.slope])[:terms]
        return np.asarray(2 * stdtr(max(bands - terms, 1), -np.abs(values) / errors))

    def votes(self) -> tuple[int, int, float, float]:
        """Return how many bands are shared, how many agree, their share of the votes, and how far."""
        information = self._by_band(self.slopes**2) + 1e-300
        further = -self._by_band(self.slopes * self.residual) / information
        errors = self._by_band(self.residual**2) - further**2 * information
        heights = np.maximum.reduceat(self.shared, self.starts)
        variance = errors.clip(0) / np.maximum(self.counts, 1) + _ROUNDING * heights.max() ** 2 + 1e-300
        shared = heights > CLEAR * np.sqrt(variance)
        if not shared.any():
            return 0, 0, 0.0, 0.0
        moves = self._by_band(self.slopes**2 * self.drift.at(self.grid)) / information
        agree = shared & (np.abs(further) < np.abs(moves + further))
        # A band votes as far as it could tell this drift from none, and no band more than once.
        votes = shared * np.minimum(moves**2 * information / variance / 30, 1)
        size = np.sqrt(np.mean(moves[shared] ** 2))
        return (
            int(shared.sum()),
            int(agree.sum()),
            float(votes[agree].sum() / (votes.sum() or 1)),
            float(size),
        )


def _moved(rows: Array, drift: Drift, band_pass: BandPass) -> tuple[Array, Array]:
    """Return the patterns on their corrected axis, and where both they and the grid are valid."""
    position = (drift.source(band_pass.grid) - band_pass.grid[0]) / band_pass.step
    left = np.floor(position).astype(int)
    t, taps = position - left, (left + np.arange(-1, 3)[:, None]).clip(0, len(left) - 1)
    # Lagrange's cubic is exact enough for what has been smoothed already.
    cubic = [-t * (t - 1) * (t - 2), 3 * (t * t - 1) * (t - 2), -3 * t * (t + 1) * (t - 2), t * (t * t - 1)]
    moved = np.einsum("itj,tj->ij", np.take(rows, taps, axis=1), np.array(cubic) / 6)
    valid = band_pass.valid
    return moved, valid[taps[0]] & valid[taps[3]] & np.roll(valid, 2) & np.roll(valid, -2)


def _derivative(values: Array, step: float) -> Array:
    return np.convolve(values, np.array([-1, 8, 0, -8, 1]) / (12 * step), "same")


def _band_starts(spectrum: Array, step: float) -> Array:
    """Cut the grid halfway between the peaks of separate bands."""
    reach = max(round(SEPARATE / step), 1)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(spectrum, reach), 2 * reach + 1)
    peaks = np.flatnonzero((around.argmax(axis=1) == reach) & (spectrum > 0))
    return np.r_[0, (peaks[1:] + peaks[:-1] + 1) // 2]
