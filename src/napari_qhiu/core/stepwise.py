"""The three steps of `qhiu` one at a time, with a look at what lies between them."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from .arrays import Array
from .blocks import engine
from .blocks.matrix import Transform
from .blocks.tasks import evaluate
from .blocks.tiles import Tile
from .cube import Cube, Spectrum, as_list
from .errors import QhiuError, announce
from .paper.bgf import BottomFit, fit_for, fit_for_matrix
from .pipeline import bgf_step, keep_signal, nmf_step, svd_adc_step
from .prepare.study import prepare
from .progress import Progress, stage
from .result import Result, SvdSummary
from .settings import BACKGROUND, SELECTION, UNMIXING, Settings, checked_setting
from .stages import WITHOUT_BGF, WITHOUT_SVD, Processed


class Denoised:
    """Samples after SVD-ADC. They are held as scores on the kept singular spectra.

    Attributes
    ----------
    kept : (n,) array
        The indices, from 0, of the singular pairs that count as signal.
    singular_values, spectral_r, spatial_r : (pair,) arrays
        `spatial_r` is NaN where pixels have no neighbours, or a map is uniform. The spectrum then decides.
    shifts : (spectral, y, x)
        As used.
    settings, threshold, summary, warnings, wavenumbers
    """

    def __init__(self, data: Processed) -> None:
        assert data.signal is not None
        self._data, self._signal, svd = data, data.signal, data.signal.svd
        self.settings, self.warnings, self.wavenumbers = data.settings, data.warnings, data.study.wavenumbers
        self.kept, self.threshold, self.shifts = data.signal.kept, data.settings.threshold, svd.shifts
        self.singular_values, self.spectral_r, self.spatial_r = (
            svd.singular_values,
            svd.spectral_r,
            svd.spatial_r,
        )
        self.summary: SvdSummary = svd.summary(self.kept, self.threshold)

    @cached_property
    def cubes(self) -> list[Cube]:
        """The denoised samples, computed as they are read. Masked pixels are NaN."""
        return self._data.study.to_cubes(self._data.matrix, self.wavenumbers)

    @property
    def spike_maps(self) -> list[Array] | None:
        """How many values of each pixel were repaired as cosmic rays. None if they were not looked for."""
        return self._data.study.spike_maps

    def pair(self, index: int, progress: Progress | None = None) -> tuple[Array, list[Array]]:
        """Return any singular pair.

        Parameters
        ----------
        index : int
            From 0.
        progress : callable, optional

        Returns
        -------
        spectrum, maps
            The spectrum, and its (y, x) map in each sample. Both have unit length.

        Raises
        ------
        QhiuError
            If there is no such pair.
        """
        self._signal.svd.check_exist([index])
        study, spectrum = self._data.study, self._signal.svd.spectra[index]
        with engine.working(progress), stage("Mapping a singular vector"):
            scores = list(study.matrix().map(_project, spectrum / (self.singular_values[index] or 1)))
        return spectrum.copy(), study.to_maps(scores)

    def reselect(self, settings: Settings, progress: Progress | None = None) -> "Denoised":
        """Decide again which pairs to keep, without a new SVD.

        Parameters
        ----------
        settings : Settings
            Its `threshold`, `keep_clear`, `keep` and `drop` are used.
        progress : callable, optional

        Returns
        -------
        Denoised

        Raises
        ------
        QhiuError
            If `keep` or `drop` names a pair that does not exist.
        """
        chosen = self._data.taking(settings, SELECTION).settings
        with engine.working(progress), stage("Removing noise"):
            return Denoised(keep_signal(self._data.study, self._signal.svd, chosen))

    @cached_property
    def _bottom_fit(self) -> BottomFit:
        with engine.working(None):
            return fit_for_matrix(
                self._data.matrix, self._signal.mean, self.wavenumbers, self.settings.sigma
            )[0]

    def __repr__(self) -> str:
        return f"Denoised({len(self._data.study.cubes)} samples, kept={self.kept.tolist()})"


class Corrected:
    """Samples after BGF. Nothing is stored: spectra are corrected as they are read.

    Attributes
    ----------
    denoised : Denoised or None
        What BGF was applied to, after any masking. None if it was given plain cubes.
    masks : list of (y, x) arrays
        True for the pixels in use.
    settings, warnings, wavenumbers
    """

    def __init__(self, data: Processed, denoised: Denoised | None) -> None:
        self._data, self.denoised, self.masks = data, denoised, data.study.masks
        self.settings, self.warnings, self.wavenumbers = data.settings, data.warnings, data.study.wavenumbers

    @cached_property
    def cubes(self) -> list[Cube]:
        """The samples less their background. Masked pixels are NaN."""
        return self._data.study.to_cubes(self._data.matrix, self.wavenumbers)

    @cached_property
    def backgrounds(self) -> list[Cube]:
        return self._data.study.to_cubes(self._data.matrix, self.wavenumbers, background=True)

    def __repr__(self) -> str:
        return f"Corrected({len(self.masks)} samples, sigma={self.settings.sigma:g})"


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

    Returns
    -------
    Denoised

    Raises
    ------
    QhiuError
        If the samples share no axis, one has no usable pixel, or a parameter is outside its limits.
    """
    settings = replace(Settings.paper(threshold=threshold), shifts=shifts)
    with engine.working(progress):
        denoised = Denoised(svd_adc_step(as_list(cubes), settings, exact=True))
    announce(denoised.warnings)
    return denoised


