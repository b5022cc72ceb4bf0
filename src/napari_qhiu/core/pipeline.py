"""The order of the steps, and nothing else. A run reads from top to bottom."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .arrays import Array
from .axis import axis_for_spectra, band_widths, common_axis, select_bands
from .blocks import engine
from .blocks.matrix import Matrix
from .cube import Cube, Spectrum, as_list
from .editing import check_new, joined
from .errors import QhiuError, announce
from .faults import with_faults
from .joint.model import JointFit
from .joint.pooling import Pooling, noise_variances, pool
from .joint.solve import fit_known, solve_jointly, with_known
from .paper import bgf, svd_adc
from .paper.gram import eigen_after_masking, eigen_of
from .paper.nmf.components import at_scale, check_counts, doubts, normalise
from .paper.nmf.fit import Solution, factorise, fit_fixed
from .paper.nmf.sample import Ranking, rank_rows
from .paper.shifts import shifts_from_data
from .prepare.alignment import aligned
from .prepare.study import Study, checked_samples, prepare
from .prepare.usable_range import propose_range
from .progress import Progress, finished, stage
from .references import References, calibrated, on_axis
from .result import Result
from .settings import Settings
from .stages import Processed, Signal, assemble, name_components
from .tissue import find_tissue
from .trust import Refitter, with_trust, with_trust_of

# In new samples, an error over so many times the original's, and this much more, suggests a new compound.
POOR_FIT, LEAST_POOR_ERROR = 3.0, 0.005


def qhiu(
    cubes: Iterable[Cube],
    settings: Settings,
    known: Iterable[Spectrum] | None = None,
    *,
    initial: Iterable[Spectrum] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Split several Raman maps at once into component spectra and concentration maps.

    This is `denoise`, `remove_background` and `unmix` in a row.

    Parameters
    ----------
    cubes : list of Cube
        The samples. They may differ in size and axis.
    settings : Settings
    known : list of Spectrum, optional
        Spectra that keep their shape. They count towards `settings.n_components`.
    initial : list of Spectrum, optional
        A guess at some or all of the other spectra, from which the first restart begins.
    progress : callable, optional
        Is given a `Step` several times a second, and may raise `Cancelled`.

    Returns
    -------
    Result
        Whatever was repaired or assumed is in its `warnings`, and is issued as a `QhiuWarning`.

    Raises
    ------
    QhiuError
        If the samples share no axis or hold no signal, or the settings or known spectra do not suit them.
    """
    samples, known, initial = as_list(cubes), as_list(known), as_list(initial)
    refuse_early(samples, settings, known, initial)
    with engine.working(progress):
        result = nmf_step(steps_before_unmixing(samples, settings), known, initial)
        finished()
    announce(result.warnings)
    return result


def steps_before_unmixing(cubes: list[Cube], settings: Settings) -> Processed:
    with stage(share=0.35 if settings.mask_noisy else 0.8):
        denoised = svd_adc_step(cubes, settings)
    with stage(share=0.25 if settings.mask_noisy else 0.02):
        return bgf_step(denoised)


def svd_adc_step(
    cubes: list[Cube], settings: Settings, earlier: Result | None = None, *, exact: bool = False
) -> Processed:
    """Crop to a common axis, or that of an earlier result, then repair, align and remove noise."""
    onto = None
    if earlier is not None:
        checked = checked_samples(cubes)[0]
        onto = axis_for_spectra(checked, earlier.wavenumbers, settings.ranges, settings.unmix_ranges)
    with stage("Checking the data", 0.25 if settings.despike else 0.08):
        study = prepare(cubes, settings.ranges, settings.despike, onto, sinc=settings.align)
        if earlier is None:
            study = replace(study, proposal=propose_range(study.cubes))
        if settings.align:
            study = aligned(study, earlier)
    with stage("Removing noise", 0.3 if exact else 0.8):
        shifts = svd_adc.checked_shifts(study, settings.shifts or shifts_from_data(study))
        eigen = eigen_of(study)
    with stage("Removing noise", passes=2):
        return keep_signal(study, svd_adc.decompose(study, eigen, shifts, exact), settings)


def keep_signal(study: Study, svd: svd_adc.Decomposition, settings: Settings) -> Processed:
    damped = set(study.resampling_ripples(svd.spectra).tolist()) - set(settings.keep)
    undamped = replace(settings, drop=(*settings.drop, *damped))
    svd, kept, scores, warnings = svd_adc.filtered(study, svd, undamped)
    return Processed(
        study, scores, settings, Signal(svd, kept, noise_variances(study, svd.spectra[kept]), warnings)
    )


