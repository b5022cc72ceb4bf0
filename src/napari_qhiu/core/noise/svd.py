"""The singular value decomposition of all samples together, and each pair's autocorrelation.

The right vectors are the eigenvectors of the (band, band) Gram matrix. The left ones are never stored.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..background.bottom_fit import CACHE_VALUES
from ..blocks import engine
from ..blocks.tasks import Task
from ..prepare.matrix import study_matrix
from ..prepare.study import Study
from ..progress import Reporter
from .autocorrelation import correlation, pixel_pair_sums, spectral_autocorrelation

# How many dominant directions are taken out of a tile before its float32 products.
DOMINANT = 8
PROBE_PIXELS = 48
# A Gram matrix resolves singular values down to this share of the largest.
RESOLUTION = 1e-7


@dataclass(frozen=True, eq=False)
class Decomposition:
    singular_values: Array
    spectra: Array
    """(pair, band), each of unit length."""
    spectral_r: Array
    spatial_r: Array
    mean_spectrum: Array
    shifts: tuple[int, int, int]

    @property
    def resolved(self) -> Array:
        """Which pairs are more than rounding error."""
        return self.singular_values > RESOLUTION * self.singular_values[0]


def decompose(study: Study, shifts: tuple[int, int, int], reporter: Reporter) -> Decomposition:
    tiles = study.tiles
    if study.n_pixels < len(study.wavenumbers):
        rows = np.concatenate(list(engine.run(study_matrix(study).blocks, reporter.part(0, 0.1)))).astype(
            float
        )
        values, spectra = engine.call_here(Task(_eigen_of_few, rows), reporter.part(0.1, 0.4))
        mean = rows.mean(axis=0)
    else:
        moments = engine.total(
            [Task(_moments, study.read(t), study.mask(t)) for t in tiles], reporter.part(0, 0.38)
        )
        values, spectra = engine.call_here(Task(_eigen, moments[:-1]), reporter.part(0.38, 0.4))
        mean = moments[-1] / study.n_pixels
    pairs = len(values)
    # The sign is arbitrary: fix it, so that equal data give equal vectors.
    spectra = spectra * np.sign(spectra[np.arange(pairs), np.abs(spectra).argmax(axis=1)])[:, None]
    columns = np.ascontiguousarray(spectra.T, dtype=study.dtype)
    tasks = []
    for tile in tiles:
        if not study.scattered(tile.sample):
            outer = tile.grown(0, shifts[1], shifts[2], study.masks[tile.sample].shape)
            tasks.append(
                Task(_pair_sums, study.read(outer), study.mask(outer), tile.shape, shifts[1:], columns)
            )
    sums = engine.total(tasks, reporter.part(0.4, 1)) if tasks else np.zeros((2, 6, pairs))
    return Decomposition(
        np.sqrt(values.clip(0)),
        spectra,
        spectral_autocorrelation(spectra, study.segments, shifts[0]),
        np.fmax(correlation(sums[0]), correlation(sums[1])),
        mean,
        shifts,
    )


def _eigen(gram: Array) -> tuple[Array, Array]:
    """Return the eigenvalues, largest first, and the eigenvectors as rows."""
    values, vectors = np.linalg.eigh(gram)
    return values[::-1], vectors.T[::-1]


def _eigen_of_few(rows: Array) -> tuple[Array, Array]:
    """With fewer pixels than bands, work within the span of the pixels' spectra."""
    span, triangle = np.linalg.qr(rows.T)
    values, vectors = _eigen(triangle @ triangle.T)
    return values, np.ascontiguousarray(vectors) @ span.T


def _deflate(rows: Array, mask: Array) -> tuple[Array, Array, float]:
    """Write rows as `unit * (remainder + scores @ directions)`, leaving the small remainder in `rows`.

    Fluorescence can be 1,000 times the signal. Taken out first, it does not swamp float32 products.
    """
    used = np.flatnonzero(mask)
    probe = rows[used[np.linspace(0, len(used) - 1, min(PROBE_PIXELS, len(used))).astype(int)]].astype(float)
    unit = 2.0 ** np.ceil(np.log2(np.abs(probe).max() or 1))
    mixes = np.linalg.eigh(probe @ probe.T)[1][:, ::-1][:, :DOMINANT]
    directions = np.ascontiguousarray(np.linalg.qr(probe.T @ mixes)[0].T, dtype=rows.dtype)
    scores = np.empty((len(rows), len(directions)), rows.dtype)
    step = max(CACHE_VALUES // rows.shape[1], 1)
    for start in range(0, len(rows), step):
        piece = rows[start : start + step]
        piece *= rows.dtype.type(1 / unit)
        piece -= np.matmul(piece, directions.T, out=scores[start : start + step]) @ directions
    return scores, directions, float(unit)


def _moments(tile: Array, mask: Array) -> Array:
    """Return a tile's Gram matrix, with the sum of its spectra as one more row."""
    rows = tile.reshape(mask.size, -1)
    scores, directions, unit = _deflate(rows, mask)
    cross = (np.c_[scores, np.ones(len(rows), rows.dtype)].T @ rows).astype(float)
    scores, directions = scores.astype(float), directions.astype(float)
    half = cross[:-1] + (scores.T @ scores) @ directions / 2
    moments = np.empty((rows.shape[1] + 1, rows.shape[1]))
    np.matmul(np.r_[directions, half].T, np.r_[half, directions], out=moments[:-1])
    moments[:-1] += rows.T @ rows
    moments[:-1] *= unit**2
    moments[-1] = unit * (cross[-1] + scores.sum(axis=0) @ directions)
    return moments


def _pair_sums(
    tile: Array, mask: Array, shape: tuple[int, int], shifts: tuple[int, int], columns: Array
) -> Array:
    rows = tile.reshape(mask.size, -1)
    scores, directions, unit = _deflate(rows, mask)
    maps = rows @ columns
    leak = (directions.astype(float) @ columns).astype(rows.dtype)
    step = max(CACHE_VALUES // rows.shape[1], 1)
    for start in range(0, len(rows), step):
        maps[start : start + step] += scores[start : start + step] @ leak
    sums = pixel_pair_sums(maps.reshape(*mask.shape, -1), mask, shape, shifts)
    return sums * unit ** np.array([0, 1, 1, 2, 2, 2])[:, None]
