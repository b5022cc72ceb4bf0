"""Small simulated data with known truth, shared by the core's tests."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.optimize import linear_sum_assignment

from napari_qhiu import core


def band_spectra(rng, count, axis):
    """Return spectra of mean 1, each of eight Gaussian bands."""
    centres = rng.uniform(axis[0] + 30, axis[-1] - 30, (count, 8, 1))
    widths, heights = rng.uniform(10, 25, (count, 8, 1)), rng.uniform(0.2, 1, (count, 8, 1))
    spectra = (heights * np.exp(-(((axis - centres) / widths) ** 2) / 2)).sum(axis=1)
    return spectra / spectra.mean(axis=1, keepdims=True)


def texture(rng, shape, width=2.0):
    field = gaussian_filter(rng.normal(size=shape), width, mode="wrap")
    return field / field.std()


def study(seed=0, shapes=((22, 30), (27, 19)), count=3, bands=200, fluorescence=5.0, noise=0.05, dtype=float):
    """Return cubes, the true (count, band) spectra, and the true maps."""
    rng = np.random.default_rng(seed)
    axis = np.linspace(600, 1800, bands)
    spectra = band_spectra(rng, count, axis)
    cubes, maps = [], []
    for index, shape in enumerate(shapes):
        amounts = np.stack([(texture(rng, shape) + 0.4).clip(0) for _ in range(count)], axis=-1)
        height = fluorescence * np.exp(0.3 * texture(rng, shape, 4))[..., None]
        background = height * np.exp(-(((axis - 1100) / 700) ** 2) / 2)
        data = amounts @ spectra + background + noise * rng.normal(size=(*shape, bands))
        cubes.append(core.Cube(data.astype(dtype), axis, f"S{index}", (1.0, 2.0)))
        maps.append(amounts)
    return cubes, spectra, maps


def noisy_matrix(seed, pixels, bands, count, noise=0.05, dtype=float):
    """Return a (pixel, band) matrix, with its true amounts and spectra."""
    rng = np.random.default_rng(seed)
    spectra = band_spectra(rng, count, np.linspace(600, 1800, bands))
    amounts = (rng.normal(size=(pixels, count)) + 0.3).clip(0)
    matrix = amounts.astype(dtype) @ spectra.astype(dtype)
    matrix += noise * rng.standard_normal(matrix.shape, dtype)
    return matrix, amounts, spectra


def flat(arrays):
    return np.concatenate([np.asarray(array).reshape(-1, array.shape[-1]) for array in arrays])


def concentration_error(maps, truth):
    """Return the relative error of maps, once matched to the truth and scaled to a mean total of 1."""
    found, truth = flat(maps), flat(truth)
    count = truth.shape[1]
    found = found[:, linear_sum_assignment(-np.corrcoef(truth.T, found.T)[:count, count:])[1]]
    truth = truth / truth.sum(axis=1).mean()
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


def kkt_violations(matrix, amounts, spectra):
    """Return how far the amounts, and each spectrum, are from the conditions for a minimum."""
    matrix, amounts = matrix.astype(float), amounts.astype(float)
    residual = amounts @ spectra - matrix

    def violation(values, gradient, scale):
        return np.linalg.norm(np.where(values > 0, gradient, gradient.clip(None, 0)), axis=1) / scale

    by_pixel = violation(amounts, residual @ spectra.T, np.linalg.norm(matrix @ spectra.T, axis=1).mean())
    return by_pixel.max(), violation(
        spectra, amounts.T @ residual, np.linalg.norm(amounts.T @ matrix, axis=1)
    )
