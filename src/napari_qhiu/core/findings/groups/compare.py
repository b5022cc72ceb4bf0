"""How samples differ: concentrations by sample, group and region."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ...annotations import Measurement
from ...arrays import Array
from ...errors import QhiuError
from ...result import Result, checked_components
from ...words import counted, listed
from .amounts import Amounts, Measurer, as_only_component
from .comparison import SURROUNDING, Comparison, GroupMean, ordered, remarks
from .contrast import Contrast, Side, contrasts
from .pixels import checked_masks, cover, within_tissue
from .stats import mean_interval

WHOLE = "whole sample"
Regions: TypeAlias = Mapping[str, Sequence[Array | None]]
"""For each name, one (y, x) mask a sample; None for a sample in which the region was not drawn."""

_USUAL_CONTROLS = ("control", "controls", "ctrl", "healthy", "normal", "untreated", "wild type", "wt", "sham")


def assign_groups(
    result: Result, groups: Mapping[str, str | None], subjects: Mapping[str, str | None] | None = None
) -> Result:
    """Return the result with the named samples in these groups, and the others in none.

    Parameters
    ----------
    result : Result
    groups : mapping of sample name to group name
    subjects : mapping of sample name to subject, optional
        Likewise. If not given, the samples keep their subjects.

    Returns
    -------
    Result

    Raises
    ------
    QhiuError
        If a name is not that of a sample.
    """
    return _assigned(_assigned(result, "group", groups), "subject", subjects)


def _assigned(result: Result, field: str, labels: Mapping[str, str | None] | None) -> Result:
    if labels is None:
        return result
    names = [sample.name for sample in result.samples]
    if unknown := [name for name in labels if name not in names]:
        raise QhiuError(f"There is no sample {unknown[0]!r}. The samples are: {listed(names, 30)}.")
    texts = ("" if labels.get(name) is None else str(labels[name]).strip() for name in names)
    changes: list[dict[str, Any]] = [{field: text or None} for text in texts]
    return replace(result, samples=[replace(s, **c) for s, c in zip(result.samples, changes, strict=True)])


def compare_groups(
    result: Result,
    groups: Mapping[str, str | None] | None = None,
    subjects: Mapping[str, str | None] | None = None,
    *,
    regions: Regions | None = None,
    between: Sequence[tuple[str, str]] = (),
    control: str | None = None,
    paired: bool | None = None,
    relative: bool = False,
    relative_to: int | None = None,
    tissue: bool = True,
    measurement: Measurement | None = None,
    level: float = 0.95,
) -> Comparison:
    """Compare each group with the control, and each region with the rest of its samples.

    Components that are marked as not tissue, or that mostly surround it, are measured but not tested.

    Parameters
    ----------
    result : Result
    groups, subjects : mapping of sample name to group name, and to subject
        By default, those that the result's samples have. A subject's samples count once in a test.
    regions : mapping of name to one (y, x) mask, or None, a sample
    between : list of (region, region)
        Further pairs of regions to compare, such as `[("plaque", "wall")]`.
    control : str
        The group that the others are divided by. By default one named like 'control', or else the first.
    paired : bool
        Whether groups are paired by subject. By default they are if any subject is in both.
    relative : bool
        Use each component's share of the tissue's total in its sample or region: laser power then cancels.
    relative_to : int
        Divide by this component, counted from 0, instead.
    tissue : bool
        Whether to use tissue pixels alone.
    measurement : Measurement, optional
        A ratio or band map, to compare in place of the components.
    level : float
        Of the confidence intervals.

    Returns
    -------
    Comparison
        With `means`, `group_means` and `contrasts`.

    Raises
    ------
    QhiuError
        If a sample, region, component or the control is not the result's, or groups to pair share no subject.
    """
    if not 0 < level < 1:
        raise QhiuError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    result = _assigned(_assigned(result, "group", groups), "subject", subjects)
    # Of the maps: a measurement may have hidden what is not tissue already.
    covers = cover(result) if tissue else np.ones(len(result.maps))
    if measurement is not None:
        if relative or relative_to is not None:
            raise QhiuError(f"{measurement.name} is compared as it is, not relative to components.")
        result = as_only_component(result, measurement)
    labels = [sample.group for sample in result.samples]
    units = [sample.subject or index for index, sample in enumerate(result.samples)]
    control = _control(ordered(labels, None), control)
    members = {name: np.array([label == name for label in labels]) for name in ordered(labels, control)}
    everyone = members or {"all samples": np.ones(len(labels), bool)}
    tested = {k: "" for k in range(len(result.names)) if k not in result.not_tissue and k != relative_to}
    reference = [*tested] * relative if relative_to is None else checked_components(result, [relative_to])
    measurer, masks = Measurer(result), _masks(result, regions or {}, between)
    if tissue and result.tissue is not None and measurement is None:
        tested |= {k: SURROUNDING for k in measurer.surrounding(result.tissue) if k in tested}

    def measure(region: list[Array] | None) -> Amounts:
        return measurer.measure(within_tissue(result, region, tissue)).relative_to(reference)

    measured = {name: measure(region) for name, region in {WHOLE: None, **masks}.items()}

    def of_regions(first: str, second: str, other: Amounts) -> Iterator[Contrast]:
        both = np.isfinite(measured[first].means + other.means).all(axis=1)
        for group, inside in everyone.items():
            sides = (
                Side.of(first, measured[first], inside & both, units),
                Side.of(second, other, inside & both, units),
            )
            yield from contrasts(group, *sides, tested, level, paired=True)

    group_means, found, notes = [], [], list[str]()
    for region, amounts in measured.items():
        sides = [Side.of(name, amounts, inside, units) for name, inside in everyone.items()]
        group_means += [
            GroupMean(component, region, side.name, tuple(column), *mean_interval(column, level))
            for side in sides
            for component, column in enumerate(side.each(amounts.means).T)
        ]
        for side in sides[1:]:
            above, below, pairs = _pairing(side, sides[0], paired, notes)
            found += contrasts(region, above, below, tested, level, paired=pairs)
        if region in masks:
            found += of_regions(region, f"outside {region}", measure([~mask for mask in masks[region]]))
    for first, second in between:
        found += of_regions(first, second, measured[second])

    if measurement is not None and measurement.unit == "cm⁻¹":
        found = [_as_shift(one, group_means) for one in found]
    means, limits, detected, pixels = (
        np.array([getattr(amounts, name) for amounts in measured.values()])
        for name in ("means", "limits", "detected", "pixels")
    )
    comparison = Comparison(
        components=list(result.names),
        samples=[sample.name for sample in result.samples],
        groups=labels,
        regions=list(measured),
        means=means,
        pixels=pixels,
        group_means=group_means,
        contrasts=found,
        control=control,
        relative=bool(reference),
        level=level,
        notes=[],
        subjects=[sample.subject for sample in result.samples],
        limits=limits,
        detected=detected,
        cover=covers,
        areas=pixels * [np.prod(sample.pixel_size or np.nan) for sample in result.samples],
        relative_to=relative_to,
        measurement=measurement.name if measurement else None,
    )
    return replace(comparison, notes=[*remarks(comparison, result), *dict.fromkeys(notes)])


def _as_shift(contrast: Contrast, means: list[GroupMean]) -> Contrast:
    """A fold change of a peak's position says little, so its note gives the shift."""
    if np.isnan(contrast.fold):
        return contrast
    keys = {(contrast.within, contrast.numerator), (contrast.numerator, contrast.within)}
    position = next(one.geometric_mean for one in means if (one.region, one.group) in keys) / contrast.fold
    shift, low, high = (position * (fold - 1) for fold in (contrast.fold, contrast.low, contrast.high))
    note = f"a shift of {shift:+.2f} cm⁻¹" + f" ({low:+.2f} to {high:+.2f})" * bool(np.isfinite(low))
    return replace(contrast, note="; ".join(filter(None, (note, contrast.note))))


