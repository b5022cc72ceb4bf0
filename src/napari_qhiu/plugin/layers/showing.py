"""The spectra behind what is on the canvas."""

from dataclasses import dataclass

from napari import Viewer
from napari.layers import Image

from ...core import Cube, Result
from ...core.arrays import Array
from ...core.lazy import LazyArray
from .cubes import cube_of, raw_cubes
from .geometry import Frame, frame_of
from .tags import CUBE_ROLES, Place, members, on_show


class FittedArray(LazyArray):
    """A sample as its components add up."""

    def __init__(self, maps: Array, spectra: Array) -> None:
        super().__init__((*maps.shape[:2], spectra.shape[1]), float)
        self.maps, self.spectra = maps, spectra

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        return self.maps[rows, columns] @ self.spectra[:, bands]


@dataclass(frozen=True, eq=False)
class Showing:
    layer: Image
    place: Place
    frame: Frame
    cube: Cube
    sample: int | None
    """Its index in the result, if the layer is a map of it."""
    maps: Array | None
    raw: Cube | None = None
    """The data of a reopened result, which does not hold those that were fitted."""

    def is_current(self, viewer: Viewer, result: Result | None) -> bool:
        """Whether the sample is still there, and its maps are those of this result."""
        same_result = self.maps is None or (
            result is not None and any(self.maps is maps for maps in result.maps)
        )
        return same_result and self.layer in members(viewer)


def showing(viewer: Viewer, current: Result | None) -> list[Showing]:
    """Return each sample's topmost visible cube or map that has wavenumbers, the lowest first."""
    found: dict[Place, Showing] = {}
    raw = raw_cubes(viewer) if current is not None and current.fitted is None else {}
    for layer, tag in on_show(viewer, "map", "overlay", "measurement", "stack", *CUBE_ROLES):
        result = tag.result
        if result is not None and result is not current:
            continue
        cube = cube_of(layer) if result is None else result_cube(result, tag.index)
        if cube is not None and cube.wavenumbers is not None:
            found.pop(tag.place, None)
            common = (layer, tag.place, frame_of(layer, viewer), cube)
            if result is None:
                found[tag.place] = Showing(*common, None, None)
            else:
                data = raw.get(tag.place)
                if data and (data.wavenumbers is None or data.shape[:2] != cube.shape[:2]):
                    data = None
                found[tag.place] = Showing(*common, tag.index, result.maps[tag.index], data)
    return list(found.values())


def result_cube(result: Result, sample: int) -> Cube:
    """Return the data that were fitted. A reopened result has none, so it gives the fit."""
    if result.fitted is not None:
        return result.fitted[sample]
    name = f"fit to {result.samples[sample].name}"
    return Cube(FittedArray(result.maps[sample], result.spectra), result.wavenumbers, name)
