"""Reads samples on their corrected axes, which may need bands from beyond the chosen range."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any, cast

import numpy as np

from ..arrays import Array
from ..axis import BandMap, band_map, covered
from ..blocks import engine
from ..blocks.tasks import Task, Window
from ..errors import QhiuError
from .drift import Drift
from .scan import SPIKE, SampleScan, ScanPlan, scan_sample
from .study import Study

# A band beyond the chosen range is broken if the step to it is this many times any step inside.
BROKEN_STEP = 2.0
# A sample may fall short of a band by this share of a step, and its last value stands in.
SHORTFALL = 0.02
# A cosmic ray is told from a band with so many bands around it.
CONTEXT = 40


def remapped(study: Study, drifts: list[Drift], *, trim: bool) -> tuple[Study, int]:
    """Return the corrected study, and how many bands some sample no longer reaches.

    Those are left out if `trim` is set. Otherwise the sample's nearest value stands in.
    """
    moved = [i for i, drift in enumerate(drifts) if drift]
    sound = dict(zip(moved, engine.gather([_sound_bands(study, i) for i in moved]), strict=True))
    reached = {i: _reached(study.cubes[i].axis, sound[i], drifts[i].source(study.wavenumbers)) for i in moved}
    by_all = np.all(list(reached.values()), axis=0)
    kept = by_all if trim else np.ones_like(by_all)
    wavenumbers, band_maps = study.wavenumbers[kept], []
    for i, (cube, drift) in enumerate(zip(study.cubes, drifts, strict=True)):
        wanted = drift.source(wavenumbers)
        if drift:
            good, lacking = cube.axis[sound[i]], ~reached[i][kept]
            wanted[lacking] = good[np.abs(wanted[lacking, None] - good).argmin(axis=1)]
        band_maps.append(band_map(cube.axis, wanted, sinc=True, spare=sound.get(i)))
    scans = _rescanned(study, band_maps)
    changed = replace(study, wavenumbers=wavenumbers, segments=study.segments[kept], band_maps=band_maps)
    return replace(changed, scans=scans, drifts=drifts), int((~by_all).sum())


def _reached(axis: Array, sound: Array, wanted: Array) -> Array:
    inside = covered(np.unique(axis), wanted, SHORTFALL * float(np.median(np.diff(axis))))
    return np.asarray(inside & (np.interp(wanted, axis, sound) == 1))


def _sound_bands(study: Study, sample: int) -> Task:
    used = study.band_maps[sample].among(len(study.cubes[sample].axis))
    if used.all():
        return Task(np.copy, used)
    patch = study.patches(sample, 1)[0]
    return Task(_continuing, Window(study.inputs[sample], (*patch.box, slice(None))), study.mask(patch), used)


def _continuing(raw: Array, mask: Array, used: Array) -> Array:
    """Return the bands in use and those that continue them. A range may have been set to cut off a fault."""
    spectra = raw[mask]
    spectra = np.sort(spectra[:: len(spectra) // 15 + 1].astype(float), axis=0)
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(spectra[len(spectra) // 2]))
    usual = steps[used[1:] & used[:-1] & np.isfinite(steps)].max(initial=0)
    dead = ~used & (spectra[0] == spectra[-1]) & (len(spectra) > 1)
    broken = ~(steps <= BROKEN_STEP * usual) | dead[1:] | dead[:-1]
    pieces = np.cumsum(np.r_[0, broken])
    return np.isin(pieces, pieces[used])


def _rescanned(study: Study, band_maps: list[BandMap]) -> list[SampleScan]:
    """Return the scans for new band maps. Only the bands that those add are searched for cosmic rays."""
    plans = []
    for i, own in groupby(study.all_tiles, lambda tile: tile.sample):
        cube, tiles = study.cubes[i], list(own)
        strips = (
            [] if study.scans[i].spikes is None else _new_strips(cube.axis, study.band_maps[i], band_maps[i])
        )
        cube = replace(cube, mask=study.masks[i]) if strips else cube
        plans.append([scan_sample(cube, study.inputs[i], tiles, one, study.dtype, True) for one in strips])
    found = iter(engine.gather([task for own in plans for plan in own for task in plan.tasks]))
    scans = []
    for i, (scan, old, new) in enumerate(zip(study.scans, study.band_maps, band_maps, strict=True)):
        before, now = (one.among(len(study.cubes[i].axis)) for one in (old, new))
        spikes, fresh = scan.spikes, now & ~before
        if spikes is not None:
            parts = [_renumbered(spikes, old, new, now)]
            parts += [_renumbered(_spikes_of(plan, found), plan.band_map, new, fresh) for plan in plans[i]]
            spikes = np.concatenate(parts)
            spikes = spikes[np.argsort(spikes["y"], kind="stable")]
        # Missing values among the added bands are not known, so all pixels are checked as they are read.
        wider = new.span.start < old.span.start or new.span.stop > old.span.stop
        scans.append(replace(scan, spikes=spikes, incomplete=scan.usable if wider else scan.incomplete))
    return scans


def _new_strips(axis: Array, old: BandMap, new: BandMap) -> list[BandMap]:
    """Return the runs of bands that only the new map uses, each with enough of the others beside it."""
    now = new.among(len(axis))
    fresh = now & ~old.among(len(axis))
    near = now & (np.convolve(fresh, np.ones(2 * CONTEXT + 1))[CONTEXT:-CONTEXT] > 0)
    runs = np.flatnonzero(np.diff(np.r_[False, near, False])).reshape(-1, 2)
    return [band_map(axis, np.unique(axis[start:stop])) for start, stop in runs]


def _spikes_of(plan: ScanPlan, found: Iterator[Any]) -> Array:
    try:
        return cast(Array, plan.collect(found).spikes)
    except QhiuError:  # the strip is flat, or has too many values missing
        return np.empty(0, SPIKE)


def _renumbered(spikes: Array, old: BandMap, new: BandMap, wanted: Array) -> Array:
    spikes = spikes[wanted[spikes["band"] + old.span.start]]
    spikes["band"] += old.span.start - new.span.start
    return spikes
