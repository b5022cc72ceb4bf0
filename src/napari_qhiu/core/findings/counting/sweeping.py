"""Unmix the same samples with each of several counts of components."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ...background.correction import remove_background
from ...cube import Cube, Spectrum
from ...errors import QhiuError, announce
from ...noise.denoising import denoise
from ...pipeline import refuse_early
from ...prepare.study import checked_samples
from ...progress import Progress, Reporter
from ...result import Result
from ...settings import Settings, checked_setting
from ...unmixing.step import unmix
from .lineage import lineage
from .outcome import Sweep, SweepStep
from .residual import residual_structure
from .suggestion import suggest

_KEPT_BYTES = 2**30
_LEAST_RESAMPLES = 8


def sweep(
    cubes: Iterable[Cube],
    counts: Iterable[int],
    settings: Settings | None = None,
    known: Iterable[Spectrum] | None = None,
    *,
    on_result: Callable[[Result], object] | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Preprocess once, unmix with each count of components, and suggest one.

    Each count's spectra and maps are those that `qhiu` gives with that count.

    Parameters
    ----------
    cubes, known, progress
        As for `qhiu`. Counts below the number of known spectra are left out.
    counts : list of int
        Such as `range(1, 19)`.
    settings : Settings
        Its `n_components` is not used. Stability is measured with at least 8 resamples.
    on_result : callable
        Is given each result as it is finished. Once a component comes out empty, higher counts would
        repeat that fit, and are computed only if `Sweep.result` asks for them.
    """
    cubes = checked_samples(list(cubes) if isinstance(cubes, Iterable) else [cubes])[0]
    spectra = [known] if isinstance(known, Spectrum) else list(known or ())
    chosen, notes = _usable(counts, len(spectra))
    base = settings or Settings()
    base = replace(base, n_components=chosen[-1], resamples=max(base.resamples, _LEAST_RESAMPLES))
    refuse_early(cubes, base, spectra, None)
    reporter = Reporter(progress)
    corrected = remove_background(
        denoise(cubes, base, progress=reporter.part(0, 0.12)), base, progress=reporter.part(0.12, 0.15)
    )
    kept: dict[int, Result] = {}

    def result_for(count: int, callback: Progress | None) -> Result:
        if count in kept:
            return kept[count]
        result = unmix(corrected, replace(base, n_components=count), spectra, progress=callback)
        if sum(maps.nbytes for one in (result, *kept.values()) for maps in one.maps) <= _KEPT_BYTES:
            kept[count] = result
        return result

    steps: list[SweepStep] = []
    warnings = None
    edges = 0.15 + 0.85 * np.cumsum([0, *chosen]) / sum(chosen)
    for count, start, stop in zip(chosen, edges, edges[1:], strict=False):
        if steps and steps[-1].absent:
            steps.append(_padded(steps[-1], count))
            continue
        part = reporter.part(start, stop, f"Unmixing into {count} of {chosen[-1]}")
        result = result_for(count, _under_one_name(part.part(0, 0.9)))
        structure = residual_structure(result, part.part(0.9, 1))
        steps.append(
            SweepStep(count, result.error, _stability(result), structure, result.spectra, result.names)
        )
        # What holds at every count is about the data; the rest stays with its own result.
        warnings = [text for text in result.warnings if warnings is None or text in warnings]
        if not result.converged:
            notes.append(f"The fit with {count} components stopped before it converged.")
        if on_result is not None:
            on_result(result)
    reporter.part(0, 1, "Done").tell(1)
    notes = [*(warnings or ()), *notes]
    announce(notes)
    return Sweep(steps, *suggest(steps), *lineage([step.spectra for step in steps]), notes, result_for)


def _usable(counts: Iterable[int], n_known: int) -> tuple[list[int], list[str]]:
    if isinstance(counts, str) or not isinstance(counts, Iterable):
        raise QhiuError(f"counts must be a list of numbers, such as range(1, 19), not {counts!r}.")
    asked = sorted({checked_setting("n_components", count) for count in counts})
    chosen = [count for count in asked if count >= n_known]
    if len(chosen) < 2:
        least = max(n_known, 1)
        why = ", as the known spectra count too" * (chosen != asked)
        raise QhiuError(
            f"A sweep needs at least two counts from {least} up{why}. "
            f"Give a range such as {least}-{least + 11}."
        )
    return chosen, [f"Counts below {n_known} were left out, as there are {n_known} known spectra."] * (
        chosen != asked
    )


def _under_one_name(reporter: Reporter) -> Progress:
    return lambda step: reporter.tell(step.fraction)


def _padded(step: SweepStep, count: int) -> SweepStep:
    """Once a component is empty, further ones are too, and the same fit need not be made again."""
    names = [f"Component {number + 1}" for number in range(step.count, count)]
    spectra = np.pad(step.spectra, ((0, len(names)), (0, 0)))
    return replace(step, count=count, spectra=spectra, names=step.names + names)


def _stability(result: Result) -> float:
    if result.trust is None:
        return np.nan
    agreement = np.fmin(result.trust.restart_agreement, result.trust.resample_agreement)
    return float(np.fmin.reduce(agreement[~np.array(result.known)], initial=np.nan))
