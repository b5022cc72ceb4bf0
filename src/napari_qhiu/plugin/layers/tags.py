"""How a layer says what it is: a `Tag` in its metadata. A tile is a sample without a layer of its own."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeAlias
from uuid import uuid4

import numpy as np
from napari import Viewer
from napari.layers import Layer
from napari.utils.transforms import Affine

from ...core import Cube, Result
from ...core.arrays import Array

KEY = "qhiu"

Role: TypeAlias = Literal[
    "raw", "denoised", "corrected", "background", "stack", "site", "mask", "band", "map", "overlay",
    "names", "marks", "tissue", "drawing", "classes", "measurement", "photo",
]  # fmt: skip
CUBE_ROLES: tuple[Role, ...] = ("raw", "denoised", "corrected", "background")
PICTURE_ROLES: tuple[Role, ...] = (*CUBE_ROLES, "stack", "band", "map", "overlay", "measurement")


@dataclass(eq=False)
class Place:
    """Shared by all the layers of one sample, which move together."""

    name: str
    shift: Array = field(default_factory=lambda: np.zeros(2))
    """How far the sample has been moved from its true position, as (y, x) in the viewer's units."""
    group: str | None = None
    pile: object = None
    """The same for the slices of a volume, while they share one spot on the canvas."""
    hidden: bool = False
    """Whether another slice of its pile is on show."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "Place":
        return self


@dataclass(eq=False)
class Tag:
    role: Role
    place: Place
    cube: Cube | None = None
    shown: Any = None
    """The layer's data when `cube` was attached. If they differ now, someone has replaced them."""
    stage: Any = None
    """The `Denoised` or `Corrected` that the cube belongs to."""
    result: Result | None = None
    index: int = 0
    """Of the sample, in `stage` or `result`."""
    folder: Path | None = None
    """Where `result` was opened from."""
    mosaic: Any = None
    """The `Mosaic` that draws the layer."""
    tiles: Sequence["SampleTile"] = ()
    """The samples that are on the canvas through this layer."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "Tag | None":
        """A duplicated cube layer is a sample of its own. Any other duplicate is the user's to keep."""
        if self.cube is None:
            return None
        return replace(self, role="raw", place=Place(self.place.name, self.place.shift.copy()), stage=None)


class SampleTile:
    """Stands in for one sample's image layer, which napari takes a quarter of a second to add."""

    rgb = multiscale = False
    scale: Array
    translate: Array
    units: tuple[Any, ...]

    def __init__(self, data: Any, *, name: str, metadata: dict[str, Any], **where: Any) -> None:
        self.data, self.name, self.metadata, self.unique_id = data, name, metadata, uuid4()
        self.ndim = len(data.shape)
        self.seat(where)

    def seat(self, where: dict[str, Any]) -> None:
        """Take the position that these arguments would give a layer."""
        self.scale, self.translate = where.get("scale", (1, 1)), where.get("translate", (0, 0))
        self.units = where["units"]
        self.matrix = np.eye(3) if where.get("affine") is None else where["affine"]

    def data_to_world(self, point: Sequence[float]) -> Array:
        world = self.translate + self.scale * point
        return np.append(world[:-2], self.matrix[:2, :2] @ world[-2:] + self.matrix[:2, 2])

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("scale", "translate"):
            value = np.array(value, float)
        super().__setattr__(name, tuple(map(_unit, value)) if name == "units" else value)


@cache
def _unit(unit: Any) -> Any:
    return Affine(ndim=1, scale=(1,), translate=(0,), units=(unit,)).units[0]


def tag_of(layer: Layer) -> Tag | None:
    tag = layer.metadata.get(KEY)
    # napari hands a layer's metadata on to its duplicates and conversions.
    return tag if isinstance(tag, Tag) and (tag.mosaic is None or tag.mosaic.drawn is layer) else None


def tagged(layers: Iterable[Layer], *roles: Role) -> list[tuple[Layer, Tag]]:
    """Return our layers with their tags, the lowest first: all of them, or those in the given roles."""
    pairs = ((layer, tag_of(layer)) for layer in layers)
    return [(layer, tag) for layer, tag in pairs if tag is not None and (not roles or tag.role in roles)]


def members(viewer: Viewer) -> list[Layer]:
    """Return the viewer's layers and the tiles in them, the lowest first."""
    found: dict[int, Any] = {}
    for layer in viewer.layers:
        tag = tag_of(layer)
        found |= {id(one): one for one in (layer, *(tag.tiles if tag else ()))}
    return list(found.values())


def places(viewer: Viewer) -> dict[Place, list[Layer]]:
    """Return each sample's own layers and tiles: its cubes first."""
    families: dict[Place, list[Layer]] = {}
    everything = members(viewer)
    for layer, tag in tagged(everything, *CUBE_ROLES) + tagged(everything, "site"):
        families.setdefault(tag.place, []).append(layer)
    return families


def on_show(viewer: Viewer, *roles: Role) -> list[tuple[Layer, Tag]]:
    """Return the samples of the visible layers in these roles, by default of all pictures."""
    shown = []
    for layer, tag in tagged(viewer.layers, *(roles or PICTURE_ROLES)):
        if layer.visible:
            shown += tagged(tag.mosaic.under if tag.mosaic else tag.tiles or [layer])
    return shown