def bgf_step(data: Processed) -> Processed:
    """Remove the fluorescence. If pixels are left with noise alone, mask them and begin again."""
    first, settings = data.study, data.settings
    shift = (data.signal.svd.shifts if data.signal else settings.shifts or (1,))[0]
    while True:
        study, signal = data.study, data.signal
        with stage("Removing background", 0.5):
            mean = signal.mean if signal else None
            fit, notes = bgf.fit_for_matrix(data.matrix, mean, study.wavenumbers, settings.sigma)
            matrix = data.matrix.transformed(bottom_fit=fit)
            if settings.mask_noisy:
                study = study.masked(study.to_maps(bgf.has_signal(matrix, study.segments, shift)))
        if study.n_pixels == data.study.n_pixels:
            return replace(data, matrix=matrix, notes=(*notes, *study.masked_since(first)))
        if signal is None:
            data = Processed(study, study.matrix(), settings)
            continue
        with stage("Removing noise again", 0.5, passes=3):
            eigen = eigen_after_masking(study, data.study, signal.svd.eigen)
            svd = svd_adc.decompose(study, eigen, signal.svd.shifts, signal.svd.ceiling is None)
            data = keep_signal(study, svd, svd_adc.same_picks(data.settings, signal.svd, svd))


def nmf_step(data: Processed, known: list[Spectrum], initial: list[Spectrum]) -> Result:
    """Find the spectra, fit them to every pixel, normalise, and judge how far to trust them."""
    settings, axis, notes = data.settings, data.study.wavenumbers, list(data.notes)
    bands = select_bands(axis, settings.unmix_ranges, "unmix_ranges", notes)
    fixed, guess = _known_on_axis(data, known, bands), on_axis(initial, axis, bands, settings.sigma)
    check_counts(settings.n_components, len(known), len(initial), data.study.n_pixels, len(bands))
    with stage("Unmixing", 0.8 if settings.resamples else 1, passes=3 if settings.fit_background else 5):
        solution = _solve(data, bands, fixed, guess)
        widths = band_widths(axis[bands])
        components = normalise(solution.fit, solution.spectra, widths, settings.n_components)
        names, given = name_components(fixed.names, components.order, settings.n_components)
        notes += [*fixed.warnings, *guess.warnings, *solution.warnings]
        notes += doubts(components, names, solution.converged)
        result = assemble(replace(data, notes=tuple(notes)), bands, solution, components, names, given)
        result = with_faults(find_tissue(result))
    if not (settings.resamples and solution.search and solution.settle):
        return result
    with stage("Judging the result"):
        places = data.places(solution.search.ranking.rows[: len(solution.search.small.weights)])
        refitter = Refitter(places, solution.search, solution.settle, components.order, widths)
        return with_trust(result, refitter)


def _known_on_axis(data: Processed, known: list[Spectrum], bands: Array) -> References:
    axis, sigma = data.study.wavenumbers, data.settings.sigma
    given = on_axis(known, axis, bands, sigma)
    if not (known and data.settings.align and data.signal):
        return given
    adjusted, changes = calibrated(known, axis[bands], data.signal.patterns[:, bands])
    if not changes:
        return given
    return replace(on_axis(adjusted, axis, bands, sigma), warnings=[*given.warnings, *changes])


def _solve(data: Processed, bands: Array, known: References, guess: References) -> Solution:
    """Fit the spectra together with a background, or else as published."""
    settings, notes = data.settings, []
    ranking = rank_rows(data.matrix.cropped(bands), settings.n_components, settings.seed)
    method = JointFit(data.study.wavenumbers[bands], settings.sigma, known.clean)
    matrix = (
        with_known(data.study, data.matrix, bands, method)
        if settings.fit_background
        else data.matrix.cropped(bands)
    )
    pooling = _pooling(data, matrix, ranking, method)
    if settings.fit_background:
        joint = solve_jointly(method, matrix, pooling, ranking, guess.clean, data.noise, settings)
        if isinstance(joint, Solution):
            return _pooled(replace(joint, warnings=(*known.fluorescent, *joint.warnings)), pooling)
        notes.append(f"The background was removed by BGF, not fitted with the spectra: {joint}.")
    if data.signal and settings.n_components > len(data.signal.kept):
        notes.append(
            f"{settings.n_components} components were asked for, but SVD-ADC kept only "
            f"{len(data.signal.kept)} patterns. The data hold no more than that: lower n_components."
        )
    published = factorise(
        pooling.matrix if pooling else matrix, ranking, known.corrected, guess.corrected, settings
    )
    return _pooled(replace(published, warnings=tuple(notes)), pooling)


