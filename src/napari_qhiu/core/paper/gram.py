"""The singular values and spectra of all pixels, as eigenvectors of their (band, band) Gram matrix."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import CACHE_VALUES, Array, unit_rows
from ..blocks import engine
from ..blocks.tasks import Task
from ..prepare.study import Study

# So many dominant directions, found from so many pixels, are taken out of a tile before its float32 products.
DOMINANT = 8
PROBE_PIXELS = 48
# Small maps share a Gram matrix, up to this many values.
GROUP_VALUES = 3_000_000
# Pixels that are taken out leave their rounding errors behind. These may be so many times those of a new
# pass, which costs a digit. A cosmic ray can make them far larger.
MOST_ROUNDING = 10
# Mixes of pixels with over this share of the largest power are orthogonal to six digits as they come.
ORTHOGONAL_ABOVE = 1e-10
# The rows of the moments: the Gram matrix, the pixels' sum, and the squares that went into float32 products.
GRAM, SUM, ROUNDED = slice(-2), -2, -1


@dataclass(frozen=True, eq=False)
class Eigen:
    powers: Array
    """The squared singular values, largest first."""
    spectra: Array
    """(pair, band), each of unit length."""
    mean_spectrum: Array
    moments: Array | None = None
    """None if there are fewer pixels than bands."""


def eigen_of(study: Study) -> Eigen:
    """It takes a pass."""
    if study.n_pixels >= len(study.wavenumbers):
        return _from_moments(_moments_of(study), study.n_pixels)
    rows = np.concatenate(list(engine.run(study.matrix().blocks))).astype(float)
    powers, spectra = engine.call(_eigen_of_few, rows)
    return Eigen(powers, _signed(spectra), rows.mean(axis=0))


def eigen_after_masking(study: Study, earlier: Study, eigen: Eigen) -> Eigen:
    """Return `eigen_of(study)`, if possible by reading just the pixels that it lacks of an earlier one."""
    lost = replace(study, masks=[old & ~new for old, new in zip(earlier.masks, study.masks, strict=True)])
    if eigen.moments is None or study.n_pixels < max(lost.n_pixels, len(study.wavenumbers)):
        return eigen_of(study)
    taken = _moments_of(lost)
    taken[ROUNDED] *= -1  # errors add up
    moments = eigen.moments - taken
    new = _from_moments(moments, study.n_pixels)
    return new if moments[ROUNDED].sum() < MOST_ROUNDING * new.powers[DOMINANT:].sum() else eigen_of(study)


def _from_moments(moments: Array, n_pixels: int) -> Eigen:
    powers, spectra = engine.call(_eigen, moments[GRAM])
    return Eigen(powers, _signed(spectra), moments[SUM] / n_pixels, moments)


def _eigen(gram: Array) -> tuple[Array, Array]:
    """Return the eigenvalues, largest first, and the eigenvectors as rows."""
    values, vectors = np.linalg.eigh(gram)
    return values[::-1].clip(0), vectors.T[::-1]


def _eigen_of_few(rows: Array) -> tuple[Array, Array]:
    """With fewer pixels than bands, work within the span of the pixels' spectra."""
    values, mixes = _eigen(rows @ rows.T)
    spectra = unit_rows(np.ascontiguousarray(mixes) @ rows)
    if not values[-1] > ORTHOGONAL_ABOVE * values[0]:
        spectra = np.linalg.qr(spectra.T).Q.T
    return values, spectra


def _signed(spectra: Array) -> Array:
    """The sign is arbitrary: fix it, so that equal data give equal vectors."""
    return np.asarray(spectra * np.sign(np.take_along_axis(spectra, np.abs(spectra).argmax(1)[:, None], 1)))


def _moments_of(study: Study) -> Array:
    grams = 3 * 8 * len(study.wavenumbers) ** 2  # one in the making, and two that wait to be added
    return np.asarray(engine.total([Task(_moments, *group, scratch=grams) for group in _grouped(study)]))


def _grouped(study: Study) -> list[list[Task]]:
    """Return the tiles' rows in groups, since a small map's Gram matrix is larger than the map."""
    groups, matrix, room = list[list[Task]](), study.matrix(), 0
    for block, pixels in zip(matrix.blocks, matrix.pixels, strict=True):
        room -= len(pixels) * matrix.n_bands
        if room < 0:
            groups.append([])
            room = GROUP_VALUES - len(pixels) * matrix.n_bands
        groups[-1].append(block)
    return groups


def _moments(*blocks: Array) -> Array:
    rows = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
    scores, directions, unit = deflate(rows, np.ones(len(rows), bool))
    cross = (np.c_[scores, np.ones(len(rows), rows.dtype)].T @ rows).astype(float)
    scores, directions = scores.astype(float), directions.astype(float)
    half = cross[:-1] + (scores.T @ scores) @ directions / 2
    moments = np.empty((rows.shape[1] + 2, rows.shape[1]))
    np.matmul(np.r_[directions, half].T, np.r_[half, directions], out=moments[GRAM])
    remainder = rows.T @ rows
    moments[GRAM] += remainder
    moments[GRAM] *= unit**2
    moments[ROUNDED] = unit**2 * remainder.diagonal().astype(float)
    moments[SUM] = unit * (cross[-1] + scores.sum(axis=0) @ directions)
    return moments


def deflate(rows: Array, mask: Array) -> tuple[Array, Array, float]:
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
