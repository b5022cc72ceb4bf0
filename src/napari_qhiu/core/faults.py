"""Warns of components that look like the instrument's doing, not the sample's."""

from dataclasses import replace

import numpy as np

from .arrays import Array, orthonormal, unit_rows, without
from .axis import band_widths, blurred
from .joint.rotation import BANDS_BLUR, NOISE_BLUR
from .prepare.drift import FURTHEST
from .prepare.patterns import BandPass
from .result import Result
from .words import listed

# The share of what sets a spectrum apart from the others that one derivative must explain.
DERIVATIVE = 0.6
# On fewer cm-1 than this, any two spectra differ by something like a derivative.
SHORTEST_RANGE = 150
# The share of a map's variance that stripes one line wide must hold, in a map of at least so many a side.
STRIPED, SHORTEST_SIDE = 0.2, 8
# So many values of each line show its median.
LINE_VALUES = 64
# A component follows samples if they hold this share of its variance, and under half of most others'.
BETWEEN_SAMPLES = 0.85
# It must then stand out in no more than one sample in so many: more could be a group, labelled or not.
ONE_IN = 6
# Raman bands point up, which skews a spectrum's relief to over 0.35 even in glycogen, or stand far above the
# rest, as water's does. Neither shows on a range under so many cm-1.
LEAST_SKEW, LEAST_HEIGHT, BANDS_RANGE = 0.2, 5, 400


def with_faults(result: Result) -> Result:
    """Return the result with a warning for each component that an instrument's fault would explain."""
    settings = result.settings
    if not (settings.align or settings.fit_background or settings.resamples):  # as published
        return result
    means = np.nan_to_num(result.means)
    means[:, np.ptp(result.spectra, axis=1) == 0] = 0
    if not means.any():
        return result
    found = [
        *_derivatives(result, means.sum(axis=0)),
        *_stripes(result, means),
        *_singles(result, means),
        *_bandless(result),
    ]
    return replace(result, warnings=[*result.warnings, *found])


def derivative_shares(bands: Array, amounts: Array, band_pass: BandPass) -> Array:
    """Return (component, source): how much of what sets a component apart is the source's derivative.

    A drift gives a derivative, or a moved copy, which is the source plus its derivative. The diagonal is
    for the derivative of the mean spectrum.
    """
    inside, far = band_pass.valid & band_pass.inner, int(FURTHEST / band_pass.step)
    mean, bands, shares = amounts @ bands, unit_rows(bands), np.zeros((len(bands), len(bands)))
    slopes = np.gradient(np.vstack([bands, mean]), axis=1)[:, inside]
    slopes = np.stack([slopes, slopes * np.linspace(-1, 1, len(inside))[inside]], axis=1)
    copies = np.stack([np.roll(bands, lag, axis=1)[:, inside] for lag in range(-far, far + 1)], axis=1)
    for k, row in enumerate(shares):
        others = orthonormal(np.delete(bands, k, axis=0)[:, inside])
        own = unit_rows(without(bands[k, inside][None], others))[0]
        pairs = without(slopes, others)
        fits = np.linalg.pinv(pairs @ pairs.transpose(0, 2, 1)) @ (pairs @ own)[..., None]
        explained = (fits[..., 0] * (pairs @ own)).sum(axis=1)
        power = np.maximum((copies**2).sum(axis=2) - ((copies @ others.T) ** 2).sum(axis=2), 1e-6)
        row[:] = np.maximum(explained[:-1], ((copies @ own) ** 2 / power).max(axis=1))
        row[k] = explained[-1]
    return shares


def _derivatives(result: Result, amounts: Array) -> list[str]:
    band_pass, messages = BandPass(result.wavenumbers), []
    bands, left = band_pass(result.spectra), np.flatnonzero(amounts).tolist()
    # One drift is one fault: the smallest component that shows it is blamed, and set aside.
    while len(left) > 1 and band_pass.valid.sum() * band_pass.step > SHORTEST_RANGE:
        shares = derivative_shares(bands[left], amounts[left], band_pass)
        suspects = np.flatnonzero((shares.max(axis=1) > DERIVATIVE) & ~np.array(result.known)[left])
        if not suspects.size:
            break
        k = suspects[-1]
        row, name = np.delete(shares[k], k), result.names[left.pop(k)]
        opening = (
            f"{name} and {result.names[left[row.argmax()]]} differ mostly by a derivative"
            if row.max() > 0.97 * shares[k, k]  # if both fit, a pair is the more useful to name
            else f"{name} is mostly the derivative of the mean spectrum, in what sets it apart"
        )
        messages.append(
            f"{opening}. Bands that move do this: a calibration that drifts within or between maps, or "
            "strain. Rule that out before you read it as a compound."
        )
    return messages


