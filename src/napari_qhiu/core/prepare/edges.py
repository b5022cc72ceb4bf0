"""Where the laser, its filter and the detector spoil the ends of one mean spectrum.

A band adds light on top of the background, and falls back to it. A filter or a dark end of the detector
takes the background itself away, and the laser's tail falls far faster than fluorescence does.
All lengths are in cm-1.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array

STEP = 2.0
"""The spacing of the curves that are given to this module."""

_CLEAR = 8  # deviations of the noise, which chance does not reach in thousands of samples
_LASER_LINE = 30  # The line's own foot reaches this far.
_LAST_EDGE = 350  # No filter opens later, and no tail begins later.
_LAST_TAIL = 500
_NARROW = 60  # Bands of crystals and substrates are narrower than this, and filters open within it.
_BROAD = 150  # Most other bands are narrower than this.
_WIDEST = 900  # Even the CH and OH bands together are narrower than this.
_TAIL_FALLS = 5  # times as fast at its start as two `_BROAD` later. Fluorescence falls more evenly.
_TAIL_BEGINS, _TAIL_ENDS = 0.5, 0.125  # of the bands' height: a tail that matters, and one that has ceased to
_BAND_ON_TAIL = 0.1  # of the tail's height there. A filter's ripple is lower.
_STRETCHES = 2700  # The CH and OH bands begin here.
_ROLL_OFF = 200  # The light fails within this length.


class MeanSpectrum(NamedTuple):
    """A mean spectrum in steps of `STEP`."""

    axis: Array
    level: Array
    spread: Array
    """How much the pixels differ. Unlike the level, it holds no offset of the detector."""
    noise: float
    """The deviation of the level's noise."""

    def since(self, start: float) -> "MeanSpectrum":
        kept = self.axis >= start
        return MeanSpectrum(self.axis[kept], self.level[kept], self.spread[kept], self.noise)

    def mirrored(self) -> "MeanSpectrum":
        return MeanSpectrum(-self.axis[::-1], self.level[::-1], self.spread[::-1], self.noise)


def _steps(length: float) -> int:
    return round(length / STEP)


def _lowest_before(level: Array, length: float) -> Array:
    """The lowest value over a length that ends at each point. SciPy's filters are slow to import."""
    lowest, covered, steps = level.copy(), 0, _steps(length)
    while covered < steps:
        shift = min(covered + 1, steps - covered)
        lowest[shift:] = np.minimum(lowest[shift:], lowest[:-shift])
        covered += shift
    return lowest


def _lowest_around(level: Array, width: float) -> Array:
    return np.minimum(_lowest_before(level, width / 2), _lowest_before(level[::-1], width / 2)[::-1])


def _without_bands(level: Array, width: float) -> Array:
    """Shave off what is narrower than a width."""
    return -_lowest_around(-_lowest_around(level, width), width)


def _later(values: Array, length: float) -> Array:
    """The value a length further on, or at the end."""
    steps = _steps(length)
    return values.take(np.arange(steps, len(values) + steps), mode="clip")


def _band_height(curve: MeanSpectrum) -> float:
    """How high the stronger bands stand, away from the laser."""
    level = curve.since(min(_LAST_EDGE, curve.axis[-1])).level
    return float(np.sort(level - _without_bands(level, _BROAD))[int(0.98 * len(level))])


def _top_of_rise(level: Array, start: int) -> int:
    """Follow a rise from a point on it to where it flattens."""
    rise = _later(level, 10) - level
    steepest = np.maximum.accumulate(rise)
    return start + int(np.argmax(rise[start:] <= 0.1 * steepest[start:]))


def filter_edge(curve: MeanSpectrum) -> float:
    """Return where the laser's line and what its filter blocks end, or -inf if the axis begins later."""
    if curve.axis[-1] < _LAST_EDGE + _BROAD:
        return -np.inf  # a study of the laser's surroundings themselves
    line = _LASER_LINE if curve.axis[0] < -_LASER_LINE / 2 else -np.inf
    axis, level, _, noise = curve.since(_LASER_LINE)
    opened = _without_bands(level, _NARROW)
    lasting = _lowest_before(level[::-1], _BROAD)[::-1]
    step = _later(lasting, _NARROW) - opened
    # Before a filter opens, it is as dark as anywhere after.
    dark = opened < _lowest_before(level[::-1], _WIDEST)[::-1] + 0.2 * step
    dark &= np.maximum.accumulate(opened) - np.minimum.accumulate(opened) < 0.5 * step
    onward = [(_later(lasting, (1 + n) * _NARROW) - _later(lasting, _NARROW)) / n for n in (1, 5)]
    abrupt = step > 2.5 * np.max(onward, axis=0)
    step = np.where(dark & abrupt & (axis < _LAST_EDGE), step, 0)
    foot = int(step.argmax())
    if step[foot] <= max(_CLEAR * noise, 0.25 * _band_height(curve)):
        return line
    reached = foot + int(np.argmax(opened[foot:] >= opened[foot] + 0.5 * step[foot]))
    return float(axis[_top_of_rise(opened, reached)])


