"""Narrows the rotational ambiguity of the unmixing, using the pixels where a component is absent.

Least squares cannot choose between cones of spectra that all enclose the data, and noise pushes its
cone wider than the true one. But the pixels that lack a component lie in a sheet, as thick as the noise,
on the facet opposite it. Each facet is moved onto that sheet. A facet that finds no sheet stays put.
"""

import numpy as np

from ..arrays import Array

# The density of a concentration is taken to be flat above zero, with a peak at zero of this weight:
# a sheet that holds a third of the pixels and is a twentieth as thick as they spread is about so much denser.
SHEET_DENSITY = 20.0
# What it costs to mix one spectrum into another, per squared share.
ANCHOR = 1.0
# Extra thickness of the sheet, relative to the concentrations: wide to find it, then narrow to settle.
BLURS = (0.1, 0.003)
# The squared scale of a logistic distribution, over its variance.
LOGISTIC = 3 / np.pi**2


def settle_facets(amounts: Array, weights: Array, gram: Array, noise: float, n_known: int) -> Array:
    """Return the matrix W for which `amounts @ W` are the better concentrations.

    `amounts` are unconstrained least-squares amounts of spectra with the Gram matrix `gram`, and
    `noise` is the standard deviation of one value of the data. Known spectra come first, and stay.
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
    covariance = LOGISTIC * noise**2 * np.linalg.inv(gram)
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
