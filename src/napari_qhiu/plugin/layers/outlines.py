"""The Shapes layer of a region: starting one, and its colour."""

import numpy as np
from napari import Viewer
from napari.layers import Shapes
from napari.utils.colormaps.standardize_color import transform_color

from ...report.colors import PALETTE
from .geometry import frames_of, world_units
from .mosaic import add_layer
from .regions import hex_color, owners_of

REGIONS_NAME = "Regions"
# The first are light, so that they stand out on the maps.
REGION_COLORS = ("#ffffff", "#ffe14d", "#5ce6ff", "#ff8ad8", "#9dff70", "#ffab66", "#c3b0ff", *PALETTE)
NAPARI_GREY = "#777777"
# The opacity of a region's inside, and of the outlines that belong to the slices out of sight.
WASH, FAINT = "22", 0.23


def new_shapes(viewer: Viewer, name: str, color: str | None = None) -> Shapes:
    """Add a region's layer. It is flat, to stay in sight as the band slider moves."""
    layer = Shapes(ndim=2, name=name, units=world_units(viewer), axis_labels=("y", "x"))
    _dress(layer, viewer, color)
    add_layer(viewer, layer)
    return layer


def start_drawing(viewer: Viewer, name: str = REGIONS_NAME) -> Shapes:
    """Hand the user a lasso for the region of this name."""
    layer = next((one for one in _shapes(viewer) if one.name == name), None)
    layer = new_shapes(viewer, name) if layer is None else layer
    viewer.layers.move(viewer.layers.index(layer), len(viewer.layers))
    viewer.layers.selection.active = layer
    layer.visible, layer.mode = True, "add_polygon_lasso"
    return layer


def color_of(layer: Shapes) -> str:
    return hex_color(layer.edge_color[0] if layer.nshapes else transform_color(layer.current_edge_color)[0])


def recolor(layer: Shapes, color: str) -> None:
    """Colour all of a region's shapes, and those still to be drawn."""
    layer.current_face_color, layer.current_edge_color = color[:7] + WASH, color
    if layer.nshapes:
        layer.face_color, layer.edge_color = color[:7] + WASH, color


def restyle(viewer: Viewer) -> None:
    """Give a layer from napari's own button a colour too, and fade the shapes of the slices out of sight."""
    layers = _shapes(viewer)
    frames = frames_of(viewer) if layers else {}
    for layer in layers if frames else ():
        if not layer.nshapes and color_of(layer) == NAPARI_GREY:
            _dress(layer, viewer, None)
        edges, faces = layer.edge_color.copy(), layer.face_color.copy()
        owners = owners_of(layer, viewer, frames)
        behind = np.array([bool(whose) and all(place.hidden for place in whose) for whose in owners], bool)
        if (changed := behind != np.isclose(edges[:, 3], FAINT, atol=0.005)).any():
            edges[changed, 3] = np.where(behind[changed], FAINT, 1)
            faces[changed, 3] *= np.where(behind[changed], FAINT, 1 / FAINT)
            layer.edge_color, layer.face_color = edges, faces.clip(0, 1)


def _shapes(viewer: Viewer) -> list[Shapes]:
    return [layer for layer in viewer.layers if isinstance(layer, Shapes)]


def _dress(layer: Shapes, viewer: Viewer, color: str | None) -> None:
    taken = [color_of(other) for other in _shapes(viewer)]
    recolor(layer, color or min(REGION_COLORS, key=taken.count))
    layer.opacity, layer.current_edge_width = 1, 2 / viewer.scene.camera.zoom