def _pooling(data: Processed, matrix: Matrix, ranking: Ranking, method: JointFit) -> Pooling | None:
    if not (data.settings.pool and data.signal):
        return None
    with stage("Pooling dim pixels", 0.2, passes=2):
        return pool(
            data.study, matrix, ranking, data.signal.variances, method.smooth, data.settings.n_components
        )


def _pooled(solution: Solution, pooling: Pooling | None) -> Solution:
    return replace(solution, pooled=pooling.pixels_worth(solution.fit.spectra)) if pooling else solution


def apply(
    result: Result, cubes: Iterable[Cube], *, join: bool = False, progress: Progress | None = None
) -> Result:
    """Fit a result's spectra to new samples, so that a cohort can grow without refitting.

    Parameters
    ----------
    result : Result
        Its settings are used, but for singular pairs picked by hand, which belong to its own samples.
    cubes : list of Cube
    join : bool
        Whether to return the earlier samples too, as they were, with the new ones after them.
    progress : callable, optional
        As for `qhiu`.

    Returns
    -------
    Result
        The spectra, their names, order, scale and agreements are the earlier ones, so
        concentrations compare if the samples were measured alike.

    Raises
    ------
    QhiuError
        If a sample does not cover the result's range, is to join it but is in it already, or the result
        was made from processed cubes.
    """
    if result.svd is None and not result.examples:
        raise QhiuError(
            "This result was made from layers that were already processed, so the same steps cannot be "
            "repeated on new samples. Use its spectra as known spectra instead."
        )
    samples, settings = as_list(cubes), replace(result.settings, keep=(), drop=())
    if join:
        check_new(result, checked_samples(samples)[0])
    with engine.working(progress):
        with stage(share=0.7):
            with stage(share=0.85):
                denoised = svd_adc_step(samples, settings, result)
            data = bgf_step(denoised)
        with stage("Fitting every pixel", passes=2):
            new = with_faults(_fit_earlier_spectra(data, result))
    if settings != result.settings:
        new.warnings.append(
            "Noise patterns were kept or dropped by hand for the earlier samples. That choice cannot carry "
            "over, so the threshold alone decided for the new ones."
        )
    if new.error > POOR_FIT * result.error + LEAST_POOR_ERROR:
        new.warnings.append(
            f"The error is {new.error:.2g}, against {result.error:.2g} where the spectra were found. "
            "The new samples may hold other components, or be noisier: look at the residual."
        )
    announce(new.warnings)
    scale = " The spectra and the scale of concentration are those of an earlier result."
    kept = {name: getattr(result, name) for name in ("colors", "purified", "not_tissue")}
    new = with_trust_of(result, replace(new, description=new.description + scale, **kept))
    return joined(result, new) if join else find_tissue(new)


def _fit_earlier_spectra(data: Processed, result: Result) -> Result:
    bands = np.searchsorted(data.study.wavenumbers, result.wavenumbers)
    present = np.flatnonzero(np.ptp(result.spectra, axis=1) > 0)  # an absent component's spectrum is flat
    method = JointFit(result.wavenumbers, data.settings.sigma, result.spectra[present])
    jointly = result.background_basis is not None
    matrix = with_known(data.study, data.matrix, bands, method) if jointly else data.matrix.cropped(bands)
    ranking = rank_rows(matrix, data.settings.n_components, data.settings.seed)
    pooling = _pooling(data, matrix, ranking, method)
    matrix = pooling.matrix if pooling else matrix
    if result.background_basis is None:
        solution = fit_fixed(matrix, method.known)
    else:
        solution = fit_known(method, matrix, ranking, result.background_basis, data.noise)
    solution = _pooled(solution, pooling)
    components = at_scale(solution.fit, solution.spectra, result.spectra, present)
    return assemble(data, bands, solution, components, list(result.names), [True] * len(result.names))


def refuse_early(
    cubes: list[Cube], settings: Settings, known: list[Spectrum], initial: list[Spectrum]
) -> None:
    """Raise now what the last step would raise after all the work."""
    if not isinstance(settings, Settings):
        raise QhiuError(f"settings must be a Settings, such as Settings(n_components=4), not {settings!r}.")
    wavenumbers = common_axis(checked_samples(cubes)[0], settings.ranges).wavenumbers
    bands = select_bands(wavenumbers, settings.unmix_ranges, "unmix_ranges", [])
    for spectra in (known, initial):
        on_axis(spectra, wavenumbers, bands, settings.sigma)
    pixels = sum(cube.shape[0] * cube.shape[1] for cube in cubes)
    check_counts(settings.n_components, len(known), len(initial), pixels, len(bands))