def denoise(cubes: Iterable[Cube], settings: Settings, *, progress: Progress | None = None) -> Denoised:
    """The first of the three steps of `qhiu`: crop to a common axis, repair, align, and apply SVD-ADC.

    Parameters
    ----------
    cubes, settings, progress
        As for `qhiu`.

    Returns
    -------
    Denoised

    Raises
    ------
    QhiuError
        If the samples share no axis within the ranges, or one has no usable pixel.
    """
    with engine.working(progress):
        return Denoised(svd_adc_step(as_list(cubes), settings))


def remove_background(
    samples: Denoised | Iterable[Cube], settings: Settings, *, progress: Progress | None = None
) -> Corrected:
    """The second of the three steps of `qhiu`: BGF, then the optional masking of noisy pixels.

    Parameters
    ----------
    samples : Denoised, or list of Cube
        Plain cubes skip SVD-ADC. Otherwise masking repeats it, until no more pixels are masked.
    settings, progress
        As for `qhiu`.

    Returns
    -------
    Corrected

    Raises
    ------
    QhiuError
        If the samples hold nothing but noise.
    """
    with engine.working(progress):
        if not isinstance(samples, Denoised):
            return Corrected(bgf_step(_plain(samples, settings)), None)
        data = bgf_step(samples._data.taking(settings, BACKGROUND))
    if data.signal is not samples._signal:
        samples = Denoised(replace(data, matrix=data.matrix.transformed(bottom_fit=None), notes=()))
    return Corrected(data, samples)


def unmix(
    samples: Corrected | Iterable[Cube],
    settings: Settings,
    known: Iterable[Spectrum] | None = None,
    *,
    initial: Iterable[Spectrum] | None = None,
    progress: Progress | None = None,
) -> Result:
    """The last of the three steps of `qhiu`: find the spectra and their concentrations.

    Parameters
    ----------
    samples : Corrected, or list of Cube
        Plain cubes are taken to be free of background already.
    settings, known, initial, progress
        As for `qhiu`.

    Returns
    -------
    Result

    Raises
    ------
    QhiuError
        If the data are too small for the components, or the known spectra do not suit them.
    """
    with engine.working(progress):
        if isinstance(samples, Corrected):
            data = samples._data.taking(settings, UNMIXING)
        else:
            data = _plain(samples, replace(settings, **WITHOUT_BGF))
        return nmf_step(data, as_list(known), as_list(initial))


def preview_background(
    samples: Denoised | Iterable[Cube], sample: int, y: int, x: int, sigma: float
) -> tuple[Array, Array, Array]:
    """Return one pixel's background at a trial width.

    Parameters
    ----------
    samples : Denoised, or list of Cube
        Of plain cubes only that pixel is read, so its own mean stands in for that of all samples.
    sample, y, x : int
    sigma : float
        In cm-1.

    Returns
    -------
    wavenumbers, spectrum, background : (band,) arrays
        A masked pixel gives NaN.

    Raises
    ------
    QhiuError
        If sigma is outside its limits, or SVD-ADC kept nothing.
    """
    sigma = checked_setting("sigma", sigma)
    if isinstance(samples, Denoised):
        wavenumbers, spectrum = samples.wavenumbers, samples.cubes[sample].data[y, x]
        fit = replace(samples._bottom_fit, sigma=sigma)
    else:
        cube = list(samples)[sample]
        try:
            with engine.working(None):
                study = prepare(Cube(np.asarray(cube.data[y, x])[None, None], cube.axis), (), False)
        except QhiuError:
            return cube.axis, np.full(len(cube.axis), np.nan), np.full(len(cube.axis), np.nan)
        wavenumbers, spectrum = study.wavenumbers, evaluate(study.read(Tile(0, 0, 1, 0, 1)))[0, 0]
        fit = fit_for(spectrum[None], float(spectrum.mean()), wavenumbers, sigma)
    if np.isnan(spectrum).any():
        return wavenumbers, spectrum, spectrum
    positive, background = fit.split(spectrum[None])
    return wavenumbers, positive[0] - fit.lift, background[0] - fit.lift


def _plain(cubes: Iterable[Cube], settings: Settings) -> Processed:
    with stage("Checking the data", 0.1):
        study = prepare(cubes, settings.ranges, False)
    return Processed(study, study.matrix(), replace(settings, **WITHOUT_SVD))


def _project(rows: Array, transform: Transform, spectrum: Array) -> Array:
    return np.concatenate([spectra @ spectrum for _, spectra in transform.pieces(rows)])
