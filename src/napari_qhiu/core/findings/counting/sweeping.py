"""Unmix the same samples with each of several counts of components."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ...blocks import engine
from ...cube import Cube, Spectrum, as_list
from ...errors import QhiuError, announce
from ...pipeline import bgf_step, nmf_step, refuse_early, svd_adc_step
from ...progress import Progress, finished, next_pass, reporting, stage
from ...result import Result
from ...settings import Settings, checked_setting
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

    Returns
    -------
    Sweep
        Each count's figures, the suggested count and the reason for it.

    Raises
    ------
    QhiuError
        If under two counts can be used, and as `qhiu` does.
    """
    samples, spectra = as_list(cubes), as_list(known)
    chosen, notes = _usable(counts, len(spectra))
    base = settings or Settings()
    base = replace(base, n_components=chosen[-1], resamples=max(base.resamples, _LEAST_RESAMPLES))
    refuse_early(samples, base, spectra, [])
    kept: dict[int, Result] = {}

    def result_for(count: int, callback: Progress | None) -> Result:
        if count in kept:
            return kept[count]
        with engine.working(callback):
            result = nmf_step(replace(data, settings=replace(data.settings, n_components=count)), spectra, [])
        if sum(maps.nbytes for one in (result, *kept.values()) for maps in one.maps) <= _KEPT_BYTES:
            kept[count] = result
        return result

    steps: list[SweepStep] = []
    warnings = None
    with engine.working(progress):
        with stage(share=0.12):
            data = svd_adc_step(samples, base)
        with stage(share=0.03):
            data = bgf_step(data)
        for index, count in enumerate(chosen):
            if steps and steps[-1].absent:
                steps.append(_padded(steps[-1], count))
                continue
            with stage(f"Unmixing into {count} of {chosen[-1]}", count / sum(chosen[index:])):
                result = result_for(count, _as_one_pass())
                structure = residual_structure(result)
            steps.append(
                SweepStep(count, result.error, _stability(result), structure, result.spectra, result.names)
            )
            # What holds at every count is about the data; the rest stays with its own result.
            warnings = [text for text in result.warnings if warnings is None or text in warnings]
            if not result.converged:
                notes.append(f"The fit with {count} components stopped before it converged.")
            if on_result is not None:
                with reporting(None):
                    on_result(result)
        finished()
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
    note = f"Counts below {n_known} were left out, as there are {n_known} known spectra."
    return chosen, [] if chosen == asked else [note]


def _as_one_pass() -> Progress:
    tell = next_pass()
    return lambda step: tell(step.fraction)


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
