"""Finds the spectra and fits them to every pixel: together with a background, or as published."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..background.correction import Corrected
from ..execution import engine
from ..execution.tasks import Task
from ..factorisation.anls import Problem, unit_rows
from ..factorisation.factorising import Search, finish, rank_for, search_minimum
from ..factorisation.fitting import Fit, fit_all
from ..factorisation.restarts import descend_from
from ..factorisation.sampling import Sketch
from ..preparation.matrix import Matrix, Transform, scores_matrix, study_matrix
from ..progress import Reporter
from ..settings import Settings
from .joint_fit import FACET_PIXELS, JointFit, Model, Pixels, noise_level, sample_pixels
from .references import References
from .smooth import orthonormal, without

FITTING = "Fitting every pixel"
# The share of a known spectrum's bands that may lie outside the kept singular spectra.
LOST_TO_FILTER = 0.1


@dataclass(frozen=True, eq=False)
class Joint:
    """How a fit with a background was made."""

    method: JointFit
    pixels: Pixels
    model: Model


@dataclass(frozen=True, eq=False)
class Solution:
    matrix: Matrix
    """What was fitted."""
    spectra: Array
    """As reported, known ones first. `fit.spectra` lack whatever the background can imitate."""
    fit: Fit
    converged: bool
    warnings: list[str]
    search: Search | None = None
    joint: Joint | None = None


def solve_unknown(
    stage: Corrected,
    bands: Array,
    known: References,
    guess: References,
    settings: Settings,
    reporter: Reporter,
) -> Solution:
    corrected = stage._matrix.cropped(bands)
    ranking = rank_for(corrected, settings, reporter.part(0, 0.1))
    warnings, obstacle = [], None
    if settings.fit_background:
        method = JointFit(stage.wavenumbers[bands], settings.sigma, known.clean)
        obstacle = method.obstacle(settings.n_components)
    if settings.fit_background and not obstacle:
        matrix = before_bgf(stage, bands, method, reporter.part(0.1, 0.15))
        pixels = sample_pixels(
            matrix, ranking, settings.n_components, noise_of(stage), reporter.part(0.15, 0.15)
        )
        count = min(settings.n_components, len(known.names) + method.capacity(pixels))
        obstacle = "no Raman band stands out from the noise"
        if count:
            fewer = replace(settings, n_components=count)
            initial = guess.corrected[: count - len(known.names)]
            found = search_minimum(
                corrected, ranking, known.corrected, initial, fewer, reporter.part(0.15, 0.6)
            )
            task = Task(
                method.fit,
                pixels,
                Task(released, found, found.small, found.best.spectra),
                ranking.weights(FACET_PIXELS),
            )
            if model := engine.call_here(task, reporter.part(0.6, 0.7, "Fitting the background")):
                solution = fit_jointly(matrix, Joint(method, pixels, model), reporter.part(0.7, 1, FITTING))
                notes = known.fluorescent + _too_many(count, settings.n_components)
                return replace(solution, converged=found.best.converged, warnings=notes, search=found)
            obstacle = "two of the components differ by little more than a smooth curve"
            reporter = reporter.part(0.7, 1)
    if obstacle:
        warnings.append(f"The background was removed by BGF, not fitted with the spectra: {obstacle}.")
    found = search_minimum(
        corrected, ranking, known.corrected, guess.corrected, settings, reporter.part(0.1, 0.5)
    )
    fit, converged = finish(corrected, found, reporter.part(0.5, 1, FITTING))
    return Solution(corrected, fit.spectra, fit, converged, warnings, found)


def released(found: Search, sketch: Sketch, spectra: Array) -> Array:
    """Let the known spectra move too, so that the others no longer make up for what BGF did to them."""
    if found.n_known in (0, len(spectra)):
        return spectra
    return descend_from(Problem(sketch, 0), spectra, found.limits).spectra


def fit_jointly(matrix: Matrix, joint: Joint, reporter: Reporter) -> Solution:
    model, pixels = joint.model, joint.pixels
    transform = matrix.transform
    if transform.basis is None:
        transform = replace(transform, smooth=model.curves)
    else:
        # Taken out of the basis, the background never has to be subtracted in float32.
        transform = Transform(without(pixels.basis, model.curves).astype(transform.basis.dtype))
    unit = float(np.linalg.norm(pixels.reduced() @ without(pixels.basis, model.curves))) or 1.0
    lengths = np.linalg.norm(model.sharp, axis=1)[:, None]
    fit = fit_all(replace(matrix, transform=transform), model.sharp / lengths, unit, reporter)
    spectra = joint.method.shown(model) / lengths
    return Solution(replace(matrix, transform=transform), spectra, fit, True, [], joint=joint)


def before_bgf(stage: Corrected, bands: Array, method: JointFit, reporter: Reporter) -> Matrix:
    """Return the denoised data. The noise filter lets known spectra through, however weak they are."""
    basis = stage._matrix.transform.basis
    if basis is not None and len(method.known):
        sharp = unit_rows(without(method.known, method.smooth))
        kept = orthonormal(without(basis[:, bands].astype(float), method.smooth))
        lost = np.linalg.norm(without(sharp, kept), axis=1) > LOST_TO_FILTER
        if lost.any():
            padded = np.zeros((lost.sum(), basis.shape[1]))
            padded[:, bands] = method.known[lost]
            extra = orthonormal(without(unit_rows(padded), orthonormal(basis.astype(float))), 1e-5)
            wider = np.vstack([basis, extra]).astype(basis.dtype)
            return scores_matrix(study_matrix(stage._study), wider, reporter).cropped(bands)
    return replace(stage._matrix, transform=Transform(basis)).cropped(bands)


def noise_of(stage: Corrected) -> float | None:
    if stage.denoised is None:
        return None
    dropped = np.delete(stage.denoised.singular_values, stage.denoised.kept)
    return noise_level(dropped, stage._matrix.n_rows, stage._matrix.n_bands)


def _too_many(found: int, asked: int) -> list[str]:
    message = (
        f"The data hold only {found} of the {asked} components asked for: no other has bands above "
        "the noise. The rest are absent, with zero maps and flat spectra. Lower n_components."
    )
    return [message] if found < asked else []
