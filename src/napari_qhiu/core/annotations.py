"""What a user adds to a result, and saves with it. Positions are (y, x) in the pixels of a sample's map."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .arrays import Array


@dataclass(frozen=True, eq=False)
class DrawnShape:
    """One drawn shape."""

    sample: int
    kind: str
    """'polygon', 'rectangle', 'ellipse', 'line' or 'path', with points as napari's Shapes have them."""
    points: Array


@dataclass(frozen=True, eq=False)
class NamedRegion:
    name: str
    masks: list[Array | None]
    """One (y, x) bool array a sample, or None where it was not drawn."""
    color: str | None = None
    outlines: tuple[DrawnShape, ...] = ()
    """The shapes that the masks were made from, if any."""


@dataclass(frozen=True, eq=False)
class Labelling:
    labels: list[Array]
    """One (y, x) array a sample: the class, counted from 1, or 0 for none."""
    names: list[str]
    colors: list[str]

    @property
    def regions(self) -> dict[str, list[Array]]:
        """The classes as `compare_groups` takes regions."""
        return {name: [one == index for one in self.labels] for index, name in enumerate(self.names, 1)}


@dataclass(frozen=True, eq=False)
class Measurement:
    """One value a pixel, such as the ratio of two components or the area of a band."""

    name: str
    maps: list[Array]
    """One (y, x) array a sample, NaN where there is no value."""
    unit: str = ""
    description: str = ""
    scale: tuple[float, float] | None = None
    """The values at the two ends of its colour bar, if the user chose them."""
    of_components: bool = False
    """Whether it was made from concentrations, so that purifying or merging outdates it."""


@dataclass(frozen=True, eq=False)
class Photo:
    """A white-light or stained image of a sample."""

    name: str
    sample: int
    image: Array
    """(y, x), or (y, x, 3 or 4) in colour."""
    placement: Array
    """(3, 3): takes (y, x, 1) in the image to (y, x, 1) in the map."""


@dataclass(frozen=True, eq=False)
class Annotations:
    """Regions, classes, measurements and images, and how the maps are shown. All are optional."""

    regions: tuple[NamedRegion, ...] = ()
    classes: Labelling | None = None
    measurements: tuple[Measurement, ...] = ()
    photos: tuple[Photo, ...] = ()
    scales: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """For a component, counted from 0: the amounts at the two ends of its colour bar."""
    view: Mapping[str, Any] = field(default_factory=dict)
    """Whatever else the viewer needs to look as it did, in values that JSON can hold."""


def for_other_components(own: Annotations, scales: Mapping[int, tuple[float, float]]) -> Annotations:
    """Return annotations for maps that were purified or merged: with these scales, and no outdated ratio."""
    return replace(own, scales=scales, measurements=tuple(m for m in own.measurements if not m.of_components))


def extended(own: Annotations, shapes: list[tuple[int, ...]], photos: Iterable[Photo] = ()) -> Annotations:
    """Return annotations for a result with further samples of these shapes, which have only photos yet."""
    classes = own.classes
    return replace(
        own,
        photos=(*own.photos, *photos),
        regions=tuple(replace(one, masks=[*one.masks, *[None] * len(shapes)]) for one in own.regions),
        classes=classes
        and replace(classes, labels=[*classes.labels, *(np.zeros(s, np.uint8) for s in shapes)]),
        measurements=tuple(
            replace(one, maps=[*one.maps, *(np.full(s, np.nan, np.float32) for s in shapes)])
            for one in own.measurements
        ),
    )
