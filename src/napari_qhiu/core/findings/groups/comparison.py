"""What a comparison of groups returns, and the remarks that go with it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...arrays import Array
from ...result import Result
from ...words import listed
from .contrast import Contrast
from .stats import LEAST_SAMPLES

SURROUNDING = "not tested: it surrounds the tissue, so its amount within depends on where the border is drawn"


@dataclass(frozen=True)
class GroupMean:
    """A component's concentration in one group and region, over the means of its subjects."""

    component: int
    region: str
    group: str
    values: tuple[float, ...]
    """The means of the subjects. A sample without a subject is its own."""
    mean: float
    low: float
    high: float
    geometric_mean: float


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
    subjects: list[str | None]
    """Of each sample."""
    limits: Array
    """Like `means`: the detection limits."""
    detected: Array
    """Like `means`: whether the mean is above its limit, or single pixels plainly show the component."""
    cover: Array
    """(sample,): the share of its analysed pixels that were used as tissue."""
    areas: Array
    """(region, sample): of the pixels used, in µm². NaN where the pixel size is unknown."""
    relative_to: int | None
    """The component that amounts were divided by. If None, `relative` says whether by the total."""
    measurement: str | None = None
    """The name of the ratio or band map that was compared in place of the components."""

    @property
    def group_names(self) -> list[str]:
        """The control first."""
        return ordered(self.groups, self.control)


def ordered(labels: Sequence[str | None], first: str | None) -> list[str]:
    return sorted(dict.fromkeys(label for label in labels if label), key=lambda label: label != first)


def remarks(comparison: Comparison, result: Result) -> list[str]:
    notes, names = [], comparison.group_names
    if len(names) < 2:
        notes.append("Put the samples in at least two groups to compare groups.")
    elif loose := [
        name for name, group in zip(comparison.samples, comparison.groups, strict=True) if not group
    ]:
        notes.append(f"In no group, and so in no test: {listed(loose)}.")
    if len({name.casefold() for name in names}) < len(names):
        notes.append(
            "Some groups' names differ only in upper and lower case. They count as different groups."
        )
    for region, pixels in zip(comparison.regions, comparison.pixels, strict=True):
        if empty := [name for name, count in zip(comparison.samples, pixels, strict=True) if not count]:
            notes.append(f"{region}: no analysed pixel in {listed(empty)}.")
    sizes = [min(contrast.samples) for contrast in comparison.contrasts]
    if any(size < LEAST_SAMPLES for size in sizes):
        notes.append(
            f"Too few samples: a test needs at least {LEAST_SAMPLES} on each side, so with fewer a fold "
            "change has no interval and no p. Neither pixels nor one subject's maps can stand in for "
            "subjects."
        )
    if any(LEAST_SAMPLES <= size < 5 for size in sizes):
        notes.append(
            "With so few samples the intervals are wide, and a large p does not show that two are alike."
        )
    if comparison.cover.min() < 1:
        low, high = comparison.cover.min(), comparison.cover.max()
        notes.append(f"Only tissue was measured: from {low:.0%} to {high:.0%} of each field.")
    if result.not_tissue:
        notes.append(
            f"Not tissue, and so in no share or test: {listed(result.names[k] for k in result.not_tissue)}."
        )
    around = {one.component for one in comparison.contrasts if one.note == SURROUNDING}
    if around and comparison.relative and comparison.relative_to is None:
        names_of = listed(result.names[k] for k in sorted(around))
        notes.append(
            f"The total includes what surrounds the tissue ({names_of}), unless that is marked as not tissue."
        )
    if comparison.relative:
        whole = "the total" if comparison.relative_to is None else result.names[comparison.relative_to]
        notes.append(
            f"Amounts are relative to {whole}, so they move together: if that rises, all the others fall."
        )
    return notes