def stripe_shares(maps: Array) -> Array:
    """Return, for (line, place, component) maps, the share of the variance in stripes one line wide.

    What a running median across the lines keeps is no stripe, so layers and their edges do not count.
    Neither does what fills less than half of a line.
    """
    maps = maps[:, :: maps.shape[1] // LINE_VALUES + 1]
    before, here, after = maps[:-2], maps[1:-1], maps[2:]
    excess = here - np.clip(here, np.minimum(before, after), np.maximum(before, after))
    counts = np.isfinite(excess[..., 0]).sum(axis=1)
    lines = np.flatnonzero(counts >= SHORTEST_SIDE)
    if len(lines) < SHORTEST_SIDE - 2:
        return np.zeros(maps.shape[2])
    medians = np.sort(excess, axis=1)[lines, counts[lines] // 2].astype(float)
    variance = np.nanvar(maps, axis=(0, 1), dtype=float)
    return np.asarray((medians**2).mean(axis=0) / np.where(variance > 0, variance, np.inf))


def _stripes(result: Result, means: Array) -> list[str]:
    messages = []
    for lines, axes in (("rows", (0, 1, 2)), ("columns", (1, 0, 2))):
        striped = np.zeros(means.shape, bool)
        for row, maps, sample in zip(striped, result.maps, result.samples, strict=True):
            if sample.positions is None and min(maps.shape[:2]) >= SHORTEST_SIDE:
                row[:] = stripe_shares(maps.transpose(axes)) > STRIPED
        # Stripes in a trace of a component harm nothing.
        striped &= means > means.mean(axis=0) / 2
        for k in np.flatnonzero(striped.any(axis=0)):
            where = listed((result.samples[i].name for i in np.flatnonzero(striped[:, k])), 4)
            messages.append(
                f"{result.names[k]} follows the {lines} of the scan in {where}, as changes of laser power, "
                "focus or stray light would. Look at its map before you read it as a compound."
            )
    return messages


def _between_shares(result: Result, means: Array) -> Array:
    """Return the share of each component's variance that lies between the samples' means."""
    few = (maps[:: len(maps) // 256 + 1, :: maps.shape[1] // 256 + 1] for maps in result.maps)
    pixels = (maps[np.isfinite(maps[..., 0])] for maps in few)
    within = np.mean([values.var(axis=0, dtype=float) for values in pixels if len(values)] or [0], axis=0)
    between = means.var(axis=0)
    return np.asarray(between / np.where(between > 0, between + within, np.inf))


def _singles(result: Result, means: Array) -> list[str]:
    if len(result.maps) < 3:
        return []
    shares, messages = _between_shares(result, means), []
    if np.median(shares[means.any(axis=0)]) > 0.5:  # the samples are uniform, as solutions are
        return []
    groups = np.array([sample.group or "" for sample in result.samples])
    for k in np.flatnonzero((shares > BETWEEN_SAMPLES) & ~np.array(result.known)):
        excess = means[:, k] - np.median(means[:, k])
        high = excess > np.abs(excess).max() / 3
        whole_group = any(group and np.array_equal(high, groups == group) for group in set(groups))
        if 0 < high.sum() <= max(len(high) // ONE_IN, 1) and not whole_group:
            where = listed((result.samples[i].name for i in np.flatnonzero(high)), 4)
            messages.append(
                f"{result.names[k]} follows single samples: it lies evenly over {where} and is low in the "
                "rest, as stray light or another substrate would be. Check how they were measured."
            )
    return messages


def _bandless(result: Result) -> list[str]:
    if band_widths(result.wavenumbers).sum() < BANDS_RANGE:
        return []
    smooth = blurred(result.spectra, result.wavenumbers, NOISE_BLUR)
    relief = smooth - blurred(smooth, result.wavenumbers, BANDS_BLUR)
    skews = (unit_rows(relief - relief.mean(axis=1, keepdims=True)) ** 3).sum(axis=1) * np.sqrt(
        relief.shape[1]
    )
    low = smooth.max(axis=1) < LEAST_HEIGHT * np.median(smooth, axis=1)
    found = (skews < LEAST_SKEW) & low & (np.ptp(result.spectra, axis=1) > 0) & ~np.array(result.known)
    return [
        f"{result.names[index]} has no clear Raman band. It is probably noise, or the detector's own pattern "
        "under bright fluorescence. Use fewer components."
        for index in np.flatnonzero(found)
    ]
