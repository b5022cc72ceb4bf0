"""Choose SVD-ADC's shifts from how far the noise is correlated along each axis."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..blocks import engine
from ..prepare.study import Study

# Data interpolated n-fold keep a correlation just under this at a shift of n.
_UNCORRELATED = 0.27
_LONGEST_SHIFT = 12  # Nobody interpolates more finely.
_SIGNAL_RANK = 20  # the most patterns taken from a patch to leave its noise
_FEWEST_PAIRS = 1000  # to measure a correlation to within 0.05
_SMALLEST_PATCH = 24  # pixels, and bands, from which a third can be taken as signal
# The patterns of noise are all about as strong: within this factor, halfway down the list.
_NOISE_FALL = 10
_ABOVE_NOISE = 1.5  # times the noise's power, for a pattern to be taken out as signal


def shifts_from_data(study: Study) -> tuple[int, int, int]:
    tiles = study.patches()
    patches = zip(engine.gather([study.read(tile) for tile in tiles]), map(study.mask, tiles), strict=True)
    spectral, down, right = engine.call(choose_shifts, list(patches))
    return int(spectral), int(down), int(right)


def choose_shifts(patches: Sequence[tuple[Array, Array]]) -> tuple[int, int, int]:
    """Return (spectral, y, x): the shortest shifts at which the noise is no longer correlated.

    Each patch is a finite (y, x, band) array and a (y, x) array that is True for the pixels to use.
    An axis gets 1 if its noise is white, or if the patches are too small or too clean to tell.
    """
    noises = [signs for tile, valid in patches if (signs := _noise_signs(tile, valid)) is not None]
    shifts = []
    for axis in (2, 0, 1):
        reaches = sorted(reach for signs in noises if (reach := _reach(signs, axis)))
        # One oversampled sample is enough to keep noise, but one odd patch among many should not decide.
        shifts.append(reaches[-2 if len(reaches) > 8 else -1] if reaches else 1)
    spectral, y, x = shifts
    return spectral, y, x


def _noise_signs(tile: Array, valid: Array) -> Array | None:
    """Return the sign of what the strongest patterns leave, 0 at unused pixels. None if that is not noise.

    Signs give bright bands and cosmic rays no more say than any other value.
    """
    matrix = tile[valid].astype(float)
    if min(matrix.shape) < _SMALLEST_PATCH or not matrix.any():
        return None
    matrix /= np.abs(matrix).max()
    probe = np.random.default_rng(0).standard_normal((len(matrix), min(3 * _SIGNAL_RANK, *matrix.shape)))
    left = np.linalg.qr(matrix @ np.linalg.qr(matrix.T @ probe).Q).Q
    reduced = left.T @ matrix
    power, mixing = np.linalg.eigh(reduced @ reduced.T)
    power, mixing = power[::-1], mixing[:, ::-1]
    rank = int((power > 1e-13 * power[0]).sum()) // 3
    if 3 * rank < _SMALLEST_PATCH or power[rank] > _NOISE_FALL * power[2 * rank]:
        return None
    signal = mixing[:, power > _ABOVE_NOISE * power[rank]]
    matrix -= (left @ signal) @ (signal.T @ reduced)
    signs = np.zeros(tile.shape, np.int8)
    signs[valid] = np.sign(matrix) * (np.abs(matrix) > 1e-12)
    return signs


def _reach(signs: Array, axis: int) -> int | None:
    """The first shift along an axis at which the noise is uncorrelated, or None if none can be measured."""
    signs = np.moveaxis(signs, axis, 0)
    for shift in range(1, _LONGEST_SHIFT + 1):
        products = signs[shift:] * signs[:-shift]
        pairs = np.count_nonzero(products)
        if pairs < _FEWEST_PAIRS:
            return None
        # The arcsine law turns the correlation of signs into that of Gaussian values.
        if np.sin(np.pi / 2 * (2 * np.count_nonzero(products > 0) / pairs - 1)) < _UNCORRELATED:
            return shift
    return None
