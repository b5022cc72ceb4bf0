"""The second step: remove the fluorescence by BGF, and mask the pixels that are left with noise alone."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Array
from ..blocks import engine
from ..blocks.tasks import evaluate
from ..blocks.tiles import Tile
from ..cube import Cube
from ..errors import QhiuError
from ..noise.autocorrelation import spectral_autocorrelation
from ..noise.denoising import Denoised, denoise_study
from ..prepare.matrix import Matrix, Transform, study_matrix, to_maps
from ..prepare.study import Study, prepare
from ..prepare.views import lazy_cubes
from ..progress import Progress, Reporter
from ..settings import Settings, checked_setting
from .bottom_fit import FLOOR_SHARE, BottomFit

STAGE = "Removing background"
NOISY_BELOW = 0.5
PROBE_PIXELS = 2000
# The settings of a step that was left out.
WITHOUT_SVD: dict[str, Any] = {"despike": False, "keep_clear": False, "keep": (), "drop": ()}


@dataclass(frozen=True, eq=False, repr=False)
class Corrected:
    """Samples after BGF. Nothing is stored: spectra are corrected as they are read."""

    settings: Settings
    denoised: Denoised | None
    """What BGF was applied to, after any masking. None if it was given plain cubes."""
    warnings: list[str]
    _study: Study
    _matrix: Matrix

    @cached_property
    def cubes(self) -> list[Cube]:
        """The samples less their background. Masked pixels are NaN."""
        return lazy_cubes(self._study, self._matrix, self.wavenumbers)

    @cached_property
    def backgrounds(self) -> list[Cube]:
        return lazy_cubes(self._study, self._matrix, self.wavenumbers, background=True)

    @property
    def masks(self) -> list[Array]:
        """One (y, x) array a sample, True for the pixels in use."""
        return self._study.masks

    @property
    def wavenumbers(self) -> Array:
        return self._study.wavenumbers

    def __repr__(self) -> str:
        return f"Corrected({len(self.masks)} samples, sigma={self.settings.sigma:g})"


@engine.serial_blas()
def remove_background(
    samples: Denoised | Iterable[Cube], settings: Settings, *, progress: Progress | None = None
) -> Corrected:
    """The second of the three steps of `qhiu`: BGF, then the optional masking of noisy pixels.

    Masking repeats SVD-ADC without the masked pixels, until no more are found. Plain cubes skip SVD-ADC.
    """
    reporter = Reporter(progress, STAGE)
    denoised = samples if isinstance(samples, Denoised) else None
    if isinstance(samples, Denoised):
        used = replace(samples.settings, sigma=settings.sigma, mask_noisy=settings.mask_noisy)
        study, shift = samples._study, samples.shifts[0]
    else:
        used = replace(settings, **WITHOUT_SVD)
        study, shift = prepare(samples, used.ranges, False, reporter.part(0, 0.1)), (used.shifts or (1,))[0]
    before = study.masks
    remaining = reporter.part(0.1, 1)
    while True:
        matrix = denoised._matrix if denoised else study_matrix(study)
        fit, notes = _bottom_fit(denoised, matrix, study.wavenumbers, used.sigma, remaining.part(0, 0.05))
        matrix = replace(matrix, transform=replace(matrix.transform, bottom_fit=fit))
        if not used.mask_noisy:
            break
        masks = to_maps(
            study, list(matrix.map(_has_signal, remaining.part(0.05, 0.6), study.segments, shift))
        )
        if all(np.array_equal(new, old) for new, old in zip(masks, study.masks, strict=True)):
            break
        if not any(mask.any() for mask in masks):
            raise QhiuError(
                "Every pixel holds only noise once its background is removed. "
                "Check the ranges, or turn off the masking of noisy pixels."
            )
        study = replace(study, masks=masks)
        if denoised:
            denoised = _denoise_again(denoised, study, remaining.part(0.6, 0.8, "Removing noise again"))
        remaining = remaining.part(0.8, 1)
    notes += [
        f"{cube.name}: {old.sum() - new.sum()} of {old.sum()} pixels were masked: BGF left only noise."
        for cube, old, new in zip(study.cubes, before, study.masks, strict=True)
        if new.sum() < old.sum()
    ]
    return Corrected(used, denoised, (denoised or study).warnings + notes, study, matrix)


def preview_background(
    samples: Denoised | Iterable[Cube], sample: int, y: int, x: int, sigma: float
) -> tuple[Array, Array, Array]:
    """Return the wavenumbers, one pixel's spectrum and its background. A masked pixel gives NaN.

    For plain cubes only that pixel is read, so its own mean stands in for that of all samples.
    """
    sigma = checked_setting("sigma", sigma)
    if isinstance(samples, Denoised):
        wavenumbers, spectrum = samples.wavenumbers, samples.cubes[sample].data[y, x]
        if samples not in _previews:
            _previews[samples] = _bottom_fit(samples, samples._matrix, wavenumbers, sigma, Reporter())[0]
        fit = replace(_previews[samples], sigma=sigma)
    else:
        cube = list(samples)[sample]
        pixel = Cube(np.asarray(cube.data[y, x])[None, None], cube.axis, cube.name)
        try:
            study = prepare(pixel, (), False, Reporter())
        except QhiuError:
            return cube.axis, np.full(len(cube.axis), np.nan), np.full(len(cube.axis), np.nan)
        wavenumbers, spectrum = study.wavenumbers, evaluate(study.read(Tile(0, 0, 1, 0, 1)))[0, 0]
        fit = fit_for(spectrum[None], float(spectrum.mean()), wavenumbers, sigma)
    if np.isnan(spectrum).any():
        return wavenumbers, spectrum, spectrum
    positive, background = fit.split(spectrum[None])
    return wavenumbers, positive[0] - fit.lift, background[0] - fit.lift


_previews: WeakKeyDictionary[Denoised, BottomFit] = WeakKeyDictionary()


def fit_for(probe: Array, mean: float, wavenumbers: Array, sigma: float) -> BottomFit:
    """Return BGF with its floor, for data with this overall mean and these typical spectra."""
    # A floor at 1% of a mean near or below zero would flatten the data, so such data are lifted first.
    lift = -float(probe.min()) if mean < 0.05 * float(np.abs(probe).mean()) else 0.0
    level = mean + lift if mean + lift > 0 else 1.0
    return BottomFit(wavenumbers, sigma, level, FLOOR_SHARE * level, lift)


def _bottom_fit(
    denoised: Denoised | None, matrix: Matrix, wavenumbers: Array, sigma: float, reporter: Reporter
) -> tuple[BottomFit, list[str]]:
    if denoised is None:
        mean = sum(matrix.map(_sum, reporter)) / (matrix.n_rows * matrix.n_bands)
    elif denoised.kept.size:
        spectra = denoised._svd.spectra[denoised.kept]
        mean = float(((spectra @ denoised._svd.mean_spectrum) @ spectra).mean())
    else:
        raise QhiuError(
            "SVD-ADC kept no singular pair: the data look like pure noise. "
            "Check the files and ranges, or lower the threshold."
        )
    probe = matrix.take(matrix.draw(PROBE_PIXELS, 0), reporter.part(1, 1))
    fit = fit_for(probe, mean, wavenumbers, sigma)
    notes = []
    if fit.lift:
        notes.append(f"The data are not positive on average, so {fit.lift:.4g} was added to them for BGF.")
    elif raised := float((probe + fit.lift < fit.floor).mean()):
        notes.append(f"About {100 * raised:.2g}% of the values were raised to 1% of the mean for BGF.")
    return fit, notes


def _denoise_again(denoised: Denoised, study: Study, reporter: Reporter) -> Denoised:
    """The user chose pairs by number. Masking can reorder them, so find them again by their spectra."""
    settings = denoised.settings
    again = denoise_study(study, replace(settings, keep=(), drop=()), denoised.shifts, reporter)
    if not settings.keep + settings.drop:
        return again
    keep, drop = (
        set(np.abs(denoised._svd.spectra[list(chosen)] @ again._svd.spectra.T).argmax(axis=1).tolist())
        for chosen in (settings.keep, settings.drop)
    )
    return again.reselect(replace(settings, keep=tuple(keep - drop), drop=tuple(drop)), reporter.part(1, 1))


def _sum(rows: Array, transform: Transform) -> float:
    return float(rows.sum(dtype=float))


def _has_signal(rows: Array, transform: Transform, segments: Array, shift: int) -> Array:
    parts = [spectral_autocorrelation(spectra, segments, shift) for _, spectra in transform.pieces(rows)]
    return np.concatenate(parts) >= NOISY_BELOW