def _masks(result: Result, regions: Regions, between: Sequence[tuple[str, str]]) -> dict[str, list[Array]]:
    if WHOLE in regions:
        raise QhiuError(f"{WHOLE!r} is always reported. Give the region another name.")
    for pair in between:
        if isinstance(pair, str) or len(set(pair) & {WHOLE, *regions}) != 2:
            raise QhiuError(
                f"{pair!r} are not two different regions. The regions are: {listed([WHOLE, *regions])}."
            )
    return {name: checked_masks(result, drawn, name) for name, drawn in regions.items()}


def _pairing(above: Side, below: Side, paired: bool | None, notes: list[str]) -> tuple[Side, Side, bool]:
    """Return the subjects to compare, and whether in pairs."""
    shared = [subject for subject in above.subjects if subject in below.subjects]
    both = f"{above.name} and {below.name}"
    if paired and not shared and above.subjects and below.subjects:
        raise QhiuError(f"{both} share no subject, so they cannot be paired. Name each sample's subject.")
    if not shared:
        return above, below, False
    if paired is False:
        notes.append(f"{both} share subjects ({listed(shared)}), but were compared as if they did not.")
        return above, below, False
    notes.append(f"{both} share subjects, and were compared in pairs.")
    if single := len({*above.subjects, *below.subjects}) - len(shared):
        notes.append(f"{counted(single, 'subject is', 'subjects are')} in only one of {both}, and left out.")
    return above.only(shared), below.only(shared), True


def _control(names: list[str], chosen: str | None) -> str | None:
    if chosen is None:
        usual = [name for name in names if name.casefold() in _USUAL_CONTROLS]
        return next(iter(usual + names), None)
    if chosen not in names:
        raise QhiuError(
            f"There is no group {chosen!r} to be the control. The groups are: {', '.join(names) or 'none'}."
        )
    return chosen
