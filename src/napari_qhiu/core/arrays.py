"""The kinds of array that the core passes around, and the few operations on rows that all steps share."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# Anything with `shape`, `dtype` and NumPy slicing: an ndarray, a memory map, a Zarr or Dask array.
Sliceable: TypeAlias = Any

# Blocks of this many values stay in the processor's cache from one operation to the next.
CACHE_VALUES = 200_000
# A variance under this share of the mean square is rounding error: the values are constant.
_CONSTANT = 1e-12


def unit_rows(rows: Array) -> Array:
    """Scale each row to length 1. Rows of zeros stay so."""
    lengths = np.sqrt(np.einsum("...j,...j->...", rows, rows))[..., None]
    return np.asarray(rows / np.where(lengths > 0, lengths, 1))


def orthonormal(rows: Array, cutoff: float = 1e-9) -> Array:
    """Return orthonormal rows with the same span, less directions under `cutoff` of the largest."""
    if not len(rows):
        return rows
    _, values, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[values > cutoff * values[0]]


def without(rows: Array, directions: Array) -> Array:
    """Return rows less their part in the span of orthonormal directions."""
    return rows - (rows @ directions.T) @ directions


def pearson(count: Any, a: Array, b: Array, aa: Array, bb: Array, ab: Array) -> Array:
    """Return Pearson's r from the sums over pairs (a, b), or NaN where either side is constant."""
    count = np.maximum(count, 1)
    spread_a, spread_b = aa - a**2 / count, bb - b**2 / count
    varies = (spread_a > _CONSTANT * aa) & (spread_b > _CONSTANT * bb)
    spread = np.sqrt(np.where(varies, spread_a, np.nan)) * np.sqrt(np.where(varies, spread_b, np.nan))
    return np.asarray(((ab - a * b / count) / spread).clip(-1, 1))


def correlations(first: Array, second: Array) -> Array:
    """Return Pearson's r of each row of the first with each of the second; 0 for a constant row."""
    # About one of its own values, a constant row is exactly zero.
    a, b = (np.asarray(rows, float) - rows[:, :1] for rows in (first, second))
    sums = a.sum(axis=1)[:, None], b.sum(axis=1), (a**2).sum(axis=1)[:, None], (b**2).sum(axis=1)
    return np.nan_to_num(pearson(a.shape[1], *sums, a @ b.T))


def least_squares_within(gram: Array, products: Array, rows: Array, limits: Array) -> Array:
    """Return the x that minimises x·gram·x / 2 - products·x while `rows @ x <= limits`, as some x must.

    In terms that make `gram` the identity, it is the shortest step from the free minimum into the
    constraints. That is found through its dual, by non-negative least squares (Lawson and Hanson).
    """
    from scipy.optimize import nnls

    values, vectors = np.linalg.eigh(gram)
    root = vectors / np.sqrt(values.clip(_CONSTANT * values[-1] + np.finfo(float).tiny))
    free = root @ (products @ root)
    system = unit_rows(np.c_[rows @ root, limits - rows @ free]).T
    if not (size := -system[-1].min()) > 0:
        return np.asarray(free)
    system[-1] /= size
    last = np.eye(len(system))[-1]
    dual = -system @ nnls(-system, last, maxiter=10 * len(rows))[0] - last
    return np.asarray(free - size * root @ dual[:-1] / dual[-1])


def noise_level(noise_values: Array, n_pixels: int, n_bands: int) -> float:
    """Return the noise of one value, from the largest singular values of noise (Marchenko and Pastur)."""
    return float(np.median(noise_values[:9])) / (n_pixels**0.5 + n_bands**0.5) if len(noise_values) else 0.0
