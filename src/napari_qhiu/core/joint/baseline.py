"""Where zero lies under a component's spectrum.

The fit fixes a spectrum's bands, but not how much smooth background goes with it. BGF's answer never invents
a band, but bites into crowded ones. The background's own curves do not bite, but can wave where there is no
band. So the spectrum is BGF's, and gets its bite back where it has bands and the curves agree with BGF beside
them.
"""

import numpy as np

from ..arrays import Array, least_squares_within, orthonormal, unit_rows
from ..axis import blurred, segments

# The curves reproduce a Gaussian of width sigma to about this share of its height.
SMOOTH_ACCURACY = 1e-4
# An axis that begins below this, in cm-1, may hold the laser's tail, which falls off over about such
# distances.
TAIL_BELOW, TAIL_LENGTHS = 400, (20, 45, 100)
# In cm-1: bands are what a blur of the first width takes out, and their bite reaches about the second from
# them.
BAND_WIDTH, BITE_REACH = 25, 40
# BGF's baseline runs straight for about this far, so bands can push it up that far away.
DIP_REACH = 100
# That blur takes out about a third of a band's area.
AREA_PER_RELIEF = 3
# A bite is at most this many times the bands around it. The quietest tenth of the axis is mostly noise.
DEEPEST_BITE, QUIETEST, NOISE_SHARE = 2, 0.1, 0.7
# Where there is no band, the baseline still counts as uncertain by this share of the bands' mean.
LEAST_DOUBT = 0.3
# The share of what the background's curves leave that is no possible bite. Under the first it is noise. By
# the second it is cut away, and by the third the curves give way to all smooth ones. Beside a laser tail it
# is 0.3.
AGREEING, TRUSTED, DISTRUSTED = 0.015, 0.05, 0.15


def smooth_curves(wavenumbers: Array, sigma: float) -> Array:
    """Return an orthonormal basis for lines, Gaussians of width sigma at any position, and a laser's tail."""
    low, high = wavenumbers[0], wavenumbers[-1]
    count = min(int(3 * (high - low) / sigma) + 7, len(wavenumbers))
    centres = np.linspace(low - sigma, high + sigma, count)
    gaussians = np.exp(-(((wavenumbers - centres[:, None]) / sigma) ** 2) / 2)
    line = (wavenumbers - (low + high) / 2) / (high - low)
    curves = orthonormal(np.vstack([gaussians, np.ones_like(line), line]), SMOOTH_ACCURACY)
    if low >= TAIL_BELOW:
        return curves
    tails = unit_rows(np.exp((low - wavenumbers) / np.array(TAIL_LENGTHS)[:, None]))
    return orthonormal(np.vstack([curves, tails]), SMOOTH_ACCURACY)


def above_baseline(spectra: Array, bitten: Array, curves: Array, smooth: Array, axis: Array) -> Array:
    """Return spectra less their baseline. They may dip below zero.

    `spectra` are right but for a background, and `bitten` is how they appear in the data after BGF.
    `curves` are those that the background is known to need, and `smooth` all that it could.
    """
    least = bitten.clip(0)
    # Among bands BGF makes dips of its own. Any other is a negative band, which must not lift a hump around
    # it.
    dips = np.minimum(bitten + blurred(least, axis, DIP_REACH), 0)
    spectra = spectra - dips
    bands = blurred(least + AREA_PER_RELIEF * _relief(spectra, axis), axis, BITE_REACH)
    noise = NOISE_SHARE * np.quantile(bands, QUIETEST, axis=1, keepdims=True)
    most = least + DEEPEST_BITE * (bands - noise).clip(0)
    weights = 1 / (LEAST_DOUBT + bands / bands.mean(axis=1, keepdims=True)) ** 2

    stiff = spectra - _beneath(spectra - least, curves, weights)
    bounded = stiff.clip(least, most)
    impossible = np.abs(stiff - bounded).sum(axis=1) / bounded.sum(axis=1).clip(np.finfo(float).tiny)
    result = stiff + np.interp(impossible, (AGREEING, TRUSTED), (0, 1))[:, None] * (bounded - stiff)
    doubt = np.interp(impossible, (TRUSTED, DISTRUSTED), (0, 1))
    if (rows := np.flatnonzero(doubt)).size:
        supple = spectra[rows] - _beneath((spectra - least)[rows], smooth, weights[rows])
        result[rows] += doubt[rows, None] * (supple.clip(least[rows], most[rows]) - result[rows])
    return np.asarray(result + dips)


def _relief(spectra: Array, axis: Array) -> Array:
    """Return the size of the narrow features. At an end, a mere slope would look like one."""
    relief = np.abs(spectra - blurred(spectra, axis, BAND_WIDTH))
    for part in segments(axis):
        own = axis[part]
        relief[:, part] *= np.minimum(own - own[0], own[-1] - own) >= min(2 * BAND_WIDTH, np.ptp(own) / 8)
    return relief


def _beneath(spectra: Array, curves: Array, weights: Array) -> Array:
    """Return, for each spectrum, the mix of curves that lies closest beneath it."""
    mixes = [
        least_squares_within((curves * own) @ curves.T, (curves * own) @ spectrum, curves.T, spectrum)
        for spectrum, own in zip(spectra, weights, strict=True)
    ]
    return np.asarray(mixes @ curves)
