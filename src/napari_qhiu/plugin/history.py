"""The results that a viewer has shown: where they were saved, and which of them have not been."""

from pathlib import Path

from ..core import Result
from .layers.state import same_region


class History:
    """A result that is replaced stays here for as long as it is the last one, or is not saved."""

    def __init__(self) -> None:
        self.earlier: list[Result] = []
        """The latest first."""
        self._saved: list[tuple[Result, Path]] = []

    def replace(self, old: Result | None, new: Result) -> None:
        unsaved = [one for one in self.earlier if not self.is_saved(one)]
        self.earlier = [one for one in (old, *unsaved) if one is not None and one is not new]
        self.earlier = list({id(one.maps): one for one in reversed(self.earlier)}.values())[::-1]
        held = [one.maps for one in (new, *self.earlier)]
        self._saved = [pair for pair in self._saved if any(pair[0].maps is maps for maps in held)]

    def note_opened(self, result: Result, folder: Path) -> None:
        self._saved.insert(0, (result, folder))

    def note_saved(self, result: Result, folder: Path) -> None:
        """Whatever the folder held before has gone."""
        self._saved = [(result, folder), *(pair for pair in self._saved if pair[1] != folder)]

    def folder_of(self, result: Result) -> Path | None:
        return next((folder for one, folder in self._saved if one.maps is result.maps), None)

    def is_saved(self, result: Result) -> bool:
        """Stepping to another component is no work that could be lost."""
        return any(_same_work(result, one) for one, _ in self._saved)


def _same_work(one: Result, other: Result) -> bool:
    def work(result: Result) -> tuple[object, ...]:
        own, samples = result.annotations, [(s.name, s.group, s.subject) for s in result.samples]
        given = result.names, result.colors, result.not_tissue, samples, dict(own.scales)
        made = own.classes, own.measurements, own.photos, [region.color for region in own.regions]
        return id(result.maps), id(result.tissue), given, made

    regions = one.annotations.regions, other.annotations.regions
    return work(one) == work(other) and all(map(same_region, *regions))
