"""The spectra behind what is on the canvas."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from napari.layers import Image

from ...core import Cube
from ...core.arrays import Array
from ..measure import result_cube
from .cubes import cube_of
from .geometry import Frame, frame_of
from .tags import CUBE_ROLES, Place, tagged

if TYPE_CHECKING:
    from ..session import Session


@dataclass(frozen=True, eq=False)
class Showing:
    layer: Image
    place: Place
    frame: Frame
    cube: Cube
    sample: int | None
    """Its index in the result, if the layer is a map of it."""
    maps: Array | None
    name: str

    def is_current(self, session: "Session") -> bool:
        """Map layers outlive their result, as the next one reuses them."""
        result = session.result
        same_result = self.maps is None or (
            result is not None and any(self.maps is maps for maps in result.maps)
        )
        return same_result and self.layer in session.viewer.layers


def showing(session: "Session") -> list[Showing]:
    """Return each sample's topmost visible cube or map that has wavenumbers, the lowest first."""
    found: dict[Place, Showing] = {}
    for layer, tag in tagged(session.viewer.layers, "map", "overlay", *CUBE_ROLES):
        result = tag.result
        if not layer.visible or (result is not None and result is not session.result):
            continue
        cube = cube_of(layer) if result is None else result_cube(result, tag.index)
        if cube is not None and cube.wavenumbers is not None:
            found.pop(tag.place, None)
            common = (layer, tag.place, frame_of(layer, session.viewer), cube)
            if result is None:
                found[tag.place] = Showing(*common, None, None, layer.name)
            else:
                sample = tag.index
                found[tag.place] = Showing(*common, sample, result.maps[sample], result.samples[sample].name)
    return list(found.values())
