"""What a report tells of: a result and whatever was found from it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..core.arrays import Array
from ..core.errors import QhiuError
from ..core.findings.counting import Sweep
from ..core.findings.groups import (
    WHOLE,
    Colocalisation,
    Comparison,
    Contrast,
    PairDensity,
    Regions,
    colocalise,
    compare_groups,
)
from ..core.findings.identification import Identification
from ..core.findings.purity import Leeway, leeway
from ..core.result import Result
from .tables import MOST_LISTED


@dataclass(frozen=True, eq=False)
class Contents:
    """The fields of `Report`, with the findings that it makes itself where none are given."""

    result: Result
    _: KW_ONLY
    matches: Sequence[Identification] | None = None
    credits: Sequence[str] = ()
    comparison: Comparison | None = None
    colocalisation: Colocalisation | None = None
    density: PairDensity | None = None
    sweep: Sweep | None = None

    def __post_init__(self) -> None:
        parts = [self.matches, *(one.components for one in (self.comparison, self.colocalisation) if one)]
        if any(part is not None and len(part) != len(self.result.names) for part in parts):
            raise QhiuError(
                "The findings are of a result with another number of components. Make them again."
            )

    @cached_property
    def amounts(self) -> Comparison:
        """The comparison that is shown."""
        return replace(self.comparison or compare_groups(self.result), components=self.result.names)

    @cached_property
    def plain_amounts(self) -> Comparison:
        """The amounts as they are, in the pixels that were compared."""
        amounts = self.amounts
        if not amounts.relative and amounts.samples == [sample.name for sample in self.result.samples]:
            return amounts
        return compare_groups(self.result, {}, tissue=bool(amounts.cover.min() < 1))

    @cached_property
    def room(self) -> Leeway:
        """How far the data allow the amounts to differ."""
        return leeway(self.result)

    @cached_property
    def correlations(self) -> Colocalisation:
        """The co-localisation that is shown."""
        return replace(self.colocalisation or colocalise(self.result), components=self.result.names)

    @property
    def is_cohort(self) -> bool:
        """Whether there are too many samples to name each wherever it is shown."""
        return len(self.result.samples) > MOST_LISTED

    @cached_property
    def grouped(self) -> Result:
        """The result, with each sample in the group and of the subject that it was compared as."""
        amounts = self.amounts
        labels = dict(zip(amounts.samples, zip(amounts.groups, amounts.subjects, strict=True), strict=True))
        samples = []
        for sample in self.result.samples:
            group, subject = labels.get(sample.name, (None, None))
            samples.append(replace(sample, group=group or None, subject=subject))
        return replace(self.result, samples=samples)

    @cached_property
    def by_group(self) -> list[tuple[str, list[int]]]:
        """Each group's name and samples, the control first."""
        names = self.amounts.group_names
        loose = "In no group" if names else "All"
        found = [
            (name or loose, [index for index, one in enumerate(self.grouped.samples) if one.group == name])
            for name in (*names, None)
        ]
        return [(name, members) for name, members in found if members]

    @property
    def order(self) -> list[int]:
        """The samples in the order in which they are shown and numbered."""
        return [index for _, members in self.by_group for index in members]

    @property
    def pair(self) -> tuple[int, int]:
        """The two components whose density is shown."""
        return self.density.pair if self.density else self.correlations.strongest_pair()

    @cached_property
    def contrasts(self) -> dict[str, list[Contrast]]:
        """The fold changes, under the title of each comparison."""
        by_title: dict[str, list[Contrast]] = {}
        for contrast in self.amounts.contrasts:
            by_title.setdefault(contrast.title, []).append(contrast)
        return by_title

    @cached_property
    def in_regions(self) -> Comparison | None:
        """The components in the saved regions and classes, unless `amounts` has them all."""
        amounts = self.amounts
        if self._regions.keys() <= set(amounts.regions):
            return None
        found = self._compared(relative=amounts.relative, relative_to=amounts.relative_to)
        shown = {one.title for one in amounts.contrasts}
        return replace(found, contrasts=[one for one in found.contrasts if one.title not in shown])

    @cached_property
    def of_measurements(self) -> list[Comparison]:
        """One for each saved ratio or band map."""
        return [self._compared(measurement=one) for one in self.result.annotations.measurements]

    @cached_property
    def _regions(self) -> Regions:
        own = self.result.annotations
        saved: dict[str, Sequence[Array | None]] = dict(own.classes.regions) if own.classes else {}
        return {name: masks for name, masks in (saved | self._drawn).items() if name != WHOLE}

    @cached_property
    def _drawn(self) -> dict[str, list[Array | None]]:
        """The regions that have an area. Lines are drawn for profiles."""
        return {
            one.name: one.masks
            for one in self.result.annotations.regions
            if not one.outlines or any(shape.kind not in ("line", "path") for shape in one.outlines)
        }

    def _compared(self, **what: Any) -> Comparison:
        """Compare in the saved regions and classes, with the choices that `amounts` was made with."""
        amounts, regions = self.amounts, self._regions
        drawn = [name for name in self._drawn if name != WHOLE]
        groups = {one.group for one in self.grouped.samples}
        pairs = dict.fromkeys((one.numerator, one.denominator) for one in amounts.contrasts)
        between = [pair for pair in pairs if set(pair) <= regions.keys()]
        paired = any(one.paired for one in amounts.contrasts if one.denominator == amounts.control)
        found = compare_groups(
            self.grouped,
            regions=regions,
            between=between or ([(drawn[0], drawn[1])] if len(drawn) == 2 else []),
            control=amounts.control if amounts.control in groups else None,
            paired=None if paired else False,
            tissue=bool(amounts.cover.min() < 1),
            level=amounts.level,
            **what,
        )
        # Classes are made from the amounts, so one differs from the rest of its sample by design.
        by_design = {f"outside {name}" for name in regions if name not in drawn}
        return replace(found, contrasts=[one for one in found.contrasts if one.denominator not in by_design])


def figures_folder(page: Path) -> Path:
    """Return where the figures of a report go."""
    return page.with_name(f"{page.stem}-figures")
