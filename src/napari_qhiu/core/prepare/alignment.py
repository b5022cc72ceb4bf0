"""Finds the samples whose calibration has drifted, and reads them on the axis of the others."""

from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np

from ..arrays import Array, unit_rows
from ..blocks import engine
from ..blocks.tasks import Task
from ..blocks.tiles import Tile
from ..progress import heartbeat
from ..result import Result
from ..words import counted, listed
from .drift import SMALLEST, Drift, DriftFit, measure
from .patterns import BandPass, patterns, shifted
from .remapping import remapped
from .study import PATCH_SIDE, Study

# So many patches of a large sample show its bands to a hundredth of a wavenumber, and cost no pass.
PATCHES = 9
# A sample's pixels are averaged into about so many spectra, and those reduced to so many patterns.
CELLS, PATTERNS = 48, 8
# Samples that share no bands with the rest are aligned among themselves, in up to so many families.
FAMILIES = 4
# A sample with more misfit than this, and no clear drift, may find a closer family.
LOOSE = 0.15
# A drift less likely than this to be chance is measured again, against so many samples pooled.
SUSPECT, POOLED = 0.05, 12
# The share of corrections that may be chance.
FALSE_SHARE = 0.005


def aligned(study: Study, earlier: Result | None = None) -> Study:
    """Correct the samples' axes against each other, or against the spectra of an earlier result."""
    if earlier is None and len(study.cubes) < 2:
        return study
    bands = slice(None) if earlier is None else np.searchsorted(study.wavenumbers, earlier.wavenumbers)
    band_pass = BandPass(study.wavenumbers[bands])
    if not band_pass.valid.any():
        return study
    samples = _sample_patterns(study, bands, band_pass)
    if earlier is None:
        drifts = _among(samples, band_pass)
    else:
        amounts = np.nan_to_num(earlier.means).mean(axis=0)
        # The mean spectrum, and each component as if it varied by as much as there is of it.
        mixes = np.vstack([amounts, np.diag(amounts)])
        fixed = patterns(band_pass(mixes @ earlier.spectra), len(amounts))
        drifts = _measurable(_against([fixed] * len(samples), samples, band_pass), len(samples))
    if not any(drifts):
        return study
    moved, lacking = remapped(study, drifts, trim=earlier is None)
    return replace(moved, notes=[*study.notes, _summary(study, drifts, lacking, earlier is not None)])


def _sample_patterns(study: Study, bands: Array | slice, band_pass: BandPass) -> list[Array]:
    tiles = [
        [Tile(sample, 0, mask.shape[0], 0, mask.shape[1])]
        if mask.size <= PATCHES * PATCH_SIDE**2
        else study.patches(sample, PATCHES)
        for sample, mask in enumerate(study.masks)
    ]
    tasks = [Task(_cells, study.read(t), study.mask(t), CELLS / len(own)) for own in tiles for t in own]
    cells = iter(engine.gather(tasks))
    return [patterns(band_pass(np.vstack([next(cells) for _ in own])[:, bands]), PATTERNS) for own in tiles]


def _cells(tile: Array, mask: Array, count: float) -> Array:
    """Return the sums over about so many rectangles of pixels, scaled to equal noise."""
    height, width = mask.shape
    rows = int(np.clip(round(np.sqrt(count * height / width)), 1, min(height, count)))
    columns = int(np.clip(round(count / rows), 1, width))

    def sums(values: Array) -> Array:
        strips = np.array([strip.sum(axis=0) for strip in np.array_split(values, rows)])
        return np.concatenate([cell.sum(axis=1) for cell in np.array_split(strips, columns, axis=1)])

    return np.asarray(sums(tile) / np.sqrt(np.maximum(sums(mask), 1))[:, None])


def _against(
    fixed: list[Array], samples: list[Array], band_pass: BandPass, starts: list[Drift | None] | None = None
) -> list[DriftFit | None]:
    matches = []
    for sample, other, start in zip(samples, fixed, starts or [None] * len(samples), strict=True):
        heartbeat()
        matches.append(measure(sample, other, band_pass, start))
    return matches


def _measurable(matches: list[DriftFit | None], count: int) -> list[Drift]:
    """Keep the drifts that are beyond doubt among so many samples, by Benjamini and Hochberg's rule."""
    chances = np.sort([match.chance for match in matches if match])
    limit = chances[chances <= FALSE_SHARE * np.arange(1, len(chances) + 1) / count].max(initial=-1)
    return [match.drift if match and match.chance <= limit else Drift() for match in matches]


