"""Dim data: each pixel borrows from its neighbours as far as its noise calls for.

A pixel is predicted from the rings around it. How far it is off is partly noise and partly its own, and the
share that is noise, in the data at large, is taken away (Wiener's filter). A pixel that is further off than
noise explains, such as an edge or a droplet, stays as it is, and is kept out of its neighbours' predictions.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, without
from ..blocks import engine
from ..blocks.matrix import Matrix, Transform
from ..blocks.tasks import Task
from ..compiled import kernel
from ..paper.nmf.sample import Ranking
from ..prepare.study import Study

# Data are dim if noise is over this share of the patterns that the components span. Maps then correlate with
# the truth at under about 0.985.
DIM = 0.2
# The squared distances at which the rings end. Pixels further off add nothing.
RINGS = (1, 2, 5, 10, 20)
# The rings' weights need this many pixels with neighbours, for each pattern.
LEAST_PIXELS = 8
# In deviations of what is usual: from the first a pixel borrows less, and from the second not at all.
UNUSUAL, APART = 4, 8
# The mean of nine such deviations counts this many times: less than 3, since neighbours miss together.
COHERENT = 2
# A sample's noise is measured on (so many squares, of this side). A small map is read once: a cohort has
# many.
NOISE_PATCHES, NOISE_PATCH, SMALL_MAP = (4, 5), (1, 12), 1000
# Maps are worked on in strips of about this many values.
STRIP_VALUES = 2_000_000

_REACH = int(np.sqrt(RINGS[-1]))
_OFFSETS = np.array(
    [
        (dy, dx, np.searchsorted(RINGS, dy**2 + dx**2))
        for dy in range(-_REACH, _REACH + 1)
        for dx in range(-_REACH, _REACH + 1)
        if 0 < dy**2 + dx**2 <= RINGS[-1]
    ]
)


@dataclass(frozen=True, eq=False)
class Pooling:
    matrix: Matrix
    """The scores, pooled."""
    before: Array
    """(score, score): the covariance of their noise."""
    after: Array

    def pixels_worth(self, spectra: Array) -> Array:
        """Return how many pixels would have to be averaged to lower each spectrum's noise as much."""
        to_amounts = _basis(self.matrix) @ np.linalg.pinv(spectra)
        before, after = (
            ((noise @ to_amounts) * to_amounts).sum(axis=0) for noise in (self.before, self.after)
        )
        return np.asarray(np.divide(before, after, out=np.ones(len(before)), where=after > 0))


@dataclass(frozen=True, eq=False)
class _Filter:
    """In `scores @ turn` the noise is white and of size 1, and the directions vary independently."""

    turn: Array
    rings: Array
    """(ring, direction): the weights of the prediction."""
    own: Array
    """(direction,): the variance of what it misses, without noise..."""
    noisy: Array
    """...and what noise of size 1 adds to that."""


def noise_variances(study: Study, signal: Array) -> Array:
    """Return (sample, band): the variance of what orthonormal spectra leave of a few pixels."""
    tiles = [
        tile
        for sample, mask in enumerate(study.masks)
        for tile in study.patches(sample, *(NOISE_PATCH if mask.size < SMALL_MAP else NOISE_PATCHES))
    ]
    tasks = [Task(_squares_left, study.read(tile), study.mask(tile), signal) for tile in tiles]
    sums, counts = np.zeros((len(study.masks), signal.shape[1])), np.zeros((len(study.masks), 1))
    for tile, squares in zip(tiles, engine.gather(tasks), strict=True):
        sums[tile.sample] += squares
        counts[tile.sample] += study.mask(tile).sum()
    # The spectra were fitted to these pixels too, and took up some of their noise.
    free = max(1 - len(signal) / signal.shape[1], 0) * max(1 - len(signal) / study.n_pixels, 0)
    return sums / counts.clip(1) / (free or np.inf)


def pool(
    study: Study, matrix: Matrix, ranking: Ranking, variances: Array, smooth: Array, n_components: int
) -> Pooling | None:
    """Return the scores pooled, or None if they are bright, or too few have neighbours."""
    assert matrix.transform.basis is not None
    basis, counts = matrix.transform.basis.astype(float), np.array([mask.sum() for mask in study.masks])
    variance = counts @ variances / counts.sum()
    noise = (basis * variance) @ basis.T
    patches = [tile for tile in study.patches() if not study.scattered(tile.sample)]
    enough = sum(study.mask(tile).sum() for tile in patches) >= LEAST_PIXELS * len(basis)
    if not (enough and variance.all() and _dimness(matrix, ranking, noise, smooth, n_components) > DIM):
        return None
    maps = study.to_maps(list(matrix.map(_as_stored)))
    sizes = variances @ (basis**2).sum(axis=0) / np.trace(noise)
    design = _design([(maps[tile.sample][tile.box], study.mask(tile)) for tile in patches], noise)
    grids = [sample for sample in range(len(maps)) if not study.scattered(sample)]
    tasks = [Task(_pool_map, maps[sample], study.masks[sample], design, sizes[sample]) for sample in grids]
    removed = sum(engine.run_here(tasks)) / counts.sum()
    back = np.linalg.inv(design.turn)
    blocks = [maps[tile.sample][tile.box][study.mask(tile)] for tile in study.tiles]
    return Pooling(replace(matrix, blocks=blocks), noise, (back.T * (1 - removed)) @ back)


def _basis(matrix: Matrix) -> Array:
    basis, bands = matrix.transform.basis, matrix.transform.bands
    assert basis is not None
    return (basis if bands is None else basis[:, bands]).astype(float)


