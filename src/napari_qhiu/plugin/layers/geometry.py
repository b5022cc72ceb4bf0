"""Where a layer's pixels lie. Only the last two axes, y and x, count."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Layer
from numpy.typing import ArrayLike

from ...core.arrays import Array
from .tags import Place, SampleTile, places, tag_of


@dataclass(frozen=True, eq=False)
class Frame:
    """A grid of pixels in the viewer's world: `world = pixel @ axes + origin`."""

    axes: Array
    origin: Array
    shape: tuple[int, int]
    hidden: bool = False
    """As its sample's `Place` says. Nothing on the canvas is then of this grid."""

    def to_world(self, pixels: ArrayLike) -> Array:
        return np.asarray(pixels) @ self.axes + self.origin

    def to_pixels(self, world: ArrayLike) -> Array:
        return (np.asarray(world) - self.origin) @ np.linalg.inv(self.axes)

    def nearest(self, world: ArrayLike) -> tuple[Array, Array]:
        """Return the pixel at each point, and whether the grid has such a pixel."""
        pixels = np.floor(self.to_pixels(world) + 0.5).astype(int)
        return pixels, np.asarray(((pixels >= 0) & (pixels < self.shape)).all(axis=-1))

    @property
    def matrix(self) -> Array:
        """(3, 3): takes a pixel's (y, x, 1) to the world, as napari's `affine` does."""
        return np.block([[self.axes.T, self.origin[:, None]], [0, 0, 1]])

    @property
    def centres(self) -> Array:
        """(y, x, 2): each pixel's centre in the world."""
        return self.to_world(np.moveaxis(np.indices(self.shape), 0, -1))

    @cached_property
    def box(self) -> Array:
        """[[top, left], [bottom, right]] of the pixels' outer edges."""
        corners = self.to_world(np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * self.shape - 0.5)
        return np.array([corners.min(axis=0), corners.max(axis=0)])


def frame_of(layer: Layer, viewer: Viewer) -> Frame:
    axes, origin = _transform(layer)
    factor = _unit_factor(layer, viewer)
    shape = tuple(layer.data.shape[: layer.ndim][-2:]) if hasattr(layer.data, "shape") else (0, 0)
    hidden = (tag := tag_of(layer)) is not None and tag.place.hidden
    return Frame(axes * factor, origin * factor, (int(shape[0]), int(shape[1])), hidden)


def frames_of(viewer: Viewer) -> dict[Place, Frame]:
    return {place: frame_of(family[0], viewer) for place, family in places(viewer).items()}


def overlaps(boxes: Array, box: Array) -> Array:
    """Return whether each of (n, 2, 2) boxes shares more than an edge with a box."""
    shared = np.minimum(boxes[:, 1], box[1]) - np.maximum(boxes[:, 0], box[0])
    return np.asarray((shared > 1e-6 * (boxes[:, 1] - boxes[:, 0])).all(axis=1))


def is_upright(viewer: Viewer) -> bool:
    """Whether the canvas shows y and x, in either order."""
    return sorted(viewer.dims.displayed) == [viewer.dims.ndim - 2, viewer.dims.ndim - 1]


def placement(layer: Layer) -> dict[str, Any]:
    """Return the arguments that lay a new 2-D layer exactly over this one."""
    axes, origin = _transform(layer)
    common = {"units": tuple(layer.units[-2:]), "axis_labels": ("y", "x")}
    if axes[0, 1] == axes[1, 0] == 0:
        return {"scale": tuple(layer.scale[-2:] * np.diag(_linear(layer)))} | {
            "translate": tuple(origin),
            **common,
        }
    return {"affine": Frame(axes, origin, (0, 0)).matrix, **common}


def calibration(pixel_size: tuple[float, float] | None, origin: tuple[float, float]) -> dict[str, Any]:
    """Return the arguments that give a 2-D layer its true size and position, in pixels if unknown."""
    return {
        "scale": pixel_size or (1.0, 1.0),
        "translate": origin if pixel_size else (0.0, 0.0),
        "units": ("µm", "µm") if pixel_size else ("pixel", "pixel"),
        "axis_labels": ("y", "x"),
    }


def micrometres(layer: Layer) -> Array | None:
    """Return the layer's y and x units in µm, or None if they are not lengths."""
    sizes = [_in_micrometres(unit) for unit in layer.units[-2:]]
    return None if None in sizes else np.array(sizes)


@cache
def _in_micrometres(unit: Any) -> float | None:
    return (1 * unit).m_as("µm") if unit.is_compatible_with("µm") else None


def world_units(viewer: Viewer) -> tuple[Any, ...]:
    """Return the y and x units for a new layer that is drawn in the viewer's own coordinates."""
    return tuple((viewer.layers.units or ("pixel", "pixel"))[-2:])


def common_units(viewer: Viewer, samples: Sequence[Layer]) -> tuple[Any, ...]:
    """Return the y and x units for a layer over several samples: pixels, if any of them has no size."""
    unsized = [one for one in samples if micrometres(one) is None]
    if not unsized and viewer.layers.units and micrometres(viewer.layers) is not None:
        return world_units(viewer)
    return tuple((unsized or samples)[0].units[-2:])


def move(layer: Layer, viewer: Viewer, shift: Array) -> None:
    own_shift = np.linalg.solve(_linear(layer), shift / _unit_factor(layer, viewer))
    layer.translate = layer.translate + np.append(np.zeros(layer.ndim - 2), own_shift)


def _linear(layer: Layer) -> Array:
    return np.asarray(
        layer.matrix[:2, :2] if isinstance(layer, SampleTile) else layer.affine.linear_matrix[-2:, -2:]
    )


def _transform(layer: Layer) -> tuple[Array, Array]:
    if isinstance(layer, SampleTile):
        linear = _linear(layer)
        return (linear * layer.scale[-2:]).T, linear @ layer.translate[-2:] + layer.matrix[:2, 2]
    points = np.pad([[0, 0], [1, 0], [0, 1]], ((0, 0), (layer.ndim - 2, 0)))
    origin, down, right = (np.asarray(layer.data_to_world(point), float)[-2:] for point in points)
    return np.array([down - origin, right - origin]), origin


def _unit_factor(layer: Layer, viewer: Viewer) -> Array:
    """napari draws every layer in the smallest unit that any of them has."""
    world = viewer.layers.units
    if world is None or not (isinstance(layer, SampleTile) or layer in viewer.layers):
        return np.ones(2)
    own, common = micrometres(layer), micrometres(viewer.layers)
    return np.ones(2) if own is None or common is None else np.asarray(own / common)