def _among(samples: list[Array], band_pass: BandPass) -> list[Drift]:
    """Measure all against the most typical, and if any may be off, again against several together."""
    found: dict[int, DriftFit | None] = {}
    waiting = list(range(len(samples)))
    for _ in range(FAMILIES):
        if len(waiting) < 2:
            break
        found = {i: match for i, match in found.items() if i not in waiting}
        anchor = waiting.pop(_most_typical([samples[i] for i in waiting]))
        matches = _against([samples[anchor]] * len(waiting), [samples[i] for i in waiting], band_pass)
        family = {anchor: DriftFit(Drift())} | {i: m for i, m in zip(waiting, matches, strict=True) if m}
        if any(match.chance < SUSPECT for match in family.values()):
            found |= _against_pool(family, [anchor, *waiting], samples, band_pass)
        waiting = [i for i in waiting if not _belongs(found.get(i) or family.get(i))]
    return _measurable([found.get(i) for i in range(len(samples))], len(samples) - 1)


def _belongs(match: DriftFit | None) -> bool:
    return match is not None and (match.misfit < LOOSE or match.chance < FALSE_SHARE)


def _against_pool(
    family: dict[int, DriftFit], candidates: list[int], samples: list[Array], band_pass: BandPass
) -> dict[int, DriftFit | None]:
    """Measure from the median calibration. Samples that cannot be told from it are left out."""
    home, zero = _in_the_middle(family, band_pass.grid[band_pass.valid])
    starts = {i: Drift(m.drift.offset - zero.offset, m.drift.slope - zero.slope) for i, m in family.items()}
    pool = {}
    for i in sorted(family, key=lambda i: family[i].error)[:POOLED]:
        rows, inside = shifted(samples[i], starts[i].source(band_pass.grid), band_pass)
        pool[i] = rows * inside

    @cache
    def without(sample: int | None) -> Array:
        return patterns(np.vstack([rows for i, rows in pool.items() if i != sample]), PATTERNS + 2)

    away = [i for i in candidates if i not in home]
    others = [without(i if i in pool else None) for i in away]
    matches = _against(others, [samples[i] for i in away], band_pass, [starts.get(i) for i in away])
    return dict(zip(away, matches, strict=True))


def _most_typical(samples: list[Array]) -> int:
    """Return the sample most like the others. Of two, that is the one whose spectrum is smoother."""
    spectra = unit_rows(np.array([sample[0] for sample in samples]))
    smoothness = np.einsum("ij,ij->i", spectra[:, 1:], spectra[:, :-1])
    return int(np.argmax(np.abs(spectra @ spectra.sum(axis=0)) * smoothness))


def _in_the_middle(family: dict[int, DriftFit], grid: Array) -> tuple[set[int], Drift]:
    """Return the samples that cannot be told from the one nearest to the median, and their own median."""
    low, high = places = np.quantile(grid, [0.2, 0.8])
    moves = np.array([match.drift.at(places) for match in family.values()])
    errors = np.array([match.error for match in family.values()])
    # Of two in the middle, rounding must not choose: the first is the anchor.
    middle = np.argmin(np.linalg.norm(moves - np.median(moves, axis=0), axis=1).round(9))
    near = np.abs(moves - moves[middle]).mean(axis=1) < np.maximum(np.hypot(errors, errors[middle]), SMALLEST)
    first, last = np.median(moves[near], axis=0)
    slope = float((last - first) / (high - low))
    return set(compress(family, near)), Drift(float(first - slope * low), slope)


def _summary(study: Study, drifts: list[Drift], lacking: int, fixed_axis: bool) -> str:
    ends = study.wavenumbers[[0, -1]]
    moves = {cube.name: drift.at(ends) for cube, drift in zip(study.cubes, drifts, strict=True) if drift}
    each = [
        f"{name} by {low:+.2f}" + (f" to {high:+.2f}" if low != high else "")
        for name, (low, high) in sorted(moves.items(), key=lambda item: -np.abs(item[1]).max())
    ]
    text = (
        f"The wavenumbers of {len(moves)} of {counted(len(drifts), 'sample')} had drifted from "
        f"{'those of the earlier result' if fixed_axis else 'the rest'}, and were moved, in cm-1: "
        f"{listed(each, 6)}."
    )
    if any(drift.slope for drift in drifts):
        text += f" Two figures are for {ends[0]:.0f} and {ends[1]:.0f} cm-1."
    if lacking:
        fate = "the nearest value stands in" if fixed_axis else "left out"
        text += f" Not all samples then reach {counted(lacking, 'band')} at the ends: {fate}."
    return text
