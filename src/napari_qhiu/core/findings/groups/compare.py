"""How samples differ: concentrations by sample, group and region. The sample is the unit of every test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ...arrays import Array
from ...errors import QhiuError
from ...result import Result
from .pixels import checked_masks, pixel_blocks
from .stats import LEAST_SAMPLES, FoldChange, adjusted, fold_change, mean_interval

WHOLE = "whole sample"
Regions: TypeAlias = Mapping[str, Sequence[Array | None]]
"""For each name, one (y, x) mask a sample; None for a sample in which the region was not drawn."""

_USUAL_CONTROLS = ("control", "controls", "ctrl", "healthy", "normal", "untreated", "wild type", "wt", "sham")


@dataclass(frozen=True)
class GroupMean:
    """A component's concentration in one group and region, over the means of its samples."""

    component: int
    region: str
    group: str
    values: tuple[float, ...]
    """The means of the samples."""
    mean: float
    low: float
    high: float
    geometric_mean: float


@dataclass(frozen=True)
class Contrast:
    """A component's concentration in `numerator` over that in `denominator`.

    These are two groups, within a region; or a region and the rest of the same samples, within a group.
    What cannot be had is NaN, and `note` says why.
    """

    component: int
    within: str
    numerator: str
    denominator: str
    paired: bool
    """True for a region against the rest."""
    samples: tuple[int, int]
    fold: float
    """The ratio of the geometric means of the samples' means."""
    low: float
    high: float
    p: float
    q: float
    """p, adjusted over the components of this comparison (Benjamini and Hochberg)."""
    note: str

    @property
    def title(self) -> str:
        above, below = self.samples
        sizes = f"n = {above}, paired" if self.paired else f"n = {above}, {below}"
        return f"{self.numerator} / {self.denominator}, {self.within} ({sizes})"


@dataclass(frozen=True, eq=False)
class Comparison:
    """Concentrations by sample, group and region."""

    components: list[str]
    samples: list[str]
    groups: list[str | None]
    """Of each sample."""
    regions: list[str]
    """The first is the whole sample."""
    means: Array
    """(region, sample, component). NaN where a region holds no pixel of a sample."""
    pixels: Array
    """(region, sample)."""
    group_means: list[GroupMean]
    contrasts: list[Contrast]
    control: str | None
    relative: bool
    level: float
    notes: list[str]

    @property
    def group_names(self) -> list[str]:
        """The control first."""
        return _ordered(self.groups, self.control)


def assign_groups(result: Result, groups: Mapping[str, str | None]) -> Result:
    """Return the result with the named samples in these groups, and the others in none.

    Parameters
    ----------
    result : Result
    groups : mapping of sample name to group name

    Returns
    -------
    Result

    Raises
    ------
    QhiuError
        If a name is not that of a sample.
    """
    names = [sample.name for sample in result.samples]
    if unknown := [name for name in groups if name not in names]:
        raise QhiuError(f"There is no sample {unknown[0]!r}. The samples are: {', '.join(names)}.")
    samples = [replace(one, group=(groups.get(one.name) or "").strip() or None) for one in result.samples]
    return replace(result, samples=samples)


def compare_groups(
    result: Result,
    groups: Mapping[str, str | None] | None = None,
    *,
    regions: Regions | None = None,
    control: str | None = None,
    relative: bool = False,
    level: float = 0.95,
) -> Comparison:
    """Compare each group with the control, and each region with the rest of its samples.

    Parameters
    ----------
    result : Result
    groups : mapping of sample name to group name
        By default, the groups that the result's samples have.
    regions : mapping of name to one (y, x) mask, or None, a sample
    control : str
        The group that the others are divided by. By default one named like 'control', or else the first.
    relative : bool
        Use each component's share of the total in its sample or region: laser power then cancels.
    level : float
        Of the confidence intervals.

    Returns
    -------
    Comparison
        With `means`, `group_means` and `contrasts`.

    Raises
    ------
    QhiuError
        If a sample, the control or a region's shape is not the result's.
    """
    if not 0 < level < 1:
        raise QhiuError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    if groups is not None:
        result = assign_groups(result, groups)
    labels = [sample.group for sample in result.samples]
    control = _control(_ordered(labels, None), control)
    names = _ordered(labels, control)
    members = {name: np.array([label == name for label in labels]) for name in names}
    members = members or {"all samples": np.ones(len(labels), bool)}
    if regions and WHOLE in regions:
        raise QhiuError(f"{WHOLE!r} is always reported. Give the region another name.")
    masks = {name: checked_masks(result, drawn, name) for name, drawn in (regions or {}).items()}

    sums, pixels = _sums(result, list(masks.values()))
    means = _means(sums, pixels, relative)
    rest = _means((sums[0] - sums).clip(0), pixels[0] - pixels, relative)
    group_means, contrasts = [], []
    for row, region in enumerate([WHOLE, *masks]):
        present = np.isfinite(means[row, :, 0])
        values = {name: means[row, inside & present] for name, inside in members.items()}
        for name, own in values.items():
            group_means += [
                GroupMean(component, region, name, tuple(column), *mean_interval(column, level))
                for component, column in enumerate(own.T)
                if len(own)
            ]
        for name in names[1:]:
            contrasts += _contrasts(
                region, name, names[0], values[name], values[names[0]], level, paired=False
            )
        for name, inside in members.items() if row else ():
            both = inside & present & np.isfinite(rest[row, :, 0])
            sides = means[row, both], rest[row, both]
            contrasts += _contrasts(name, region, f"outside {region}", *sides, level, paired=True)
    samples = [sample.name for sample in result.samples]
    comparison = Comparison(
        list(result.names), samples, labels, [WHOLE, *masks], means, pixels,
        group_means, contrasts, control, relative, level, notes=[],
    )  # fmt: skip
    return replace(comparison, notes=_notes(comparison))


