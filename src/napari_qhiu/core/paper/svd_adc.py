"""SVD-ADC: decompose all samples together, and keep the singular pairs that correlate with themselves.

The right vectors are the eigenvectors of the (band, band) Gram matrix. The left ones are never stored.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import CACHE_VALUES, Array, pearson
from ..blocks import engine
from ..blocks.tasks import Task
from ..compiled import kernel
from ..errors import QhiuError
from ..prepare.study import Study
from ..result import SvdSummary
from ..settings import Settings
from ..words import listed

# So many dominant directions, found from so many pixels, are taken out of a tile before its float32 products.
DOMINANT = 8
PROBE_PIXELS = 48
# A tile's maps overwrite its spectra this many rows at a time, which is enough for BLAS's full speed.
PRODUCT_ROWS = 768
# Small maps share a Gram matrix, up to this many values.
GROUP_VALUES = 3_000_000
# A Gram matrix resolves singular values down to this share of the largest.
RESOLUTION = 1e-7
# The median of so many of the largest rejected singular values is the noise's own size.
NOISE_PAIRS = 11
# A rejected pair is signal all the same if it is this many times the noise, and the threshold...
STANDS_OUT = 1.25
# ...or if its spectrum's autocorrelation is over this, which white noise never reaches.
PLAINLY_SMOOTH = 0.8
# Tissue gives a few dozen pairs. Keeping more than this, and over a tenth of all, means that noise passed.
MOST_SIGNAL_PAIRS = 60
# The sums over pairs (a, b) that a correlation needs.
COUNT, A, B, AA, BB, AB = range(6)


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

    def summary(self, kept: Array, threshold: float) -> SvdSummary:
        return SvdSummary(self.singular_values, self.spectral_r, self.spatial_r, kept, threshold, self.shifts)

    def check_exist(self, indices: Iterable[int]) -> None:
        pairs = len(self.singular_values)
        for index in indices:
            if not 0 <= index < pairs:
                raise QhiuError(f"There is no singular pair {index}: these data have pairs 0 to {pairs - 1}.")


def decompose(study: Study, shifts: tuple[int, int, int]) -> Decomposition:
    """Return the SVD with each pair's autocorrelations. It takes two passes."""
    bands = len(study.wavenumbers)
    if shifts[0] > max(bands - 3, 1):
        raise QhiuError(f"A spectral shift of {shifts[0]} is too large for {bands} bands.")
    if study.n_pixels < bands:
        rows = np.concatenate(list(engine.run(study.matrix().blocks))).astype(float)
        values, spectra = engine.call(_eigen_of_few, rows)
        mean = rows.mean(axis=0)
    else:
        grams = 3 * 8 * bands**2  # one in the making, and two that wait to be added
        moments = engine.total([Task(_moments, *group, scratch=grams) for group in _grouped(study)])
        values, spectra = engine.call(_eigen, moments[:-1])
        mean = moments[-1] / study.n_pixels
    # The sign is arbitrary: fix it, so that equal data give equal vectors.
    spectra = spectra * np.sign(spectra[np.arange(len(values)), np.abs(spectra).argmax(axis=1)])[:, None]
    spectral = spectral_autocorrelation(spectra, study.segments, shifts[0])
    spatial = _spatial_autocorrelation(study, spectra, shifts[1:])
    return Decomposition(np.sqrt(values.clip(0)), spectra, spectral, spatial, mean, shifts)


def select(svd: Decomposition, settings: Settings) -> tuple[Array, list[str]]:
    """Return the indices of the pairs that are signal, and what is doubtful about them."""
    svd.check_exist(settings.keep + settings.drop)
    mean = np.fmin(svd.spectral_r, svd.spatial_r) / 2 + np.fmax(svd.spectral_r, svd.spatial_r) / 2
    signal = ~(mean <= settings.threshold) & svd.resolved
    undecided = ~np.isin(np.arange(len(signal)), settings.keep + settings.drop)
    clear = _clear(svd, ~signal, settings.threshold) & undecided
    if settings.keep_clear:
        signal |= clear
    signal[list(settings.keep)], signal[list(settings.drop)] = True, False
    kept = np.flatnonzero(signal)
    return kept, _doubts(svd, kept, np.flatnonzero(clear), settings)


def same_picks(settings: Settings, old: Decomposition, new: Decomposition) -> Settings:
    """Pairs are picked by number. Masking can reorder them, so find them again by their spectra."""
    keep, drop = (
        {int(np.abs(new.spectra @ old.spectra[index]).argmax()) for index in picks}
        for picks in (settings.keep, settings.drop)
    )
    return replace(settings, keep=tuple(keep - drop), drop=tuple(drop))


