"""SVD-ADC: decompose all samples together, and keep the singular pairs that correlate with themselves.

A pair is a spectrum and its map. Only the maps of the kept pairs are ever stored, as scores.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..blocks.matrix import Matrix
from ..errors import QhiuError
from ..prepare.study import Study
from ..result import SvdSummary
from ..settings import Settings
from ..words import listed
from .autocorrelation import (
    SAMPLED_PIXELS,
    autocorrelation_and_scores,
    sampled_autocorrelation,
    spatial_autocorrelation,
    spectral_autocorrelation,
)
from .gram import Eigen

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
# On large data, the maps of so many of the largest pairs are judged on every pixel, whatever patches show.
LEADING = 32


@dataclass(frozen=True, eq=False)
class Decomposition:
    eigen: Eigen
    spectral_r: Array
    spatial_r: Array
    shifts: tuple[int, int, int]
    ceiling: Array | None
    """If `spatial_r` is from a sample of the pixels: the most that all of them could give."""

    @property
    def singular_values(self) -> Array:
        return np.sqrt(self.eigen.powers)

    @property
    def spectra(self) -> Array:
        return self.eigen.spectra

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
                raise QhiuError(f"There is no pattern {index}: these data have patterns 0 to {pairs - 1}.")


def decompose(study: Study, eigen: Eigen, shifts: tuple[int, int, int], exact: bool) -> Decomposition:
    """Add each pair's autocorrelations. Unless `exact`, those of large maps are left to `filtered`."""
    spectral = spectral_autocorrelation(eigen.spectra, study.segments, shifts[0])
    if exact or study.n_pixels <= 2 * SAMPLED_PIXELS:
        return Decomposition(
            eigen, spectral, spatial_autocorrelation(study, eigen.spectra, shifts[1:]), shifts, None
        )
    spatial, ceiling = sampled_autocorrelation(study, eigen.spectra, eigen.powers, shifts[1:])
    return Decomposition(eigen, spectral, spatial, shifts, ceiling)


def checked_shifts(study: Study, shifts: tuple[int, int, int]) -> tuple[int, int, int]:
    bands = len(study.wavenumbers)
    if shifts[0] > max(bands - 3, 1):
        raise QhiuError(f"A spectral shift of {shifts[0]} is too large for {bands} bands.")
    return shifts


def filtered(
    study: Study, svd: Decomposition, settings: Settings
) -> tuple[Decomposition, Array, Matrix, list[str]]:
    """Return the pairs with all that bears on the choice measured, those kept, their scores, and doubts.

    Nearly all pairs are noise even at their ceiling. Only the others need a map of every pixel, and the pass
    that makes those keeps the scores of the pairs that look like signal so far.
    """
    matrix, (kept, doubts) = study.matrix(), _select(svd, settings)
    if svd.ceiling is not None:
        open_ = _passing(replace(svd, spatial_r=svd.ceiling), settings.threshold)
        open_ |= ~(svd.spectral_r <= settings.threshold) & svd.resolved  # as when its map is uniform
        open_[:LEADING] = open_[kept] = True
        likely = kept if matrix.has_room_for(len(kept), study.dtype) else kept[:0]
        spatial, scored = svd.spatial_r.copy(), np.flatnonzero(open_).searchsorted(likely)
        spatial[open_], blocks = autocorrelation_and_scores(study, svd.spectra[open_], svd.shifts[1:], scored)
        svd = replace(svd, spatial_r=spatial)
        kept, doubts = _select(svd, settings)
        if np.array_equal(kept, likely):
            scores = replace(matrix, blocks=blocks).transformed(basis=svd.spectra[kept].astype(study.dtype))
            return svd, kept, scores, doubts
        del blocks
    return svd, kept, matrix.projected(svd.spectra[kept].astype(study.dtype)), doubts


def _passing(svd: Decomposition, threshold: float) -> Array:
    mean = np.fmin(svd.spectral_r, svd.spatial_r) / 2 + np.fmax(svd.spectral_r, svd.spatial_r) / 2
    return np.asarray(~(mean <= threshold) & svd.resolved)


def _select(svd: Decomposition, settings: Settings) -> tuple[Array, list[str]]:
    """Return the indices of the pairs that are signal, and what is doubtful about them."""
    svd.check_exist(settings.keep + settings.drop)
    signal = _passing(svd, settings.threshold)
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
            f"structure. If they are real, list them under keep: pattern {listed(clear)}."
        )
    if not kept.size:
        doubts.append("SVD-ADC kept no pattern: the data look like pure noise.")
    elif 0 not in kept and 0 not in settings.drop and 0 not in clear:
        doubts.append("SVD-ADC dropped the strongest pattern, and with it most of the intensity.")
    if len(kept) > max(MOST_SIGNAL_PAIRS, pairs / 10):
        doubts.append(
            f"SVD-ADC kept {len(kept)} of {pairs} patterns, so noise probably remains. "
            "If the data are oversampled or interpolated, use larger shifts."
        )
    return doubts