def _ordered(labels: Sequence[str | None], first: str | None) -> list[str]:
    return sorted(dict.fromkeys(label for label in labels if label), key=lambda label: label != first)


def _control(names: list[str], chosen: str | None) -> str | None:
    if chosen is None:
        usual = [name for name in names if name.casefold() in _USUAL_CONTROLS]
        return next(iter(usual + names), None)
    if chosen not in names:
        raise QhiuError(
            f"There is no group {chosen!r} to be the control. The groups are: {', '.join(names) or 'none'}."
        )
    return chosen


def _sums(result: Result, regions: list[list[Array]]) -> tuple[Array, Array]:
    sums = np.zeros((1 + len(regions), len(result.maps), len(result.names)))
    pixels = np.zeros(sums.shape[:2], dtype=int)
    for sample, maps in enumerate(result.maps):
        for row, mask in enumerate([None, *(masks[sample] for masks in regions)]):
            for block in pixel_blocks(maps, mask):
                sums[row, sample] += np.ones(len(block)) @ block
                pixels[row, sample] += len(block)
    return sums, pixels


def _means(sums: Array, pixels: Array, relative: bool) -> Array:
    totals = sums.sum(axis=2, keepdims=True) if relative else pixels[..., None]
    defined = (totals > 0) & (pixels[..., None] > 0)
    return np.asarray(np.divide(sums, totals, out=np.full(sums.shape, np.nan), where=defined))


def _contrasts(
    within: str, numerator: str, denominator: str, above: Array, below: Array, level: float, *, paired: bool
) -> list[Contrast]:
    if not len(above) or not len(below):
        return []
    folds: list[FoldChange] = [
        fold_change(a, b, level, paired=paired) for a, b in zip(above.T, below.T, strict=True)
    ]
    counts = len(above), len(below)
    return [
        Contrast(
            component,
            within,
            numerator,
            denominator,
            paired,
            counts,
            one.fold,
            one.low,
            one.high,
            one.p,
            float(q),
            one.note,
        )
        for component, (one, q) in enumerate(zip(folds, adjusted([one.p for one in folds]), strict=True))
    ]


def _notes(comparison: Comparison) -> list[str]:
    notes, names = [], comparison.group_names
    if len(names) < 2:
        notes.append("Put the samples in at least two groups to compare groups.")
    elif loose := [
        name for name, group in zip(comparison.samples, comparison.groups, strict=True) if not group
    ]:
        notes.append(f"In no group, and so in no test: {', '.join(loose)}.")
    if len({name.casefold() for name in names}) < len(names):
        notes.append(
            "Some groups' names differ only in upper and lower case. They count as different groups."
        )
    for region, pixels in zip(comparison.regions, comparison.pixels, strict=True):
        if empty := [name for name, count in zip(comparison.samples, pixels, strict=True) if not count]:
            notes.append(f"{region}: no analysed pixel in {', '.join(empty)}.")
    sizes = [min(contrast.samples) for contrast in comparison.contrasts]
    if any(size < LEAST_SAMPLES for size in sizes):
        notes.append(
            f"Too few samples: a test needs at least {LEAST_SAMPLES} on each side, "
            "so with fewer a fold change has "
            "no interval and no p. Pixels cannot stand in for samples, as they are not independent."
        )
    if any(LEAST_SAMPLES <= size < 5 for size in sizes):
        notes.append(
            "With so few samples the intervals are wide, and a large p does not show that two are alike."
        )
    return notes
