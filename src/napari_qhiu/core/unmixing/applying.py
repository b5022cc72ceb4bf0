"""Fits a finished result's spectra to new samples."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..axis import covered
from ..background.correction import Corrected, remove_background
from ..blocks import engine
from ..cube import Cube
from ..errors import QhiuError, announce
from ..factorisation.components import at_scale
from ..factorisation.factorising import rank_for
from ..factorisation.fitting import fit_all
from ..noise.denoising import denoise_onto
from ..prepare.axes import common_axis
from ..prepare.study import checked_samples
from ..progress import Progress, Reporter
from ..result import Result
from .assembling import assemble
from .joint_fit import JointFit, Model, sample_pixels
from .solving import FITTING, Joint, Solution, before_bgf, fit_jointly, noise_of

# An error this many times the original's suggests something that the spectra do not describe.
POOR_FIT = 3.0


@engine.serial_blas()
def apply(result: Result, cubes: Iterable[Cube], *, progress: Progress | None = None) -> Result:
    """Fit a result's spectra to new samples, so that a cohort can grow without refitting.

    The new samples are processed with the result's settings. The spectra, their names, order and
    scale stay as they are, so concentrations compare with the result's if the samples were measured alike.
    """
    reporter = Reporter(progress)
    cubes = list(cubes) if isinstance(cubes, Iterable) else [cubes]
    if result.svd is None and not result.examples:
        raise QhiuError(
            "This result was made from layers that were already processed, so the same steps cannot be "
            "repeated on new samples. Use its spectra as known spectra instead."
        )
    settings = replace(result.settings, keep=(), drop=())
    axis = _axis_for(checked_samples(cubes)[0], result)
    denoised = denoise_onto(axis, cubes, settings, reporter.part(0, 0.6, "Removing noise"))
    stage = remove_background(denoised, settings, progress=reporter.part(0.6, 0.7))
    bands = np.searchsorted(stage.wavenumbers, result.wavenumbers)
    # Flat spectra only hold the place of absent components.
    present = np.flatnonzero(np.ptp(result.spectra, axis=1) > 0)
    solution = _fit(stage, bands, result, result.spectra[present], reporter.part(0.7, 1, FITTING))
    components = at_scale(solution.fit, solution.spectra, result.spectra, present)
    known = [True] * len(result.names)
    new = assemble(
        stage,
        bands,
        solution,
        components,
        list(result.names),
        known,
        settings,
        stage.warnings,
        reporter.part(1, 1),
    )
    if new.error > POOR_FIT * result.error + 0.005:
        new.warnings.append(
            f"The error is {new.error:.2g}, against {result.error:.2g} where the spectra were found. "
            "The new samples may hold other components, or be noisier: look at the residual."
        )
    announce(new.warnings)
    scale = " The spectra and the scale of concentration are those of an earlier result."
    return replace(new, colors=result.colors, description=new.description + scale)


def _axis_for(cubes: list[Cube], result: Result) -> Array:
    """Return the result's bands, and beyond them those of the samples' own that BGF should see."""
    target = result.wavenumbers
    for cube in cubes:
        if not covered(np.unique(cube.axis), target, slack=float(np.median(np.diff(target)))).all():
            raise QhiuError(
                f"{cube.name} covers {cube.axis[0]:.0f} to {cube.axis[-1]:.0f} cm-1, but the spectra "
                f"need {target[0]:.0f} to {target[-1]:.0f} cm-1. Make the result again on that range."
            )
    if not result.settings.unmix_ranges:
        return target
    own = common_axis(cubes, result.settings.ranges).wavenumbers
    outside = np.all([(own < low) | (own > high) for low, high in result.settings.unmix_ranges], axis=0)
    return np.union1d(target, own[outside])


def _fit(stage: Corrected, bands: Array, result: Result, spectra: Array, reporter: Reporter) -> Solution:
    if result.background_basis is None:
        matrix, lengths = stage._matrix.cropped(bands), np.linalg.norm(spectra, axis=1)
        fit = fit_all(matrix, spectra / lengths[:, None], float(lengths.mean()), reporter)
        return Solution(matrix, fit.spectra, fit, True, [])
    method = JointFit(result.wavenumbers, result.settings.sigma, spectra)
    matrix = before_bgf(stage, bands, method, reporter.part(0, 0.3))
    ranking = rank_for(matrix, result.settings, reporter.part(0.3, 0.4))
    pixels = sample_pixels(matrix, ranking, len(spectra), noise_of(stage), reporter.part(0.4, 0.4))
    model = Model(spectra, method.background_curves(pixels, 0, result.background_basis))
    return fit_jointly(matrix, Joint(method, pixels, model), reporter.part(0.4, 1))
