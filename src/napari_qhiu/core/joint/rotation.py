"""The choice among spectra that fit equally well.

Least squares cannot choose between cones of spectra that all enclose the data, and noise pushes its cone
wider than the true one. But the pixels that lack a component lie in a sheet, as thick as the noise, on the
facet opposite it, and `settle_facets` moves each facet onto its sheet.

A compound that is always found in a host gives the host no sheet there, and so comes out with some of the
host's spectrum in its own. `purifying_mix` finds how much of that can be taken out.
"""

import numpy as np

from ..arrays import Array, correlations, least_squares_within
from ..axis import blurred

# The density of a concentration is taken to be flat above zero, with a peak at zero of this weight:
# a sheet that holds a third of the pixels and is a twentieth as thick as they spread is about so much denser.
SHEET_DENSITY = 20.0
# What it costs to mix one spectrum into another, per squared share.
ANCHOR = 1.0
# Extra thickness of the sheet, relative to the concentrations: wide to find it, then narrow to settle.
BLURS = (0.1, 0.003)
# The squared scale of a logistic distribution, over its variance.
LOGISTIC = 3 / np.pi**2

# A component is seen to be absent where another is, if it is zero in this share of the other's pixels, and
# the pixels within this share of its usual amount outnumber, by this factor, those in twice as wide a span
# above.
LEAST_ZEROS, NEAR_ZERO, PILE = 0.08, 0.2, 1.6
# Blurs in cm-1. The first takes out noise; what the second takes out is bands, and the third their peaks.
NOISE_BLUR, BANDS_BLUR, PEAKS_BLUR = 3, 60, 20
# A purified spectrum may dip below zero by this share of its height: the baselines are no more exact than
# that.
DIP = 0.03
# A range of amounts allows for dips of up to this share.
DOUBTFUL_DIP = 0.1
# The least band area is approached by so many weighted fits, in which values under this share count alike.
REWEIGHTINGS, FLAT = 8, 0.01
# Purifying is plainly right if the host's peaks cancel to within this share, and leave a few bands that rise
# over twenty times above a flat rest. The difference of two similar proteins is never so flat.
CANCELLED, SPARSE = 0.2, 0.05
# If what is left has its peaks where the host has, by this correlation, it is the host's own band, changed.
SAME_BANDS = 0.9
# Taking out less than this share is within the errors of the baselines.
WORTH_TAKING = 0.1


def settle_facets(amounts: Array, weights: Array, gram: Array, noise: Array, n_known: int) -> Array:
    """Return the matrix W for which `amounts @ W` are the better concentrations.

    `amounts` are unconstrained least-squares amounts of spectra with the Gram matrix `gram`, and
    `noise` is the covariance of their errors. Known spectra come first, and stay.
    """
    from scipy.optimize import minimize

    k = len(gram)
    free = ~np.eye(k, dtype=bool)
    free[:n_known] = False
    if not free.any():
        return np.eye(k)
    weights = weights / weights.sum()
    size = np.sqrt(weights @ amounts**2)
    scaled = np.ascontiguousarray((amounts / size).T)
    gram = gram * size * size[:, None]
    covariance = LOGISTIC * noise / (size * size[:, None])
    stiffness = ANCHOR * np.diag(gram) / np.diag(gram)[:, None]
    # Steps in these units change the cost by similar amounts, which the optimiser needs.
    step = 1 / np.sqrt(stiffness + 1 / (np.diag(covariance) + BLURS[0] ** 2) / 4)

    def mixing(parameters: Array) -> Array:
        change = np.zeros((k, k))
        change[free] = parameters
        return change * step

    def cost(parameters: Array, blur: float) -> tuple[float, Array]:
        change = mixing(parameters)
        matrix = np.eye(k) + change
        spread = covariance @ matrix
        width = np.sqrt((matrix * spread).sum(axis=0) + blur**2)
        heights = (matrix / width).T @ scaled
        log_density, slope = _log_density(heights)
        slope *= weights
        gradient = scaled @ slope.T / width - spread * np.einsum("ij,ij->i", slope, heights) / width**2
        value = np.vdot(stiffness * change, change) - (log_density @ weights).sum()
        return float(value), ((2 * stiffness * change - gradient) * step)[free]

    parameters = np.zeros(free.sum())
    for blur, tolerance in zip(BLURS, (1e-3, 1e-5), strict=True):
        options = {"maxiter": 150, "ftol": 1e-10, "gtol": tolerance, "maxcor": 20}
        parameters = minimize(cost, parameters, (blur,), "L-BFGS-B", jac=True, options=options).x
    return (np.eye(k) + mixing(parameters)) * size / size[:, None]


