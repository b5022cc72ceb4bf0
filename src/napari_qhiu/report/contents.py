"""What a report tells of: a result and whatever was found from it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from pathlib import Path

from ..core.errors import QhiuError
from ..core.findings.counting import Sweep
from ..core.findings.groups import (
    Colocalisation,
    Comparison,
    Contrast,
    PairDensity,
    colocalise,
    compare_groups,
)
from ..core.findings.identification import Identification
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
    def correlations(self) -> Colocalisation:
        """The co-localisation that is shown."""
        return replace(self.colocalisation or colocalise(self.result), components=self.result.names)

    @property
    def is_cohort(self) -> bool:
        """Whether there are too many samples to name each wherever it is shown."""
        return len(self.result.samples) > MOST_LISTED

    @cached_property
    def groups(self) -> list[str | None]:
        """Of each sample, as it was compared."""
        compared = dict(zip(self.amounts.samples, self.amounts.groups, strict=True))
        return [compared.get(sample.name) or None for sample in self.result.samples]

    @cached_property
    def by_group(self) -> list[tuple[str, list[int]]]:
        """Each group's name and samples, the control first."""
        names = self.amounts.group_names
        loose = "In no group" if names else "All"
        found = [
            (name or loose, [index for index, group in enumerate(self.groups) if group == name])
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


def figures_folder(page: Path) -> Path:
    """Return where the figures of a report go."""
    return page.with_name(f"{page.stem}-figures")
