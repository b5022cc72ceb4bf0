"""Finds the spectra and fits them to every pixel: together with a background, or as published."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..background.correction import Corrected
from ..blocks import engine
from ..blocks.tasks import Task
from ..factorisation.anls import unit_rows
from ..factorisation.factorising import Search, finish, rank_for, search_minimum, sketch_of
from ..factorisation.fitting import Fit, fit_all
from ..factorisation.sampling import Ranking
from ..prepare.matrix import Matrix, Transform, scores_matrix, study_matrix
from ..progress import Reporter
from ..settings import Settings
from .joint_fit import JointFit, Model, Pixels, noise_level, sample_pixels
from .references import References
from .smooth import orthonormal, without

FITTING = "Fitting every pixel"
# The share of a known spectrum's bands that may lie outside the kept singular spectra.
LOST_TO_FILTER = 0.1
JOINT_PIXELS = 7000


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
    matrix = stage._matrix.cropped(bands)
    ranking = rank_for(matrix, settings, reporter.part(0, 0.1))
    warnings = []
    if settings.fit_background:
        outcome = _solve_jointly(stage, bands, ranking, known, guess, settings, reporter.part(0.1, 1))
        if isinstance(outcome, Solution):
            return outcome
        warnings.append(f"The background was removed by BGF, not fitted with the spectra: {outcome}.")
    sketch = sketch_of(matrix, ranking, settings.n_components, reporter.part(0.1, 0.12))
    found = search_minimum(
        sketch, ranking, known.corrected, guess.corrected, settings, reporter.part(0.12, 0.5)
    )
    fit, converged = finish(matrix, found, reporter.part(0.5, 1, FITTING))
    if stage.denoised and settings.n_components > len(stage.denoised.kept):
        warnings.append(
            f"{settings.n_components} components were asked for, but SVD-ADC kept only "
            f"{len(stage.denoised.kept)} patterns. The data hold no more than that: lower n_components."
        )
    return Solution(matrix, fit.spectra, fit, converged, warnings, found)


def _solve_jointly(
    stage: Corrected,
    bands: Array,
    ranking: Ranking,
    known: References,
    guess: References,
    settings: Settings,
    reporter: Reporter,
) -> Solution | str:
    """Return the solution, or why there is none."""
    method = JointFit(stage.wavenumbers[bands], settings.sigma, known.clean)
    if obstacle := method.obstacle(settings.n_components):
        return obstacle
    matrix = before_bgf(stage, bands, method, reporter.part(0, 0.05))
    ranking = ranking.first(JOINT_PIXELS)
    pixels = sample_pixels(matrix, ranking, settings.n_components, noise_of(stage), reporter.part(0.05, 0.05))
    n_unknown = min(settings.n_components - len(known.names), method.capacity(pixels))
    count = len(known.names) + n_unknown
    if not count:
        return "no Raman band stands out from the noise"
    curves = method.background_curves(pixels, n_unknown)
    sketch, fixed = engine.call_here(Task(method.sketch, pixels, curves, n_unknown), reporter.part(0.05, 0.1))
    # The restarts only supply a start for the facets, so they need not creep to the very bottom.
    fewer = replace(settings, n_components=count, tolerance=min(10 * settings.tolerance, 0.1))
    found = search_minimum(sketch, ranking, fixed, guess.clean[:n_unknown], fewer, reporter.part(0.1, 0.6))
    task = Task(method.fit, pixels, curves, found.best.spectra)
    model = engine.call_here(task, reporter.part(0.6, 0.7, "Fitting the background"))
    if model is None:
        return "two of the components differ by little more than a smooth curve"
    solution = fit_jointly(matrix, Joint(method, pixels, model), reporter.part(0.7, 1, FITTING))
    warnings = known.fluorescent + _too_many(count, settings.n_components)
    return replace(solution, converged=found.best.converged, warnings=warnings, search=found)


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
