"""The first step: crop, repair, and remove noise by SVD-ADC."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..blocks import engine
from ..blocks.tasks import Task
from ..cube import Cube
from ..errors import QhiuError, announce
from ..prepare.matrix import Matrix, Transform, scores_matrix, study_matrix, to_maps
from ..prepare.study import Study, prepare
from ..prepare.views import lazy_cubes
from ..progress import Progress, Reporter
from ..result import SvdSummary
from ..settings import Settings
from .svd import Decomposition, decompose

STAGE = "Removing noise"
# The median of so many of the largest rejected singular values is the noise's own size.
NOISE_PAIRS = 11
STANDS_OUT = 1.25


@dataclass(frozen=True, eq=False, repr=False)
class Denoised:
    """Samples after SVD-ADC. They are held as scores on the kept singular spectra."""

    settings: Settings
    kept: Array
    """The indices, from 0, of the singular pairs that count as signal."""
    warnings: list[str]
    _study: Study
    _svd: Decomposition
    _matrix: Matrix

    @cached_property
    def cubes(self) -> list[Cube]:
        """The denoised samples, computed as they are read. Masked pixels are NaN."""
        return lazy_cubes(self._study, self._matrix, self.wavenumbers)

    @property
    def wavenumbers(self) -> Array:
        return self._study.wavenumbers

    @property
    def singular_values(self) -> Array:
        return self._svd.singular_values

    @property
    def spectral_r(self) -> Array:
        return self._svd.spectral_r

    @property
    def spatial_r(self) -> Array:
        """NaN where pixels have no neighbours, or a map is uniform. The spectrum then decides alone."""
        return self._svd.spatial_r

    @property
    def threshold(self) -> float:
        return self.settings.threshold

    @property
    def shifts(self) -> tuple[int, int, int]:
        """As used: (spectral, y, x)."""
        return self._svd.shifts

    @property
    def spike_maps(self) -> list[Array] | None:
        """How many values of each pixel were repaired as cosmic rays. None if they were not looked for."""
        return self._study.spike_maps

    @property
    def summary(self) -> SvdSummary:
        return SvdSummary(
            self.singular_values, self.spectral_r, self.spatial_r, self.kept, self.threshold, self.shifts
        )

    def pair(self, index: int, progress: Progress | None = None) -> tuple[Array, list[Array]]:
        """Return any singular spectrum, and its (y, x) map in each sample. Both have unit length."""
        _check_exist([index], len(self.singular_values))
        spectrum, value = self._svd.spectra[index], self.singular_values[index]
        reporter = Reporter(progress, "Mapping a singular vector")
        scores = list(study_matrix(self._study).map(_project, reporter, spectrum / (value or 1)))
        return spectrum.copy(), to_maps(self._study, scores)

    def reselect(self, settings: Settings, progress: Progress | None = None) -> "Denoised":
        """Decide again which pairs to keep, without a new SVD."""
        choice = {name: getattr(settings, name) for name in ("threshold", "keep_clear", "keep", "drop")}
        return _select(self._study, self._svd, replace(self.settings, **choice), Reporter(progress, STAGE))

    def __repr__(self) -> str:
        return f"Denoised({len(self._study.cubes)} samples, kept={self.kept.tolist()})"


def svd_adc(
    cubes: Iterable[Cube],
    threshold: float = 0.5,
    shifts: tuple[int, int, int] | None = (1, 1, 1),
    *,
    progress: Progress | None = None,
) -> Denoised:
    """Remove noise from several samples together, by SVD-ADC as published.

    Parameters
    ----------
    cubes : list of Cube
    threshold : float
        A singular pair is kept if the mean of its spectral and spatial autocorrelation exceeds this.
    shifts : (spectral, y, x) or None
        In bands and pixels. None chooses them from the data.
    progress : callable, optional
        Is given a `Step` several times a second, and may raise `Cancelled`.
    """
    denoised = denoise(cubes, replace(Settings.paper(threshold=threshold), shifts=shifts), progress=progress)
    announce(denoised.warnings)
    return denoised


@engine.serial_blas()
def denoise(cubes: Iterable[Cube], settings: Settings, *, progress: Progress | None = None) -> Denoised:
    """The first of the three steps of `qhiu`: crop to a common axis, repair, and apply SVD-ADC."""
    return denoise_onto(None, cubes, settings, Reporter(progress, STAGE))


def denoise_onto(
    axis: Array | None, cubes: Iterable[Cube], settings: Settings, reporter: Reporter
) -> Denoised:
    scanned = 0.25 if settings.despike else 0.08
    study = prepare(
        cubes, settings.ranges, settings.despike, reporter.part(0, scanned, "Checking the data"), axis
    )
    shifts = settings.shifts or _shifts_from_data(study, reporter.part(scanned, scanned))
    return denoise_study(study, settings, shifts, reporter.part(scanned, 1))


def denoise_study(
    study: Study, settings: Settings, shifts: tuple[int, int, int], reporter: Reporter
) -> Denoised:
    if shifts[0] > len(study.wavenumbers) - 3 and shifts[0] > 1:
        raise QhiuError(f"A spectral shift of {shifts[0]} is too large for {len(study.wavenumbers)} bands.")
    return _select(study, decompose(study, shifts, reporter.part(0, 0.92)), settings, reporter.part(0.92, 1))


def _shifts_from_data(study: Study, reporter: Reporter) -> tuple[int, int, int]:
    from .shifts import choose_shifts

    tiles = study.patches()
    patches = zip(engine.run([study.read(t) for t in tiles], reporter), map(study.mask, tiles), strict=True)
    spectral, down, right = engine.call_here(Task(choose_shifts, list(patches)), reporter)
    return int(spectral), int(down), int(right)


def _select(study: Study, svd: Decomposition, settings: Settings, reporter: Reporter) -> Denoised:
    _check_exist(settings.keep + settings.drop, len(svd.singular_values))
    spectral, spatial = svd.spectral_r, svd.spatial_r
    mean = (
        np.where(np.isnan(spectral), spatial, spectral) + np.where(np.isnan(spatial), spectral, spatial)
    ) / 2
    signal = ~(mean <= settings.threshold) & svd.resolved
    undecided = ~np.isin(np.arange(len(signal)), settings.keep + settings.drop)
    clear = _clear(svd, ~signal, settings.threshold) & undecided
    if settings.keep_clear:
        signal |= clear
    signal[list(settings.keep)], signal[list(settings.drop)] = True, False
    kept = np.flatnonzero(signal)
    warnings = study.warnings + _doubts(svd, kept, np.flatnonzero(clear), settings)
    basis = svd.spectra[kept].astype(study.dtype)
    return Denoised(settings, kept, warnings, study, svd, scores_matrix(study_matrix(study), basis, reporter))


def _clear(svd: Decomposition, rejected: Array, threshold: float) -> Array:
    """Return which rejected pairs are signal all the same, by their spectrum and their size."""
    rejected = rejected & svd.resolved
    smooth = svd.spectral_r > max(0.8, (1 + threshold) / 2)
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
            f"structure. If they are real, list them under keep: singular pair {_listed(clear)}."
        )
    if not kept.size:
        doubts.append("SVD-ADC kept no singular pair: the data look like pure noise.")
    elif 0 not in kept and 0 not in settings.drop and 0 not in clear:
        doubts.append("SVD-ADC dropped the largest singular pair, and with it most of the intensity.")
    if len(kept) > max(60, pairs / 10):
        doubts.append(
            f"SVD-ADC kept {len(kept)} of {pairs} singular pairs, so noise probably remains. "
            "If the data are oversampled or interpolated, use larger shifts."
        )
    return doubts


def _listed(indices: Array) -> str:
    return ", ".join(map(str, indices[:8])) + (f" and {len(indices) - 8} more" if len(indices) > 8 else "")


def _check_exist(indices: Iterable[int], pairs: int) -> None:
    for index in indices:
        if not 0 <= index < pairs:
            raise QhiuError(f"There is no singular pair {index}: these data have pairs 0 to {pairs - 1}.")


def _project(rows: Array, transform: Transform, spectrum: Array) -> Array:
    return np.concatenate([spectra @ spectrum for _, spectra in transform.pieces(rows)])
