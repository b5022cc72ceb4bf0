"""How a layer says what it is: a `Tag` in its metadata."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from napari.layers import Layer

from ...core import Cube, Result
from ...core.arrays import Array

KEY = "qhiu"

Role: TypeAlias = Literal[
    "raw", "denoised", "corrected", "background", "mask", "band", "map", "overlay", "names", "marks",
    "tissue",
]  # fmt: skip
CUBE_ROLES: tuple[Role, ...] = ("raw", "denoised", "corrected", "background")
PICTURE_ROLES: tuple[Role, ...] = (*CUBE_ROLES, "band", "map", "overlay")


@dataclass(eq=False)
class Place:
    """Shared by all the layers of one sample, which move together."""

    name: str
    shift: Array = field(default_factory=lambda: np.zeros(2))
    """How far the sample has been moved from its true position, as (y, x) in the viewer's units."""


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

    def __deepcopy__(self, memo: dict[int, Any]) -> "Tag | None":
        """A duplicated cube layer is a sample of its own. Any other duplicate is the user's to keep."""
        if self.cube is None:
            return None
        return replace(self, role="raw", place=Place(self.place.name, self.place.shift.copy()), stage=None)


def tag_of(layer: Layer) -> Tag | None:
    tag = layer.metadata.get(KEY)
    return tag if isinstance(tag, Tag) else None


def tagged(layers: Iterable[Layer], *roles: Role) -> list[tuple[Layer, Tag]]:
    """Return our layers with their tags, the lowest first: all of them, or those in the given roles."""
    pairs = ((layer, tag_of(layer)) for layer in layers)
    return [(layer, tag) for layer, tag in pairs if tag is not None and (not roles or tag.role in roles)]
