"""Purifying and merging as steps that can be undone. What the user gave since then stays."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

from ..core import Result
from ..core.annotations import Annotations, for_other_components
from ..core.mentions import purity_notes
from ..report.colors import component_colors
from ..report.tissue import with_tissue_of


@dataclass(frozen=True, eq=False)
class Edit:
    before: Result
    after: Result
    merged: tuple[int, ...] = ()
    """The components of `before` that became one, in order. Empty for purifying."""

    def undone(self, now: Result) -> Result:
        return self._unmerged(now) if self.merged else moved(now, self.after, self.before)

    def _unmerged(self, now: Result) -> Result:
        before, after = self.before, self.after
        kept = [index for index in range(len(before.names)) if index not in self.merged[1:]]
        others = {old: new for new, old in enumerate(kept) if old != self.merged[0]}
        parts = {before.names[old] for old in self.merged}
        result = before
        for old in others:  # out of the way first, as two may have swapped names
            result = result.renamed(old, f"\0{old}")
        for old, new in others.items():
            result = result.renamed(old, now.names[new] + " (2)" * (now.names[new] in parts))
        colors, painted = component_colors(before), component_colors(now)
        marks = {old for old, new in others.items() if new in now.not_tissue}
        for old, new in others.items():
            colors[old] = painted[new]
        whole = self.merged[0] in now.not_tissue
        if whole == (self.merged[0] in after.not_tissue):
            marks |= set(self.merged) & set(before.not_tissue)
        elif whole:
            marks |= set(self.merged)
        result = replace(result, colors=colors, not_tissue=tuple(sorted(marks)), samples=now.samples)
        scales = {old: ends for old, ends in before.annotations.scales.items() if old in self.merged}
        scales |= {kept[new]: ends for new, ends in now.annotations.scales.items() if kept[new] in others}
        return with_tissue_of(now, replace(result, annotations=_annotations(now, before, scales)))


def moved(now: Result, start: Result, end: Result) -> Result:
    """Change in `now` what purifying changed from `start` to `end`."""
    names = [field.name for field in fields(Result)]
    changes = {name: getattr(end, name) for name in names if getattr(end, name) is not getattr(start, name)}
    outdated = purity_notes(now.names, now.purified)
    kept = [warning for warning in now.warnings if warning not in outdated]
    changes["warnings"] = kept + purity_notes(now.names, end.purified)
    changes["annotations"] = _annotations(now, end, end.annotations.scales)
    return replace(now, **changes)


def _annotations(now: Result, end: Result, scales: Mapping[int, tuple[float, float]]) -> Annotations:
    """Ratios go with the maps that they were made of. All else is the user's latest."""
    kept = for_other_components(now.annotations, scales)
    ratios = (one for one in end.annotations.measurements if one.of_components)
    return replace(kept, measurements=(*kept.measurements, *ratios))