def _log_density(heights: Array) -> tuple[Array, Array]:
    """Return log(g + SHEET_DENSITY g (1 - g)) and its slope, where g is the logistic step."""
    decay = np.exp(-np.minimum(np.abs(heights), 50))
    inverse = 1 / (1 + decay)
    below = np.where(heights > 0, decay * inverse, inverse)
    peak = 1 + SHEET_DENSITY * below
    return np.minimum(heights, 0) + np.log(peak * inverse), below * (1 - SHEET_DENSITY * (1 - below) / peak)


def possible_hosts(amounts: Array, weights: Array, component: int) -> Array:
    """Return which other components are never seen to be absent where this one is.

    `amounts` are (pixel, component) and not negative, and each pixel stands for `weights` of them.
    """
    totals, own = weights @ amounts, amounts[:, component]
    if not totals[component] > 0:
        return np.zeros(len(totals), bool)
    near = NEAR_ZERO * np.einsum("p,pc,pc->c", weights, amounts, amounts) / np.where(totals > 0, totals, 1)
    share = weights * own**2 / (weights @ own**2)
    zeros, pile, above = (share @ (amounts <= limit) for limit in (0, near, 3 * near))
    has_sheet = (zeros > LEAST_ZEROS) & (pile > PILE * (above - pile))
    return np.asarray(~has_sheet & (totals > 0) & (np.arange(len(totals)) != component))


def purifying_mix(spectrum: Array, hosts: Array, axis: Array) -> Array:
    """Return how much of each host to take from a spectrum, to leave the least bands and none negative."""
    if not len(hosts):
        return np.zeros(0)
    smooth = blurred(np.vstack([spectrum, hosts]), axis, NOISE_BLUR) / spectrum.max()
    bands = smooth - blurred(smooth, axis, BANDS_BLUR)
    rows, mix = np.vstack([smooth[1:].T, -np.eye(len(hosts))]), np.zeros(len(hosts))
    for _ in range(REWEIGHTINGS):
        left = bands[0] - mix @ bands[1:]
        weighted = bands[1:] / np.hypot(left, FLAT * np.abs(left).max() + np.finfo(float).eps)
        room = (smooth[0] + DIP * (smooth[0] - mix @ smooth[1:]).max()).clip(0)
        mix = least_squares_within(weighted @ bands[1:].T, weighted @ bands[0], rows, np.r_[room, 0 * mix])
    return mix.clip(0)


def most_hidden(spectrum: Array, hosts: Array, axis: Array) -> tuple[Array, Array]:
    """Return the most of the hosts that a spectrum could hold: all together, and each alone."""
    smooth = blurred(np.vstack([spectrum, hosts]), axis, NOISE_BLUR) / spectrum.max()
    room, hosts = smooth[0].clip(0) + DOUBTFUL_DIP * smooth[0].max(), smooth[1:]
    alone = 1 / (hosts / room).max(axis=1)
    rows, limits = np.vstack([hosts.T, -np.eye(len(hosts))]), np.r_[room, 0 * alone]
    # Aiming far beyond the constraints makes this as good as a linear program.
    together = least_squares_within(np.eye(len(hosts)), np.full(len(hosts), 100 * alone.max()), rows, limits)
    return together.clip(0), alone


def is_plainly_right(spectrum: Array, taken: Array, axis: Array) -> bool:
    """Say whether taking this from a spectrum needs nobody's judgement."""
    if taken.sum() < WORTH_TAKING * spectrum.sum():
        return False
    both = np.vstack([spectrum - taken, taken])
    left, host = np.abs(blurred(both, axis, NOISE_BLUR) - blurred(both, axis, PEAKS_BLUR))
    cancelled = host[left < CANCELLED * host].sum() > host.sum() / 2
    sparse = np.median(left) < SPARSE * left.max()
    places = blurred(np.array([left, host]), axis, PEAKS_BLUR)
    return bool(cancelled and sparse and correlations(places, places)[0, 1] < SAME_BANDS)
