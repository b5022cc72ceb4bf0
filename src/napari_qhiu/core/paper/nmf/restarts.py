"""The search for the lowest minimum: seeded starts, and a way out of poor minima."""

import time
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, unit_rows
from ...blocks import engine
from ...blocks.tasks import Task
from ...progress import heartbeat
from ...result import SAME_MINIMUM, Restart
from ...settings import Settings
from .anls import EXACT, Descent, Limits, Problem
from .sample import Ranking, Sketch, restart_pixels

# How often one restart may replace its least useful component. Later swaps hardly ever pay.
SWAPS = 3
# Squared errors within this fraction of the lowest differ by rounding alone.
TIED = 1e-5
# This much of a random spectrum keeps starts apart when the data hold fewer components.
JITTER = 0.02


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
        return next(d for d in self.descents if d.squared_errors[-1] <= lowest + TIED * abs(lowest) + 1e-14)

    @property
    def restarts(self) -> tuple[Restart, ...]:
        return tuple(Restart(_relative_errors(descent), descent.converged) for descent in self.descents)


def search(large: Sketch, ranking: Ranking, known: Array, initial: Array, settings: Settings) -> Search:
    """Run the restarts. The first begins with the `initial` spectra, if there are any."""
    count, descents = settings.n_components, []
    deadline = np.inf if settings.max_seconds is None else time.monotonic() + settings.max_seconds
    limits = Limits(settings.max_iterations, settings.tolerance, deadline)
    small = large.reweighted(ranking.weights(restart_pixels(count)))
    tasks = [
        Task(_restart, small, known, initial[:0] if index else initial, count, (settings.seed, index), limits)
        for index in range(1 if len(known) == count else settings.replicates)
    ]
    with limits.stopping_on_error():
        for descent in filter(None, engine.run_here(tasks)):
            heartbeat(tuple(_relative_errors(descent).tolist()))
            descents.append(descent)
    return Search(descents, ranking, small, large, len(known), limits)


def _relative_errors(descent: Descent) -> Array:
    return np.sqrt(np.clip(descent.squared_errors, 0, None))


def _restart(
    sketch: Sketch, known: Array, initial: Array, n_components: int, seeds: tuple[int, int], limits: Limits
) -> Descent | None:
    if limits.out_of_time and seeds[1] > 0:
        return None
    start = _start(sketch, np.concatenate([known, initial]), n_components, np.random.default_rng(seeds))
    return _descend_from(Problem(sketch, len(known)), start, limits)


def _descend_from(problem: Problem, start: Array, limits: Limits) -> Descent:
    """Descend to a minimum, and on to a lower one if replacing a component leads there."""
    best = problem.descend(start, limits)
    for _ in range(SWAPS):
        swapped = _swap(problem, best.spectra) if best.converged else None
        spare = limits.max_iterations - len(best.squared_errors)
        if swapped is None or spare < 1:
            break
        other = problem.descend(swapped, replace(limits, max_iterations=spare))
        reached = best.squared_errors[-1]
        if other.squared_errors[-1] > reached * (1 - SAME_MINIMUM):
            break
        history = best.squared_errors + [min(error, reached) for error in other.squared_errors]
        best = replace(other, squared_errors=history)
    return best


def _start(sketch: Sketch, given: Array, n_components: int, rng: np.random.Generator) -> Array:
    """Add pixels' spectra, each drawn by how much of it lies outside the span of those before."""
    spectra = list(unit_rows(given))
    remainder = sketch.scores.copy()
    for index in range(n_components):
        if index < len(given):
            direction = sketch.basis @ spectra[index]
        else:
            odds = np.einsum("ij,ij->i", remainder, remainder) ** 2 + EXACT**4
            row = int(rng.choice(len(odds), p=odds / odds.sum()))
            spectrum = (sketch.scores[row] @ sketch.basis).clip(0)
            spectra.append(spectrum + JITTER * (spectrum.mean() or 1) * rng.random(len(spectrum)))
            direction = remainder[row]
        direction = direction / (np.linalg.norm(direction) or 1)
        remainder -= np.outer(remainder @ direction, direction)
    return unit_rows(np.array(spectra))


def _swap(problem: Problem, spectra: Array) -> Array | None:
    """Offer to replace the least useful component, if the residual holds something about as large."""
    if problem.n_known == len(spectra):
        return None
    point = problem.at(spectra)
    if point.objective <= 100 * EXACT:
        return None
    inverse = np.linalg.inv(spectra @ spectra.T + 1e-12 * np.eye(len(spectra)))
    amounts_inverse = np.linalg.inv(point.amounts.T @ point.amounts + 1e-15 * np.eye(len(spectra)))
    # What the fit would lose without each component, if the others could make up for it freely.
    worth = (1 / (np.diag(inverse) * np.diag(amounts_inverse)))[problem.n_known :]
    residual = problem.residual(point)
    if np.linalg.eigvalsh(residual.T @ residual)[-1] < worth.min():
        return None
    return problem.replaced(point, problem.n_known + int(worth.argmin()))
