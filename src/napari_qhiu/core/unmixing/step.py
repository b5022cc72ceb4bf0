"""The third step: split the samples into component spectra and concentration maps."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..axis import band_widths
from ..background.correction import WITHOUT_SVD, Corrected
from ..blocks import engine
from ..cube import Cube, Spectrum
from ..factorisation.components import check_counts, doubts, normalise
from ..prepare.axes import select_bands
from ..prepare.matrix import study_matrix
from ..prepare.study import prepare
from ..progress import Progress, Reporter
from ..result import Result
from ..settings import Settings
from ..trust import with_trust
from .assembling import assemble
from .references import on_axis
from .refitting import Refitter
from .solving import solve_unknown

OWN_SETTINGS = (
    "n_components", "unmix_ranges", "fit_background", "replicates", "seed",
    "max_iterations", "max_seconds", "tolerance", "resamples",
)  # fmt: skip


@engine.serial_blas()
def unmix(
    samples: Corrected | Iterable[Cube],
    settings: Settings,
    known: Iterable[Spectrum] | None = None,
    *,
    initial: Iterable[Spectrum] | None = None,
    progress: Progress | None = None,
) -> Result:
    """The last of the three steps of `qhiu`, whose parameters it shares.

    Plain cubes are taken to be free of background already.
    """
    reporter = Reporter(progress, "Unmixing")
    stage = (
        samples
        if isinstance(samples, Corrected)
        else _as_corrected(samples, settings, reporter.part(0, 0.05))
    )
    used = replace(stage.settings, **{name: getattr(settings, name) for name in OWN_SETTINGS})
    study, warnings = stage._study, list(stage.warnings)
    bands = select_bands(study.wavenumbers, used.unmix_ranges, "unmix_ranges", warnings)
    fixed, guess = (on_axis(spectra, study.wavenumbers, bands, used.sigma) for spectra in (known, initial))
    check_counts(used.n_components, len(fixed.names), len(guess.names), study.n_pixels, len(bands))
    if not isinstance(samples, Corrected):
        used = replace(used, fit_background=False)
    solved = 0.8 if used.resamples else 1
    solution = solve_unknown(stage, bands, fixed, guess, used, reporter.part(0.05, solved))
    widths = band_widths(study.wavenumbers[bands])
    components = normalise(solution.fit, solution.spectra, widths, used.n_components)
    places = [*components.order, *range(len(components.order), used.n_components)]
    names, given = _names(fixed.names, places), [bool(place < len(fixed.names)) for place in places]
    warnings += (
        fixed.warnings + guess.warnings + solution.warnings + doubts(components, names, solution.converged)
    )
    result = assemble(
        stage, bands, solution, components, names, given, used, warnings, reporter.part(solved, solved)
    )
    if not used.resamples or solution.search is None:
        return result
    rows = solution.search.ranking.rows[: len(solution.search.small.weights)]
    located = study.locate(np.concatenate(stage._matrix.pixels)[rows])
    refitter = Refitter(located, solution.search, solution.joint, components.order, widths)
    return with_trust(result, refitter, reporter.part(solved, 1, "Judging the result"))


def _as_corrected(cubes: Iterable[Cube], settings: Settings, reporter: Reporter) -> Corrected:
    study = prepare(cubes, settings.ranges, False, reporter)
    used = replace(settings, mask_noisy=False, **WITHOUT_SVD)
    return Corrected(used, None, study.warnings, study, study_matrix(study))


def _names(known: list[str], places: list[int]) -> list[str]:
    names: list[str] = []
    for rank, place in enumerate(places, start=1):
        base = (known[place].strip() if place < len(known) else "") or f"Component {rank}"
        numbered = (f"{base} ({number})" for number in range(2, len(places) + 2))
        names.append(next(name for name in (base, *numbered) if name not in names))
    return names
