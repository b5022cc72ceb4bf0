"""Brings known spectra and starting guesses onto the data's axis."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from .arrays import Array
from .axis import covered
from .cube import Spectrum
from .errors import QhiuError
from .joint.model import is_fluorescent
from .paper.bgf import less_background
from .paper.nmf.fit import twins
from .prepare.scan import MOST_MISSING


@dataclass(frozen=True, eq=False)
class References:
    """(spectrum, band) arrays on the bands that are unmixed."""

    names: list[str]
    corrected: Array
    """Less their own background, by BGF."""
    clean: Array
    """As given, or corrected if much of the spectrum is background."""
    fluorescent: list[str]
    """Says which of the clean ones were corrected."""
    warnings: list[str]


def on_axis(items: list[Spectrum], wavenumbers: Array, bands: Array, sigma: float) -> References:
    """Interpolate spectra to `wavenumbers`, apply BGF as far as each reaches, and keep the `bands`."""
    given, corrected = np.empty((2, len(items), len(bands)))
    warnings: list[str] = []
    for index, spectrum in enumerate(items):
        if not isinstance(spectrum, Spectrum):
            raise QhiuError(
                "Each known or initial spectrum must be a Spectrum(intensity, wavenumbers, name)."
            )
        values, reached = _interpolated(spectrum, wavenumbers, bands, warnings)
        given[index] = values[bands]
        values[reached] = less_background(values[reached], wavenumbers[reached], sigma)
        corrected[index] = values[bands]
        if not corrected[index].max() > 1e-6 * np.abs(given[index]).max() or not np.ptp(given[index]):
            raise QhiuError(f"{spectrum.name} has no Raman band in the range that is unmixed. Leave it out.")
    if repeated := twins(corrected):
        first, second = (items[index].name for index in repeated[0])
        raise QhiuError(f"The spectra {first!r} and {second!r} are the same. Give each once, not twice.")
    names = [spectrum.name for spectrum in items]
    changed = is_fluorescent(given, corrected)
    notes = [f"{name} has a background of its own, which BGF removed." for name in compress(names, changed)]
    return References(names, corrected, np.where(changed[:, None], corrected, given), notes, warnings)


def _interpolated(
    spectrum: Spectrum, wavenumbers: Array, bands: Array, warnings: list[str]
) -> tuple[Array, Array]:
    warnings += spectrum.warnings
    finite = np.isfinite(spectrum.intensity)
    if (~finite).mean() > MOST_MISSING:
        raise QhiuError(
            f"{spectrum.name}: over {MOST_MISSING:.0%} of its values are NaN or infinite. Crop it."
        )
    if not finite.all():
        warnings.append(f"{spectrum.name}: {(~finite).sum()} missing values were interpolated.")
    axis, group = np.unique(spectrum.wavenumbers[finite], return_inverse=True)
    intensity = np.bincount(group, spectrum.intensity[finite]) / np.bincount(group)
    # Falling short by one band is no reason to refuse a spectrum.
    reached = covered(axis, wavenumbers, slack=1.01 * float(np.median(np.diff(wavenumbers))))
    if not reached[bands].all():
        lacking = wavenumbers[bands][~reached[bands]]
        raise QhiuError(
            f"{spectrum.name} covers {axis[0]:.0f} to {axis[-1]:.0f} cm-1, but lacks {len(lacking)} of "
            f"the bands to unmix, between {lacking[0]:.0f} and {lacking[-1]:.0f} cm-1. "
            "Narrow the range (--range) to what it covers."
        )
    if short := int((~covered(axis, wavenumbers[bands])).sum()):
        warnings.append(
            f"{spectrum.name} falls {short} bands short of the range; its end value was repeated."
        )
    return np.interp(wavenumbers, axis, intensity), reached
