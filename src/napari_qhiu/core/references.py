"""Brings known spectra and starting guesses onto the data's axis."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from .arrays import Array, orthonormal, without
from .axis import covered
from .cube import Spectrum
from .errors import QhiuError
from .paper.bgf import less_background
from .paper.nmf.components import twins
from .prepare.drift import Drift, measure
from .prepare.patterns import BandPass, broadened, patterns
from .prepare.scan import MOST_MISSING
from .progress import heartbeat
from .resampling import interpolated

# A compound is evidently there if a mix of the data's patterns correlates so well with its bands.
PRESENT = 0.95
# A known spectrum is moved if its drift is no likelier than this to be chance.
DRIFT_CHANCE = 0.001
# An adjustment must remove this share of what the data's patterns cannot explain of the spectrum.
LEAST_GAIN = 0.25
# More patterns than the most components would explain any spectrum.
MOST_PATTERNS = 40

# A baseline takes up to 30% from a pure spectrum with broad bands. Over this share, it is fluorescence.
FLUORESCENT_SHARE = 0.35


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


def calibrated(known: list[Spectrum], wavenumbers: Array, signal: Array) -> tuple[list[Spectrum], list[str]]:
    """Give known spectra the calibration and resolution of the data, whose (pattern, band) signal is given.

    Those that are not measurably off, or whose compound is not evidently there, stay as they are.
    """
    band_pass, spectra, notes = BandPass(wavenumbers), list(known), []
    found = patterns(band_pass(signal), MOST_PATTERNS)
    span = orthonormal(found, 1e-5)

    def bands_of(spectrum: Spectrum) -> Array:
        axis, intensity = _merged(spectrum)
        return patterns(band_pass(interpolated(wavenumbers, axis, intensity[None])), 1)

    for index, spectrum in enumerate(known):
        heartbeat()
        own = bands_of(spectrum)
        match = measure(found, own, band_pass, pure=True)
        if match is None or match.misfit > 1 - PRESENT**2:
            continue
        drift = match.drift if match.chance < DRIFT_CHANCE else Drift()
        if not (drift or match.blur):
            continue
        adjusted = _adjusted(spectrum, drift, match.blur, float(np.median(np.diff(wavenumbers))))
        before, after = (np.sum(without(bands, span) ** 2) for bands in (own, bands_of(adjusted)))
        if after < (1 - LEAST_GAIN) * before:
            spectra[index] = adjusted
            notes.append(_adjustment(spectrum.name, drift, match.blur, wavenumbers))
    return spectra, notes


def _adjusted(spectrum: Spectrum, drift: Drift, blur: float, data_step: float) -> Spectrum:
    """The drift is the data's against the spectrum. The new axis is so fine that lines can interpolate it."""
    axis, intensity = _merged(spectrum)
    grid, step = np.linspace(axis[0], axis[-1], int(4 * np.ptp(axis) / data_step) + 2, retstep=True)
    values = broadened(interpolated(grid + drift.at(grid), axis, intensity), blur, float(step))
    inside = covered(axis, grid, slack=float(step))
    return Spectrum(values.clip(intensity.min())[inside], grid[inside], spectrum.name)


def _adjustment(name: str, drift: Drift, blur: float, wavenumbers: Array) -> str:
    ends, done = wavenumbers[[0, -1]], []
    low, high = -drift.at(ends)
    if drift.slope:
        done.append(f"moved by {low:+.2f} cm-1 at {ends[0]:.0f} and {high:+.2f} at {ends[1]:.0f}")
    elif drift:
        done.append(f"moved by {low:+.2f} cm-1")
    if blur:
        width = np.sqrt(8 * np.log(2) * abs(blur))
        done.append(f"{'broadened' if blur > 0 else 'sharpened'} by a Gaussian {width:.1f} cm-1 wide")
    advice = " Sharpening cannot restore all detail: a spectrum from this instrument would be better."
    return f"{name} was adjusted to the data's instrument: {', and '.join(done)}.{advice * (blur < 0)}"


def _merged(spectrum: Spectrum) -> tuple[Array, Array]:
    """Return a spectrum's distinct wavenumbers and values, without those that are missing."""
    finite = np.isfinite(spectrum.intensity)
    axis, group = np.unique(spectrum.wavenumbers[finite], return_inverse=True)
    return axis, np.bincount(group, spectrum.intensity[finite]) / np.bincount(group)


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
    changed = _is_fluorescent(given, corrected)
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
    axis, intensity = _merged(spectrum)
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


def _is_fluorescent(spectra: Array, corrected: Array) -> Array:
    area = spectra.sum(axis=1)
    return (area <= 0) | (corrected.sum(axis=1) < (1 - FLUORESCENT_SHARE) * area)