def _clear(svd: Decomposition, rejected: Array, threshold: float) -> Array:
    """Return which rejected pairs are signal all the same, by their spectrum and their size."""
    rejected = rejected & svd.resolved
    smooth = svd.spectral_r > max(PLAINLY_SMOOTH, (1 + threshold) / 2)
    if svd.shifts[0] > 1:
        smooth[1:] = False  # noise that is correlated along the spectrum is smooth too
    noise = svd.singular_values[rejected][:NOISE_PAIRS]
    level = np.median(noise) if len(noise) == NOISE_PAIRS else np.inf
    large = (svd.singular_values > STANDS_OUT * level) & (svd.spectral_r > STANDS_OUT * threshold)
    return rejected & (smooth | large)


def _doubts(svd: Decomposition, kept: Array, clear: Array, settings: Settings) -> list[str]:
    doubts = []
    pairs = len(svd.singular_values)
    if np.isnan(svd.spatial_r).all():
        doubts.append("Too few pixels have neighbours: SVD-ADC judged the spectra alone.")
    if clear.size and not settings.keep_clear:
        doubts.append(
            "SVD-ADC dropped what look like isolated specks, with a clear spectrum but a map without "
            f"structure. If they are real, list them under keep: singular pair {listed(clear)}."
        )
    if not kept.size:
        doubts.append("SVD-ADC kept no singular pair: the data look like pure noise.")
    elif 0 not in kept and 0 not in settings.drop and 0 not in clear:
        doubts.append("SVD-ADC dropped the largest singular pair, and with it most of the intensity.")
    if len(kept) > max(MOST_SIGNAL_PAIRS, pairs / 10):
        doubts.append(
            f"SVD-ADC kept {len(kept)} of {pairs} singular pairs, so noise probably remains. "
            "If the data are oversampled or interpolated, use larger shifts."
        )
    return doubts


def spectral_autocorrelation(spectra: Array, segments: Array, shift: int) -> Array:
    """Return |r| for each (spectrum, band) row. No pair of bands spans two intervals."""
    sums = np.zeros((6, len(spectra)))
    paired = segments[shift:] == segments[:-shift]
    _add_band_pairs(np.ascontiguousarray(spectra), paired, shift, sums)
    return _correlation(sums)


def _spatial_autocorrelation(study: Study, spectra: Array, shifts: tuple[int, ...]) -> Array:
    """Return the larger |r| of each pair's map, shifted along y and along x."""
    columns, tasks = np.ascontiguousarray(spectra.T, dtype=study.dtype), []
    for tile in study.tiles:
        if not study.scattered(tile.sample):
            outer = tile.grown(0, shifts[0], shifts[1], study.masks[tile.sample].shape)
            tasks.append(Task(_pair_sums, study.read(outer), study.mask(outer), tile.shape, shifts, columns))
    sums = engine.total(tasks) if tasks else np.zeros((2, 6, len(spectra)))
    return np.asarray(np.fmax(_correlation(sums[0]), _correlation(sums[1])))


def _correlation(sums: Array) -> Array:
    """Return |r|, or NaN where there are under three pairs or nothing varies."""
    return np.where(sums[COUNT] > 2, np.abs(pearson(*sums)), np.nan)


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
    """Return the Gram matrix of some rows, with their sum as one more row."""
    rows = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
    scores, directions, unit = _deflate(rows, np.ones(len(rows), bool))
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
    """Return the (direction, sum, pair) sums of a tile's maps, over pixel pairs that start within `shape`."""
    rows = tile.reshape(mask.size, -1)
    scores, directions, unit = _deflate(rows, mask)
    leak = (directions.astype(float) @ columns).astype(rows.dtype)
    maps = rows if columns.shape[1] == rows.shape[1] else np.empty((len(rows), columns.shape[1]), rows.dtype)
    for start in range(0, len(rows), PRODUCT_ROWS):
        part = slice(start, start + PRODUCT_ROWS)
        np.add(rows[part] @ columns, scores[part] @ leak, out=maps[part])
    sums, mask = np.zeros((2, 6, maps.shape[1])), np.ascontiguousarray(mask)
    _add_pixel_pairs(maps.reshape(*mask.shape, -1), mask, *shape, shifts[0], 0, sums[0])
    _add_pixel_pairs(maps.reshape(*mask.shape, -1), mask, *shape, 0, shifts[1], sums[1])
    return sums * unit ** np.array([0, 1, 1, 2, 2, 2])[:, None]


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