def _dimness(matrix: Matrix, ranking: Ranking, noise: Array, smooth: Array, n_components: int) -> float:
    """Return the root mean square, over the strongest patterns of bands, of the share that is noise."""
    weights, sharp = ranking.weights(len(ranking.rows)), without(_basis(matrix), smooth)
    scores = (
        replace(matrix, transform=Transform()).take(ranking.rows) * np.sqrt(weights / weights.sum())[:, None]
    )
    _, values, patterns = np.linalg.svd(np.linalg.qr(scores, mode="r") @ sharp, full_matrices=False)
    to_pattern = sharp @ patterns[:n_components].T
    noisy = ((noise @ to_pattern) * to_pattern).sum(axis=0)
    return float(
        np.sqrt(np.mean(noisy / np.maximum(values[:n_components] ** 2, noisy + np.finfo(float).tiny)))
    )


def _design(patches: list[tuple[Array, Array]], noise: Array) -> _Filter:
    whiten = np.linalg.inv(np.linalg.cholesky(noise)).T
    misses = np.array(
        [
            np.concatenate([_misses(scores @ whiten, mask, mask, weights)[mask] for scores, mask in patches])
            for weights in np.eye(len(RINGS))[:, :, None].repeat(len(noise), axis=2)
        ]
    )
    rotation = np.linalg.eigh(misses[0].T @ misses[0])[1]
    misses = misses @ rotation
    usual = np.ones(misses.shape[1], bool)
    for _ in range(2):  # the second time without the edges, which would make every pixel look its own
        # The weights that add up to 1 and miss least. A ridge of one pixel's noise serves absent rings.
        products = np.einsum("rpd,spd->drs", misses[:, usual], misses[:, usual]) + np.eye(len(RINGS))
        rings = np.linalg.inv(products).sum(axis=2).T
        rings /= rings.sum(axis=0)
        noisy = 1 + (rings**2).T @ (1 / np.bincount(_OFFSETS[:, 2]))
        missed = np.einsum("rpd,rd->pd", misses, rings)
        variance = np.maximum((missed[usual] ** 2).mean(axis=0), noisy)
        usual = _deviations(missed, variance) < UNUSUAL
    return _Filter(whiten @ rotation, rings, variance - noisy, noisy)


def _deviations(misses: Array, variance: Array) -> Array:
    """Return how far each pixel's misses exceed what is usual."""
    return np.asarray((misses**2 @ (1 / variance) - len(variance)) / np.sqrt(2 * len(variance)))


def _pool_map(scores: Array, mask: Array, design: _Filter, size: float) -> Array:
    """Pool a (y, x, score) map in place. Return how much noise variance that took from each direction."""
    from scipy.ndimage import uniform_filter

    count, back = len(design.own), np.linalg.inv(design.turn)
    usual = design.own + size * design.noisy
    step, margin = max(STRIP_VALUES // scores[0].size, 4 * _REACH), 2 * _REACH + 1
    removed, above = np.zeros(count), np.empty((0, *scores.shape[1:]))
    for top in range(0, len(scores), step):
        values = np.concatenate([above, scores[top : top + step + margin] @ design.turn])
        inside = np.ascontiguousarray(mask[top - len(above) : top + step + margin])
        own, lending = slice(len(above), len(above) + step), inside
        for _ in range(2):
            misses = _misses(values, inside, lending, design.rings)
            deviations = _deviations(misses, usual)
            lending = inside & (deviations < APART)
        # An edge too faint to show in one pixel shows in nine.
        together = COHERENT * uniform_filter(deviations.clip(None, APART) * inside, 3, mode="constant")
        trust = np.interp(np.maximum(deviations, together)[own], (UNUSUAL, APART), (1, 0)) * misses[own].any(
            axis=2
        )
        scores[top : top + step] -= (trust[..., None] * misses[own] * (size / usual)) @ back
        removed += (trust * (2 - trust)).sum() * size**2 / usual
        above = values[own][-margin:]
    return removed


def _misses(values: Array, mask: Array, lending: Array, rings: Array) -> Array:
    misses = np.zeros(values.shape)
    _fill_misses(values, np.ascontiguousarray(mask), np.ascontiguousarray(lending), _OFFSETS, rings, misses)
    return misses


@kernel
def _fill_misses(
    values: Array, mask: Array, lending: Array, offsets: Array, rings: Array, misses: Array
) -> None:
    """Find each value less its prediction. The mean of all neighbours stands in for an empty ring."""
    height, width, depth = values.shape
    sums, counts = np.empty(rings.shape), np.empty(len(rings))
    for y in range(height):
        for x in range(width):
            if not mask[y, x]:
                continue
            sums[:], counts[:] = 0, 0
            for i in range(len(offsets)):
                v, u, ring = y + offsets[i, 0], x + offsets[i, 1], offsets[i, 2]
                if 0 <= v < height and 0 <= u < width and lending[v, u]:
                    counts[ring] += 1
                    for j in range(depth):
                        sums[ring, j] += values[v, u, j]
            total = counts.sum()
            for j in range(depth if total else 0):
                overall, predicted = sums[:, j].sum() / total, 0.0
                for ring in range(len(rings)):
                    predicted += rings[ring, j] * (sums[ring, j] / counts[ring] if counts[ring] else overall)
                misses[y, x, j] = values[y, x, j] - predicted


def _as_stored(rows: Array, transform: Transform) -> Array:
    return rows


def _squares_left(tile: Array, mask: Array, signal: Array) -> Array:
    return np.asarray((without(tile[mask].astype(float), signal) ** 2).sum(axis=0))
