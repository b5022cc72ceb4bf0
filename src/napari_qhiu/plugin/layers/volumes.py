"""The slices of a volume are samples that share one spot on the canvas, where one of them is on show."""

from napari import Viewer

from .regions import carry_labels
from .tags import Place, SampleTile, places, tagged


class Volumes:
    def __init__(self) -> None:
        self.piled = True
        """If not, the slices lie side by side like any samples."""
        self.slices: dict[tuple[str, object], list[Place]] = {}
        """By rising z, for each volume's name and file."""
        self._chosen: list[Place] = []

    def choose(self, place: Place) -> None:
        """Have a slice on show from the next `update` on."""
        self._chosen = [place, *(one for one in self._chosen if one is not place)]

    def front(self, slices: list[Place]) -> Place:
        return next((one for one in self._chosen if one in slices), slices[len(slices) // 2])

    def update(self, viewer: Viewer) -> None:
        families, self.slices = places(viewer), _volumes(viewer)
        wanted: dict[Place, tuple[object, bool]] = dict.fromkeys(families, (None, False))
        for volume, slices in self.slices.items() if self.piled else ():
            front = self.front(slices)
            wanted |= {place: (volume, place is not front) for place in slices}
        if any((place.pile, place.hidden) != state for place, state in wanted.items()):
            carry_labels(viewer, {})  # what was painted is of the slices that were on show
            for place, state in wanted.items():
                place.pile, place.hidden = state


def _volumes(viewer: Viewer) -> dict[tuple[str, object], list[Place]]:
    found: dict[tuple[str, object], dict[Place, float]] = {}
    for place, family in places(viewer).items():
        told = [
            (tag.cube.metadata.get("volume"), tag.cube.source) for _, tag in tagged(family, "raw") if tag.cube
        ]
        told += [
            (tag.result.samples[tag.index].volume, None) for _, tag in tagged(family, "site") if tag.result
        ]
        volume, file = next((pair for pair in told if pair[0]), (None, None))
        # A layer of its own would stay in sight.
        if volume and all(isinstance(one, SampleTile) for one in family):
            found.setdefault((volume[0], file), {})[place] = volume[1]
    return {key: sorted(depths, key=depths.__getitem__) for key, depths in found.items() if len(depths) > 1}
