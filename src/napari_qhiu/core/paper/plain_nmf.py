"""Q-US/PS-NMF of a plain matrix."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Sliceable
from ..blocks import engine
from ..blocks.matrix import Matrix
from ..blocks.tasks import Input, Task, Window
from ..blocks.tiles import TILE_VALUES
from ..errors import QhiuError, announce
from ..progress import Progress, stage
from ..result import Restart
from ..settings import Settings
from .nmf.components import check_counts, doubts, normalise, twins
from .nmf.fit import factorise
from .nmf.sample import rank_rows

_DEFAULTS = Settings()


@dataclass(frozen=True, eq=False)
class Factorisation:
    """`concentrations @ spectra` approximates the matrix. The largest component comes first."""

    concentrations: Array
    """(pixel, component). The mean of their total is 1."""
    spectra: Array
    """(component, band). All have the same sum."""
    error: float
    """|matrix - concentrations @ spectra| / |matrix|."""
    known_positions: list[int]
    """Where each known spectrum is among the components."""
    restarts: tuple[Restart, ...]
    converged: bool
    residual_map: Array
    """(pixel,): the residual's root mean square over bands."""
    residual_spectrum: Array
    """(band,): its root mean square over pixels."""
    warnings: list[str]


def nmf(
    matrix: Sliceable,
    n_components: int,
    known: ArrayLike | None = None,
    replicates: int = _DEFAULTS.replicates,
    seed: int = _DEFAULTS.seed,
    *,
    initial: ArrayLike | None = None,
    max_iterations: int = _DEFAULTS.max_iterations,
    max_seconds: float | None = _DEFAULTS.max_seconds,
    tolerance: float = _DEFAULTS.tolerance,
    progress: Progress | None = None,
) -> Factorisation:
    """Split a matrix into non-negative concentrations and spectra.

    Parameters
    ----------
    matrix : (pixel, band) array
        Finite values; NumPy, memory-mapped, Zarr or Dask.
    n_components : int
        Up to 40, known spectra included.
    known : (n_known, band) array, optional
        Spectra that keep their shape.
    replicates, seed, max_iterations, max_seconds, tolerance
        As in `Settings`.
    initial : (n, band) array, optional
        A guess at some or all of the unknown spectra, from which the first restart begins.
    progress : callable, optional
        Is given a `Step` several times a second, and may raise `Cancelled`.

    Returns
    -------
    Factorisation
        With `concentrations`, `spectra` and their relative `error`.

    Raises
    ------
    QhiuError
        If the matrix is not finite, or is too small for the components, or known spectra do not fit it.

    Examples
    --------
    >>> amounts = np.array([[3.0, 0], [0, 1], [1, 1]])
    >>> found = nmf(amounts @ [[1, 0, 1, 0], [0, 1, 0, 1]], 2)
    >>> (2 * found.concentrations).round(3)
    array([[3., 0.],
           [0., 1.],
           [1., 1.]])
    """
    settings = Settings(
        n_components,
        replicates=replicates,
        seed=seed,
        max_iterations=max_iterations,
        max_seconds=max_seconds,
        tolerance=tolerance,
    )
    blocks = _in_blocks(matrix if hasattr(matrix, "dtype") else np.asarray(matrix))
    fixed, guess = _spectra(known, "known", blocks.n_bands), _spectra(initial, "initial", blocks.n_bands)
    check_counts(n_components, len(fixed), len(guess), blocks.n_rows, blocks.n_bands)
    if repeated := twins(fixed):
        raise QhiuError(f"Known spectra {repeated[0][0]} and {repeated[0][1]} are the same. Give each once.")
    with engine.working(progress), stage("Unmixing", passes=4):
        solution = factorise(blocks, rank_rows(blocks, n_components, seed), fixed, guess.clip(0), settings)
    fit = solution.fit
    components = normalise(fit, fit.spectra, np.ones(blocks.n_bands), n_components)
    warnings = doubts(components, [f"Component {i + 1}" for i in range(n_components)], solution.converged)
    announce(warnings)
    return Factorisation(
        np.concatenate(components.amounts),
        components.spectra,
        fit.error(),
        np.argsort(components.order)[: len(fixed)].tolist(),
        solution.search.restarts if solution.search else (),
        solution.converged,
        fit.unit * np.sqrt(np.concatenate(fit.row_squares) / blocks.n_bands),
        fit.unit * np.sqrt(fit.band_squares / blocks.n_rows),
        warnings,
    )


def _in_blocks(matrix: Sliceable) -> Matrix:
    if len(matrix.shape) != 2 or 0 in matrix.shape or matrix.dtype.kind not in "iuf":
        raise QhiuError(
            f"nmf: the matrix must hold real numbers as (pixel, band), not {matrix.dtype} as {matrix.shape}."
        )
    rows, bands = matrix.shape
    dtype = np.float32 if np.result_type(np.float32, matrix.dtype) == np.float32 else np.float64
    source, step = Input(matrix), max(TILE_VALUES // bands, 1)
    spans = [slice(start, min(start + step, rows)) for start in range(0, rows, step)]
    blocks = [Task(np.asarray, Window(source, (span,)), dtype) for span in spans]
    return Matrix(blocks, [np.arange(span.start, span.stop, dtype=np.int32) for span in spans], bands)


def _spectra(values: ArrayLike | None, name: str, bands: int) -> Array:
    if values is None or not np.size(values):
        return np.empty((0, bands))
    spectra = np.atleast_2d(np.asarray(values, dtype=float))
    if spectra.shape[1:] != (bands,):
        raise QhiuError(
            f"nmf: {name} has shape {spectra.shape}, but must be (spectrum, {bands}) like the matrix."
        )
    if not np.isfinite(spectra).all() or not (spectra > 0).any(axis=1).all():
        raise QhiuError(f"nmf: each spectrum in {name} must be finite, and positive somewhere.")
    return spectra
