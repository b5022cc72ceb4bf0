"""Spikes of 7 bands and more, which are as wide as a Raman band and are told from one by their ends.

No band that spans several points can begin within one. A spike that does is repaired. One that fades on both
sides could be a band, so it stays, and is reported if its pixel differs from the neighbours in nothing else.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .screening import LAG

_NARROWEST, _WIDEST = 7, 40  # bands
_TALL = 10  # deviations of the noise

_RAISED = 2.5  # deviations, of each band of a spike
_FAINT = 0.02  # of its height. Anything lower is as likely an error of the prediction.
_FLANK = 8  # bands on each side that give the baseline
_LEAST_AREA = 2.0  # in heights. Less is a narrow peak with a low skirt.
_LONGEST_TAIL = 3.5  # times the bands that hold a fifth of its height
_CLIFF = 0.3  # of its height, which a spike gains within one band of its foot
_FOOT = 0.15  # of that gain. Bands two points wide have more left beside them.
_SMOOTHER = 0.5  # of the roughness may be left after a repair
_CORNER = 0.5  # of a side's steepest step. A band sets out more gently.
_SHARED = 0.25  # If a second neighbour has this much of it, it belongs to the sample.
_COMPANY = 0.08  # of its height. A compound's second band is higher, as hydroxyapatite's is.
_EQUALS = 0.5  # With other bands this high, a pixel holds a compound, whatever their shapes.
_CLEAR = 5  # deviations, of such a band
_HARMFUL = 20  # deviations. A lower spike is lost among the patterns of noise.


class WideSpike(NamedTuple):
    bands: slice
    added: Array
    noise: float
    certain: bool
    """Whether it can be no band."""


def wide_repairs(spectra: Array, group: Array, peaks: Array, repairs: Array) -> tuple[Array, list[int]]:
    """Judge the `peaks` (-1 for none) of a group's first pixel, given the repairs of narrow rays.

    Return more such rows (pixel, band, repaired value), and the bands of spikes that stay in doubt.
    """
    raw, others = spectra[group[0]].astype(float), spectra[group[1:][group[1:] >= 0]].astype(float)
    _, bands, values = repairs[repairs[:, 0] == group[0]].T
    repaired = raw.copy()
    repaired[bands.astype(np.intp)] = values
    rows, doubtful, judged = [np.empty((0, 3))], [], np.zeros(len(raw), bool)
    for peak in peaks:
        if peak < 0 or judged[peak]:
            continue
        own = np.where(np.abs(np.arange(len(raw)) - peak) > _FLANK, repaired, raw)
        if spike := wide_spike(own, others, peak):
            judged[spike.bands] = True
            at = spike.bands.start + np.flatnonzero(spike.added > 0)
            left = (spike.added - (raw - repaired)[spike.bands]).max()
            if left < _CLEAR * spike.noise:
                continue  # It was a narrow ray, and is gone.
            if spike.certain:
                rows.append(
                    np.column_stack([np.full(len(at), group[0]), at, own[at] - spike.added[spike.added > 0]])
                )
            elif left > spike.added.max() / 10:
                doubtful.append(spike.bands.start + int(spike.added.argmax()))
    return np.concatenate(rows), doubtful


def wide_spike(own: Array, others: Array, band: int) -> WideSpike | None:
    """Judge what stands out of a spectrum around one band, given its (neighbour, band) neighbours."""
    around = slice(max(band - _FLANK, 0), band + _FLANK)
    if len(others) > 1:  # One neighbour may have been hit by the same ray.
        steps = np.diff(others[:, around])
        usual = _median(steps)
        others = np.delete(others, ((steps - usual) @ (np.diff(own[around]) - usual)).argmax(), axis=0)
    first = _extent(_unexplained(own, others, around), band)
    if first is None or len(first.rise) < _NARROWEST - 2:
        return None
    residual = _unexplained(own, others, first.bands)
    spike = _extent(residual, band)
    if spike is None:
        return None
    bands, rise, noise = spike
    height = rise.max()
    if len(rise) < _NARROWEST - 1 or rise.sum() < _LEAST_AREA * height or height < _TALL * noise:
        return None
    if len(rise) > _LONGEST_TAIL * (np.ptp(np.flatnonzero(rise > height / 5)) + 1):
        return None  # a narrow ray beside a low band
    # The ends of a residual mean nothing where it is the misfit of a band that the spectrum still has.
    cliffs, corners = _ends(residual, spike) if _is_the_roughness(own, spike) else (0, 0)
    shared = (_above_flanks(others, bands) - _above_flanks(own - residual, bands)) @ rise / (rise @ rise)
    cut_short = bands.start == 0 or bands.stop == len(own)
    if not cliffs and corners < 2 and (cut_short or shared.max() > _SHARED):
        return None
    company = _company(residual, bands, height)
    # Noise can make one cliff of a low band.
    harmful = height > _HARMFUL * noise
    if (cliffs == 2 and company < _EQUALS) or (cliffs and harmful and company < _COMPANY):
        return WideSpike(bands, rise, noise, True)
    if harmful and company < (_EQUALS if cliffs or corners == 2 else _COMPANY):
        return WideSpike(bands, rise, noise, False)
    return None


class _Extent(NamedTuple):
    bands: slice
    rise: Array
    noise: float


def _extent(values: Array, band: int) -> _Extent | None:
    """Find the raised bands at a peak or a cliff. None if they are too many, or if nothing is raised."""
    start = max(band - _WIDEST - _FLANK, 0)
    near = values[start : band + _WIDEST + _FLANK + 1]
    noise = _deviation(np.diff(near)) / 2**0.5
    places = np.arange(len(near))
    rise = near - places * _median(near[_FLANK:] - near[:-_FLANK]) / _FLANK
    rise -= np.sort(rise)[len(rise) // 3]
    around = max(band - start - LAG, 0)
    peak = around + int(rise[around : band - start + LAG + 1].argmax())
    faint = _FAINT * rise[max(peak - _FLANK, 0) : peak + _FLANK].max()
    bands = slice(0, 0)
    for floor in (4 * faint, faint, faint):  # at first the baseline is rough
        raised = rise > max(_RAISED * noise, floor)
        raised[1:-1] |= raised[:-2] & raised[2:]  # A ragged spike may touch the ground.
        low = np.r_[-1, np.flatnonzero(~raised), len(near)]
        after = np.searchsorted(low, peak)
        if not raised[peak] or low[after] - low[after - 1] > min(_WIDEST + 1, len(values) - _FLANK):
            return None
        earlier, bands = bands, slice(int(low[after - 1]) + 1, int(low[after]))
        if bands == earlier:
            break
        rise = _above_flanks(near, bands, places)
    flanks = _flanks(bands, len(near))
    noise = max(noise, float(np.sqrt(np.mean(rise[flanks] ** 2))) / 2)
    return (
        _Extent(slice(start + bands.start, start + bands.stop), rise[bands], noise)
        if rise[peak] > 0
        else None
    )


def _flanks(bands: slice, length: int) -> Array:
    return np.r_[max(bands.start - _FLANK, 0) : bands.start, bands.stop : min(bands.stop + _FLANK, length)]


def _above_flanks(values: Array, bands: slice, at: Array | None = None) -> Array:
    """Return the height above the line through the flanks of `bands`, there or `at` other places."""
    flanks = _flanks(bands, values.shape[-1])
    at = np.arange(bands.start, bands.stop) if at is None else at
    offsets = flanks - flanks.mean()
    # A slope from one side alone would be carried too far.
    both_sides = flanks[0] < bands.start < flanks[-1]
    weights = 1 / len(flanks) + both_sides * np.outer(offsets / (offsets @ offsets), at - flanks.mean())
    return values[..., at] - values[..., flanks] @ weights


def _unexplained(own: Array, others: Array, bands: slice) -> Array:
    """Take from a spectrum the mixture of its neighbours that matches its bands away from the spike."""
    group = np.vstack([own, others])
    relief = 2 * group[:, LAG:-LAG] - group[:, : -2 * LAG] - group[:, 2 * LAG :]
    relief[:, max(bands.start - 2 * LAG - 1, 0) : bands.stop + 1] = 0
    # Where the neighbours show only noise, nothing can be fitted, and their mean is the best guess.
    gram, prior = relief @ relief.T, np.full(len(others), 1 / len(others))
    ridge = 0.25 * _deviation(relief[1] - relief[0]) ** 2 * len(own) + 1e-9 * gram.trace() or 1.0
    weights = np.linalg.solve(gram[1:, 1:] + ridge * np.eye(len(others)), gram[1:, 0] + ridge * prior)
    return own - weights @ others


def _is_the_roughness(own: Array, spike: _Extent) -> bool:
    """Whether the spectrum is far smoother without the spike."""
    rest = own.copy()
    rest[spike.bands] -= spike.rise
    near = slice(max(spike.bands.start - 2, 0), spike.bands.stop + 2)
    without, with_it = (np.diff(values[near], 2) for values in (rest, own))
    return bool(without @ without < _SMOOTHER * (with_it @ with_it))


def _ends(residual: Array, spike: _Extent) -> tuple[int, int]:
    """Count the ends that are cliffs, and those that at least meet the ground in a corner, without a wing.

    Where the axis cuts a spike short, its other end counts twice. A jagged top counts as two corners.
    """
    bands, rise, noise = spike
    ends = []
    for inner, beside in (rise, bands.start - 1), (rise[::-1], bands.stop):
        if 0 <= beside < len(residual):
            side = np.r_[_above_flanks(residual, bands, np.array([beside])).clip(0), inner]
            top = max(int(np.argmax(side > _CLIFF * rise.max())), 1)
            cliff = side[top - 1] + noise < _FOOT * side[top]
            steps = np.diff(side[: max(int(np.argmax(side > 0.7 * rise.max())), 1) + 1])
            ends.append((cliff, cliff or steps[:2].min() - noise > _CORNER * steps.max()))
    cliffs, corners = np.sum(ends, axis=0) * (2 // len(ends))
    jagged = (np.minimum(rise[:-2], rise[2:]) - rise[1:-1] > _CLIFF * rise.max() + 3 * noise).any()
    return int(cliffs), 2 if jagged else int(corners)


def _company(residual: Array, bands: slice, height: float) -> float:
    """Return the height of the next clear band that the pixel alone has, as a share of the spike's."""
    smooth = np.convolve(residual, np.ones(3) / 3, "valid")
    lag = min(max(bands.stop - bands.start, _FLANK) // 2, 3 * LAG, len(smooth) // 4)
    relief = smooth[lag:-lag] - (smooth[: -2 * lag] + smooth[2 * lag :]) / 2
    places = np.arange(len(relief)) + lag + 1
    relief = relief[(places < bands.start - lag - 2) | (places > bands.stop + lag + 1)]
    noise = _deviation(np.diff(residual)) / 2
    return float(relief[relief > _CLEAR * noise].max(initial=0) / height)


def _deviation(values: Array) -> float:
    """The standard deviation of noise that has these values, of which a few may be anything."""
    return float(_median(np.abs(values.ravel() - _median(values.ravel())))) / 0.6745


def _median(values: Array) -> Array:
    """Along the first axis. On arrays this small, NumPy's own takes five times as long."""
    ordered = np.sort(values, axis=0)
    return (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2
