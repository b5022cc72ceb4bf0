"""The search for the lowest minimum: seeded starts, and a way out of poor minima."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..blocks import engine
from ..blocks.tasks import Task
from ..progress import Reporter
from .anls import EXACT, Descent, Limits, Problem, unit_rows
from .sampling import Sketch

SWAPS = 3


def search(
    sketch: Sketch,
    known: Array,
    initial: Array,
    n_components: int,
    replicates: int,
    seed: int,
    limits: Limits,
    reporter: Reporter,
) -> Iterator[Descent]:
    """Yield the restarts in order. The first begins with the `initial` spectra, if there are any."""
    count = 1 if len(known) == n_components else replicates
    tasks = [
        Task(
            _restart,
            sketch,
            known,
            initial[: len(initial) * (index == 0)],
            n_components,
            (seed, index),
            limits,
        )
        for index in range(count)
    ]
    try:
        for index, descent in enumerate(engine.run_here(tasks, reporter)):
            if descent is not None:
                reporter.tell((index + 1) / count, tuple(relative_errors(descent).tolist()))
                yield descent
    except BaseException:
        limits.stop.set()
        raise


def relative_errors(descent: Descent) -> Array:
    return np.sqrt(np.clip(descent.squared_errors, 0, None))


def _restart(
    sketch: Sketch, known: Array, initial: Array, n_components: int, seeds: tuple[int, int], limits: Limits
) -> Descent | None:
    if limits.out_of_time and seeds[1] > 0:
        return None
    start = _start(sketch, np.concatenate([known, initial]), n_components, np.random.default_rng(seeds))
    return descend_from(Problem(sketch, len(known)), start, limits)


def descend_from(problem: Problem, start: Array, limits: Limits) -> Descent:
    """Descend to a minimum, and on to a lower one if replacing a component leads there."""
    best = problem.descend(start, limits)
    for _ in range(SWAPS):
        swapped = _swap(problem, best.spectra) if best.converged else None
        spare = limits.max_iterations - len(best.squared_errors)
        if swapped is None or spare < 1:
            break
        other = problem.descend(swapped, replace(limits, max_iterations=spare))
        reached = best.squared_errors[-1]
        if other.squared_errors[-1] > reached * (1 - 1e-4):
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
            # A little of a random spectrum keeps starts apart when the data hold fewer components.
            spectra.append(spectrum + 0.02 * (spectrum.mean() or 1) * rng.random(len(spectrum)))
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
