"""The third step: split the samples into component spectra and concentration maps."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..background.correction import WITHOUT_SVD, Corrected
from ..cube import Cube, Spectrum
from ..execution import engine
from ..factorisation.components import check_counts, doubts, normalise
from ..factorisation.factorising import finish, search_minimum
from ..preparation.axes import band_widths, select_bands
from ..preparation.matrix import study_matrix, to_maps
from ..preparation.study import prepare
from ..preparation.views import lazy_cubes
from ..progress import Progress, Reporter
from ..result import Result
from ..settings import Settings
from .describing import describe, examples, samples_of
from .references import on_axis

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
    wavenumbers, matrix = study.wavenumbers[bands], stage._matrix.cropped(bands)
    fixed, guess = (on_axis(spectra, study.wavenumbers, bands, used.sigma) for spectra in (known, initial))
    check_counts(used.n_components, len(fixed.names), len(guess.names), matrix.n_rows, len(bands))
    warnings += fixed.warnings + guess.warnings

    found = search_minimum(matrix, fixed.corrected, guess.corrected, used, reporter.part(0.05, 0.55))
    fit, converged = finish(matrix, found, reporter.part(0.55, 1, "Fitting every pixel"))

    components = normalise(fit, fit.spectra, band_widths(wavenumbers))
    names = _names(fixed.names, components.order)
    fitted = lazy_cubes(study, matrix, wavenumbers)
    return Result(
        maps=to_maps(study, components.amounts),
        spectra=components.spectra,
        wavenumbers=wavenumbers,
        names=names,
        error=fit.error(),
        description=describe(stage, False),
        samples=samples_of(study),
        settings=used,
        known=[bool(place < len(fixed.names)) for place in components.order],
        residual_maps=[fit.unit * np.sqrt(m / len(bands)) for m in to_maps(study, fit.row_squares)],
        residual_spectrum=fit.unit * np.sqrt(fit.band_squares / matrix.n_rows),
        restarts=found.restarts,
        converged=converged,
        svd=stage.denoised.summary if stage.denoised else None,
        spike_maps=study.spike_maps,
        examples=examples(stage, bands, fitted, reporter.part(1, 1)),
        warnings=warnings + doubts(components, names, converged),
        fitted=fitted,
    )


def _as_corrected(cubes: Iterable[Cube], settings: Settings, reporter: Reporter) -> Corrected:
    study = prepare(cubes, settings.ranges, False, reporter)
    used = replace(settings, mask_noisy=False, **WITHOUT_SVD)
    return Corrected(used, None, study.warnings, study, study_matrix(study))


def _names(known: list[str], order: Array) -> list[str]:
    names: list[str] = []
    for rank, place in enumerate(order):
        name = base = (known[place].strip() if place < len(known) else "") or f"Component {rank + 1}"
        while name in names:
            name = (
                f"{base} ({sum(other.startswith(base) for other in names) + 1})"
                if name == base
                else name + "'"
            )
        names.append(name)
    return names
