"""The whole method in one call."""

from collections.abc import Iterable

import numpy as np

from .background.correction import remove_background
from .cube import Cube, Spectrum
from .errors import QhiuError, announce
from .factorisation.components import check_counts
from .noise.denoising import denoise
from .prepare.axes import common_axis, select_bands
from .prepare.study import checked_samples
from .progress import Progress, Reporter
from .result import Result
from .settings import Settings
from .unmixing.references import on_axis
from .unmixing.step import unmix


def qhiu(
    cubes: Iterable[Cube],
    settings: Settings,
    known: Iterable[Spectrum] | None = None,
    *,
    initial: Iterable[Spectrum] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Split several Raman maps at once into component spectra and concentration maps.

    This is `denoise`, `remove_background` and `unmix` in a row. Whatever was repaired or assumed is
    issued as a `QhiuWarning`, and is in the result's `warnings`.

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
    """
    if not isinstance(settings, Settings):
        raise QhiuError(f"settings must be a Settings, such as Settings(n_components=4), not {settings!r}.")
    cubes = list(cubes) if isinstance(cubes, Iterable) else [cubes]
    known, initial = (list(s) if isinstance(s, Iterable) else s for s in (known, initial))
    refuse_early(checked_samples(cubes)[0], settings, known, initial)
    reporter = Reporter(progress)
    corrected_at = 0.6 if settings.mask_noisy else 0.51
    denoised = denoise(cubes, settings, progress=reporter.part(0, 0.5))
    corrected = remove_background(denoised, settings, progress=reporter.part(0.5, corrected_at))
    del denoised  # masking may have replaced its scores
    result = unmix(corrected, settings, known, initial=initial, progress=reporter.part(corrected_at, 1))
    reporter.part(0, 1, "Done").tell(1)
    announce(result.warnings)
    return result


def refuse_early(
    cubes: list[Cube],
    settings: Settings,
    known: Iterable[Spectrum] | None,
    initial: Iterable[Spectrum] | None,
) -> None:
    """Raise now what the last step would raise after all the work."""
    wavenumbers = common_axis(cubes, settings.ranges).wavenumbers
    bands = select_bands(wavenumbers, settings.unmix_ranges, "unmix_ranges", [])
    n_known, n_initial = (len(on_axis(s, wavenumbers, bands, settings.sigma).names) for s in (known, initial))
    pixels = sum(int(np.prod(cube.shape[:2])) for cube in cubes)
    check_counts(settings.n_components, n_known, n_initial, pixels, len(bands))
