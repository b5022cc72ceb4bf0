"""How far each singular spectrum, and each singular map, correlates with itself when it is shifted."""

from operator import getitem

import numpy as np

from ..arrays import Array, pearson
from ..blocks import engine
from ..blocks.tasks import Stored, Task, add_up
from ..blocks.tiles import Tile
from ..compiled import kernel
from ..prepare.study import PATCH_SIDE, Study
from .gram import deflate

# A tile's maps overwrite its spectra this many rows at a time, which is enough for BLAS's full speed.
PRODUCT_ROWS = 768
# So many patches, of 20,000 pixels in all, give the correlation of a map of noise to within about 0.01.
PATCHES = 36
SAMPLED_PIXELS = PATCHES * PATCH_SIDE**2
# The sums over pairs (a, b) that a correlation needs.
COUNT, A, B, AA, BB, AB = range(6)

Steps = tuple[tuple[int, int], ...]


def spectral_autocorrelation(spectra: Array, segments: Array, shift: int) -> Array:
    """Return |r| for each (spectrum, band) row. No pair of bands spans two intervals."""
    sums = np.zeros((6, len(spectra)))
    paired = segments[shift:] == segments[:-shift]
    _add_band_pairs(np.ascontiguousarray(spectra), paired, shift, sums)
    return _correlation(sums)


def spatial_autocorrelation(study: Study, spectra: Array, shifts: tuple[int, ...]) -> Array:
    """Return the larger |r| of each spectrum's map, shifted along y and along x. It takes a slow pass."""
    columns = _columns(study, spectra)
    tasks = [Task(_pair_sums, *_around(study, tile, shifts), columns) for tile in study.tiles]
    return _larger(engine.total(tasks))


def sampled_autocorrelation(
    study: Study, spectra: Array, powers: Array, shifts: tuple[int, ...]
) -> tuple[Array, Array]:
    """Return `spatial_autocorrelation` as some patches show it, and the most that all pixels could give.

    Call sqrt(AA BB) - |AB|, about the means, the roughness of a piece of a map. The whole has at least the
    sum of its pieces', and at most (1 - |r|) times its power. Half of the pieces are as rough as the median
    patch, and that caps |r| whatever the other half holds, such as a crystal that no patch has met.
    """
    columns, patches = _columns(study, spectra), study.patches(number=PATCHES)
    sums = np.array(engine.gather([Task(_pair_sums, *_around(study, p, shifts), columns) for p in patches]))
    count, a, b, aa, bb, ab = np.moveaxis(sums, 2, 0)
    count = count.clip(1)
    roughness = np.sqrt((aa - a * a / count).clip(0)) * np.sqrt((bb - b * b / count).clip(0))
    roughness -= np.abs(ab - a * b / count)
    pixels = np.array([study.mask(patch).sum() for patch in patches])[:, None, None]
    least = np.median(roughness / pixels, axis=0).min(axis=0) * study.n_pixels / 2
    estimate = _larger(sums.sum(axis=0))
    return estimate, np.fmax(1 - least / np.where(powers > 0, powers, np.inf), estimate)


def autocorrelation_and_scores(
    study: Study, spectra: Array, shifts: tuple[int, ...], scored: Array
) -> tuple[Array, list[Task]]:
    """Return `spatial_autocorrelation` of a few spectra, and the blocks of scores on those `scored` of them.

    One quick pass gives both.
    """
    columns = _columns(study, spectra)
    both = [Stored(Task(_sums_and_scores, *_around(study, t, shifts), columns, scored)) for t in study.tiles]
    engine.store(both)
    sums = add_up(engine.gather([Task(getitem, item, 0) for item in both]))
    return _larger(sums), [Task(getitem, item, 1) for item in both]


def _columns(study: Study, spectra: Array) -> Array:
    return np.ascontiguousarray(spectra.T, dtype=study.dtype)


def _around(study: Study, tile: Tile, shifts: tuple[int, ...]) -> tuple[object, ...]:
    """Return a tile with the pixels that it pairs with, their mask, its own shape, and the (y, x) steps."""
    down, right = shifts
    outer = tile.grown(0, down, right, study.masks[tile.sample].shape)
    steps = () if study.scattered(tile.sample) else ((down, 0), (0, right))
    return study.read(outer), study.mask(outer), tile.shape, steps


