"""Q-US/PS-NMF of a matrix in blocks: restarts on a small sketch, then a finish on all of the data."""

import time
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..blocks import engine
from ..blocks.tasks import Task
from ..errors import QhiuError
from ..prepare.matrix import Matrix
from ..progress import Reporter
from ..result import Restart
from ..settings import Settings
from .anls import Descent, Limits, Problem, best_spectra, unit_rows
from .fitting import Fit, fit_all
from .restarts import relative_errors, search
from .sampling import Ranking, Sketch, leading_directions, rank_rows, require_finite, sketch

RESTART_PIXELS = 2000
FINISH_PIXELS = 12000
SPARE_DIRECTIONS = 26
# A pass over more pixels than the sketch holds is costly, so it must promise this much more than a step.
PASS_TOLERANCE = 100
MAX_PASSES = 50


@dataclass(frozen=True, eq=False)
class Search:
    """The restarts, and the sample of pixels that the work goes on with."""

    descents: list[Descent]
    ranking: Ranking
    small: Sketch
    """What the restarts ran on: the first rows of the large sketch."""
    sketch: Sketch
    n_known: int
    limits: Limits

    @property
    def best(self) -> Descent:
        """The earliest of the restarts that reached the lowest error, so that rounding cannot choose."""
        lowest = min(descent.squared_errors[-1] for descent in self.descents)
        return next(d for d in self.descents if d.squared_errors[-1] <= lowest + 1e-5 * abs(lowest) + 1e-14)

    @property
    def restarts(self) -> tuple[Restart, ...]:
        return tuple(Restart(relative_errors(descent), descent.converged) for descent in self.descents)


def rank_for(matrix: Matrix, settings: Settings, reporter: Reporter) -> Ranking:
    """Choose the pixels that stand in for the matrix."""
    k = settings.n_components
    return rank_rows(
        matrix, k, _scaled(FINISH_PIXELS, k), _scaled(RESTART_PIXELS, k), settings.seed, reporter
    )


def sketch_of(matrix: Matrix, ranking: Ranking, n_components: int, reporter: Reporter) -> Sketch:
    spectra = matrix.take(ranking.rows, reporter)
    weights = ranking.weights(_scaled(RESTART_PIXELS, n_components))
    few = require_finite(spectra[: len(weights)])
    if not few.max() > 0:
        raise QhiuError("There is nothing to unmix: no value is positive. Check the ranges and sigma.")
    scaled = few * (np.sqrt(weights)[:, None] / float(np.abs(few).max())).astype(few.dtype)
    basis = leading_directions(scaled, 2 * n_components + SPARE_DIRECTIONS)
    return sketch(spectra, ranking.weights(len(spectra)), basis)


def search_minimum(
    large: Sketch, ranking: Ranking, known: Array, initial: Array, settings: Settings, reporter: Reporter
) -> Search:
    k = settings.n_components
    deadline = np.inf if settings.max_seconds is None else time.monotonic() + settings.max_seconds
    limits = Limits(settings.max_iterations, settings.tolerance, deadline)
    small = large.reweighted(ranking.weights(_scaled(RESTART_PIXELS, k)))
    descents = list(search(small, known, initial, k, settings.replicates, settings.seed, limits, reporter))
    return Search(descents, ranking, small, large, len(known), limits)


def _scaled(pixels: int, n_components: int) -> int:
    return max(pixels, pixels * n_components // 12)


def finish(matrix: Matrix, found: Search, reporter: Reporter) -> tuple[Fit, bool]:
    """Carry the best restart to a minimum of the uncompressed data. Return its fit, and whether it converged.

    Each pass gives the exact gradient, and the sketch supplies the curvature. The concentrations
    returned are exactly the best for the spectra returned.
    """
    problem, limits = Problem(found.sketch, found.n_known), found.limits
    sampled = matrix.n_rows > len(found.sketch.scores)
    tolerance = limits.tolerance * (PASS_TOLERANCE if sampled else 1)
    unit = found.sketch.norm / np.sqrt(matrix.n_rows)
    spectra = found.best.spectra
    if not found.best.converged:
        return fit_all(matrix, spectra, unit, reporter), False
    spectra = _descend(
        problem, spectra, replace(limits, tolerance=tolerance / 10), reporter.part(0, 0.1)
    ).spectra
    fit = fit_all(matrix, spectra, unit, reporter.part(0.1, 0.4))
    reporter = reporter.part(0.4, 1)
    if found.n_known == len(spectra):
        return fit, True
    for _ in range(MAX_PASSES):
        problem.pull_towards(fit.spectra, fit.descent / matrix.n_rows)
        step = _descend(
            problem, fit.spectra, replace(limits, tolerance=tolerance / 30), reporter.part(0, 0.1)
        )
        if limits.out_of_time:
            break
        enough = 2 * tolerance * fit.squares + matrix.n_rows * _rounding(fit)
        plain = best_spectra(fit.gram, fit.descent + fit.gram @ fit.spectra, fit.spectra, found.n_known)
        change = plain - fit.spectra
        plain_gain = np.vdot(2 * fit.descent - fit.gram @ change, change)
        hoped_gain = (step.squared_errors[0] - step.squared_errors[-1]) * matrix.n_rows
        if max(plain_gain, hoped_gain) <= enough:
            return fit, True
        # Only one set of concentrations is held at a time: on large data it is most of the memory.
        earlier = replace(fit, amounts=[], row_squares=[])
        del fit
        fit = fit_all(matrix, step.spectra, unit, reporter.part(0.1, 0.5))
        if earlier.squares - fit.squares < plain_gain / 2:
            # The sketch misled. A plain step cannot.
            del fit
            fit = fit_all(matrix, unit_rows(plain), unit, reporter.part(0.5, 0.6))
        if earlier.squares - fit.squares <= enough:
            return fit, True
        reporter = reporter.part(0.6, 1)
    return fit, False


def _descend(problem: Problem, spectra: Array, limits: Limits, reporter: Reporter) -> Descent:
    try:
        return engine.call_here(Task(problem.descend, spectra, limits), reporter)
    except BaseException:
        limits.stop.set()
        raise


def _rounding(fit: Fit) -> float:
    """Return the squared relative error that the data's own precision leaves."""
    return max(float(np.finfo(fit.amounts[0].dtype).eps) ** 2 * 100, 1e-15)