def _crest(level: Array) -> int:
    """Return where a tail would be highest: near the start, or else where the light comes out of the dark."""
    opened = _without_bands(level, _NARROW / 2)
    late = int(opened[: -_steps(_BROAD)].argmax()) if len(level) > _steps(_BROAD) else 0
    before = opened[: max(late - _steps(_NARROW / 2), 0)]
    if len(before) and before.max() - opened.min() < 0.2 * np.ptp(opened):
        return late
    return int(opened[: _steps(_NARROW)].argmax())


def laser_tail(curve: MeanSpectrum, edge: float) -> tuple[float, float]:
    """Return where the tail ends (-inf for none), and where the first band on it begins (inf for none)."""
    axis, level, _, noise = curve.since(max(edge, _LASER_LINE))
    if len(axis) < _steps(3 * _BROAD) or axis[0] > _LAST_EDGE:
        return -np.inf, np.inf
    crest = _crest(level[axis < _LAST_EDGE + _BROAD])
    axis, level = axis[crest:], level[crest:]
    falling = np.minimum.accumulate(level)
    start, near, far, last = falling.take(_steps(_BROAD) * np.arange(4), mode="clip")
    tail = falling - (far + (far - last) * (2 - (axis - axis[0]) / _BROAD))
    height = max(_band_height(curve), _CLEAR * noise)
    if start - near < _TAIL_FALLS * (far - last) or not 0 < _TAIL_BEGINS * height < tail[0]:
        return -np.inf, np.inf
    # The last of a tall tail passes for background, so its first tenfold fall is carried on too.
    tenfold = axis[np.argmax(tail < tail[0] / 10)] - axis[0]
    carried_on = axis[0] + tenfold * np.log10(tail[0] / (_TAIL_ENDS * height))
    end = min(max(axis[np.argmax(tail < _TAIL_ENDS * height)], carried_on), _LAST_TAIL)
    whole = curve.since(_LASER_LINE)
    band = _first_band(whole, edge, np.interp(whole.axis, axis, tail))
    return (float(end) if band > axis[0] else -np.inf), band  # else it was that band's own flank


def _first_band(curve: MeanSpectrum, edge: float, tail: Array) -> float:
    """Return the foot of the first narrow band beyond the filter's edge, given the tail under it."""
    axis, level, _, noise = curve
    # A tail sags below its chords, so only a band stands above them.
    relief = level - (_later(level, -_NARROW / 3) + _later(level, _NARROW / 3)) / 2
    tops = (relief == -_lowest_around(-relief, _NARROW / 2)) & (axis > edge)
    tops &= (relief > _CLEAR * noise) & (relief > _BAND_ON_TAIL * tail) & (relief > 0.2 * _band_height(curve))
    for top in np.flatnonzero(tops & (axis < _LAST_TAIL + _NARROW)):
        # Where the filter meets the tail there is a crest too, but it falls more slowly than a band.
        ground = level[top : top + _steps(2 * _BROAD)].min()
        halved = _later(level, _NARROW / 3)[top] - ground < 0.45 * (level[top] - ground)
        if halved or level[top] < 0.8 * level[: top + 1].max():
            half_width = STEP * np.argmax(relief[top::-1] <= 0)
            return float(axis[top] - 2.5 * max(half_width, 2 * STEP))
    return np.inf


def _fading(curve: MeanSpectrum, values: Array) -> tuple[Array, Array]:
    """Return the background to expect a little beyond each point, and the most that is there."""
    near = _lowest_before(values, _BROAD)
    slope = np.max([(_later(near, -n * _BROAD) - near) / (n * _BROAD) for n in (1, 3)], axis=0).clip(0)
    trend = near - slope * (_later(curve.axis, _ROLL_OFF) - curve.axis)
    beyond = np.maximum.accumulate(values[::-1])[::-1]
    return np.minimum(_lowest_before(values, _WIDEST), trend), _later(beyond, _ROLL_OFF)


def roll_off(curve: MeanSpectrum) -> float:
    """Return where the light begins to fail towards the high end, or inf if it does not."""
    axis, level, spread, noise = curve
    if np.ptp(axis) < (_WIDEST if np.abs(axis).max() > _STRETCHES else 3 * _BROAD):
        return np.inf  # The whole axis may lie on one band.
    expected, left = _fading(curve, level)
    expected_spread, spread_left = _fading(curve, spread)
    lost = expected - left
    # Half the light is gone, or behind an offset, most of what differs between pixels.
    dark = (lost > np.abs(left)) | (spread_left < expected_spread / 3)
    # The far side of a last band also sinks below the valleys before it, but by a small part of its fall.
    fall = -_lowest_before(-level, _ROLL_OFF) - left
    least = fall * np.where(spread_left < expected_spread / 6, 0.1, 1 / 3)  # less, where it is plainly dark
    outer = axis > axis[-1] - max(0.2 * np.ptp(axis), _BROAD)
    lost = np.where(outer & dark & (lost > least) & (lost > _CLEAR * noise), lost, 0)
    if not lost.any():
        return np.inf
    best = int(lost.argmax())
    halfway = best + int(np.argmax(level[best:] < left[best] + 0.5 * lost[best]))
    opened = _without_bands(level, _NARROW)[::-1]
    return float(axis[::-1][_top_of_rise(opened, len(axis) - 1 - halfway)])