def _larger(sums: Array) -> Array:
    return np.asarray(np.fmax(_correlation(sums[0]), _correlation(sums[1])))


def _correlation(sums: Array) -> Array:
    """Return |r|, or NaN where there are under three pairs or nothing varies."""
    return np.where(sums[COUNT] > 2, np.abs(pearson(*sums)), np.nan)


def _pair_sums(tile: Array, mask: Array, shape: tuple[int, int], steps: Steps, columns: Array) -> Array:
    """Return `_sums_of` all of a tile's maps, precise even for those that are a millionth of the first."""
    if not steps:
        return np.zeros((2, 6, columns.shape[1]))
    rows = tile.reshape(mask.size, -1)
    scores, directions, unit = deflate(rows, mask)
    leak = (directions.astype(float) @ columns).astype(rows.dtype)
    maps = rows if columns.shape[1] == rows.shape[1] else np.empty((len(rows), columns.shape[1]), rows.dtype)
    for start in range(0, len(rows), PRODUCT_ROWS):
        part = slice(start, start + PRODUCT_ROWS)
        np.add(rows[part] @ columns, scores[part] @ leak, out=maps[part])
    sums = _sums_of(maps.reshape(*mask.shape, -1), mask, shape, steps)
    return sums * unit ** np.array([0, 1, 1, 2, 2, 2])[:, None]


def _sums_and_scores(
    tile: Array, mask: Array, shape: tuple[int, int], steps: Steps, columns: Array, scored: Array
) -> tuple[Array, Array]:
    own = slice(shape[0]), slice(shape[1])
    if not steps:
        return np.zeros((2, 6, columns.shape[1])), (tile @ columns[:, scored])[own][mask[own]]
    maps = (tile.reshape(mask.size, -1) @ columns).reshape(*mask.shape, -1)
    return _sums_of(maps, mask, shape, steps), maps[own].take(scored, axis=2)[mask[own]]


def _sums_of(maps: Array, mask: Array, shape: tuple[int, int], steps: Steps) -> Array:
    """Return the (direction, sum, map) sums of (y, x, map) values, over pairs that start within `shape`."""
    sums = np.zeros((2, 6, maps.shape[2]))
    for direction, (down, right) in enumerate(steps):
        _add_pixel_pairs(maps, np.ascontiguousarray(mask), *shape, down, right, sums[direction])
    return sums


@kernel
def _add_band_pairs(spectra: Array, paired: Array, shift: int, sums: Array) -> None:
    for row in range(len(spectra)):
        first, second = spectra[row], spectra[row, shift:]
        n = sum_a = sum_b = aa = bb = ab = 0.0
        for j in range(len(paired)):
            weight = np.float64(paired[j])
            a, b = weight * first[j], weight * second[j]
            n, sum_a, sum_b = n + weight, sum_a + a, sum_b + b
            aa, bb, ab = aa + a * a, bb + b * b, ab + a * b
        sums[COUNT, row], sums[A, row], sums[B, row] = n, sum_a, sum_b
        sums[AA, row], sums[BB, row], sums[AB, row] = aa, bb, ab


@kernel
def _add_pixel_pairs(
    maps: Array, mask: Array, rows: int, columns: int, down: int, right: int, sums: Array
) -> None:
    sum_a, sum_b, aa, bb, ab = sums[A], sums[B], sums[AA], sums[BB], sums[AB]
    pairs = 0
    for y in range(min(rows, maps.shape[0] - down)):
        for x in range(min(columns, maps.shape[1] - right)):
            if mask[y, x] and mask[y + down, x + right]:
                pairs += 1
                first, second = maps[y, x], maps[y + down, x + right]
                for j in range(len(first)):
                    a, b = np.float64(first[j]), np.float64(second[j])
                    sum_a[j] += a
                    sum_b[j] += b
                    aa[j] += a * a
                    bb[j] += b * b
                    ab[j] += a * b
    for j in range(sums.shape[1]):
        sums[COUNT, j] = pairs
