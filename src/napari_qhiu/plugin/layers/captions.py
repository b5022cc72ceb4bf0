"""The words on the canvas: the samples' names, what is showing, and the scale bar."""

import numpy as np
from napari import Viewer
from napari.components.overlays import TextOverlay
from napari.layers import Points

from ...report.colors import component_colors
from .arrangement import places
from .cubes import band_shown, wavenumbers_of
from .geometry import frame_of, micrometres, world_units
from .result_view import ResultView
from .tags import CUBE_ROLES, KEY, PICTURE_ROLES, Place, Tag, tagged

LONGEST_NAME = 26
LONGEST_KEY = 12
# Of the caption, in screen pixels.
MARGINS, LINE_HEIGHT, LETTER_WIDTH = (8, 20), 24, 8.5
OVERLAY_KEY = "qhiu_caption_"
Line = tuple[str, str | None]


def write_names(viewer: Viewer) -> None:
    """Name each visible sample above its top left corner, if there are several."""
    families = places(viewer)
    names, corners = [], []
    for place, family in families.items():
        if any(layer.visible for layer in family):
            names.append(shortened(next((layer.name for layer, _ in tagged(family, "raw")), place.name)))
            corners.append(frame_of(family[0], viewer).box[0])
    layer = next((layer for layer, _ in tagged(viewer.layers, "names")), None)
    if len(families) < 2:
        if layer is not None:
            viewer.layers.remove(layer)
        return
    if layer is None:
        active = viewer.layers.selection.active
        layer = Points(ndim=2, name="Sample names", axis_labels=("y", "x"), units=world_units(viewer))
        layer.metadata[KEY] = Tag("names", Place(layer.name))
        viewer.layers.insert(0, layer)
        viewer.layers.selection.active = active
    state = (names, np.array(corners).tolist(), _ink(viewer), _sample_units(viewer))
    if layer.metadata.get("written") != state:
        layer.metadata["written"] = state
        layer.units = state[3]
        layer.data = np.array(corners).reshape(-1, 2)
        layer.size, layer.face_color, layer.border_color = 1e-9, "transparent", "transparent"
        layer.text = {"string": {"array": names}, "anchor": "upper_left", "color": _ink(viewer), "size": 10}
        layer.editable = False


def write_caption(view: ResultView) -> None:
    """Say what the topmost visible layer shows. Each line is an overlay, as each has a colour of its own."""
    overlays, lines = view.viewer.canvas.overlays, _lines(view)
    if len(lines) > 1:
        view.viewer.canvas.overlay_tiling.padding = (4, 4)
    for number, (text, color) in enumerate(lines):
        key = f"{OVERLAY_KEY}{number}"
        if key not in overlays:
            overlays[key] = TextOverlay(position="top_left", font_size=10, order=10**6 + number)
        overlays[key].update({"text": text, "color": color, "visible": True})
    for key in overlays:
        if key.startswith(OVERLAY_KEY) and int(key.removeprefix(OVERLAY_KEY)) >= len(lines):
            overlays[key].visible = False


def caption_size(view: ResultView) -> tuple[float, float]:
    """Return roughly the caption's height and width, in screen pixels."""
    lines = _lines(view)
    letters = max((len(text) for text, _ in lines), default=0)
    return MARGINS[0] + LINE_HEIGHT * len(lines), MARGINS[1] + LETTER_WIDTH * letters


def show_scale_bar(viewer: Viewer) -> None:
    """One bar cannot serve both samples in µm and samples in pixels."""
    calibrated = {micrometres(family[0]) is not None for family in places(viewer).values()}
    if calibrated:
        viewer.canvas.overlays.scale_bar.visible = len(calibrated) == 1


def shortened(name: str) -> str:
    name, half = " ".join(name.split()), LONGEST_NAME // 2
    return name if len(name) <= LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _lines(view: ResultView) -> list[Line]:
    visible = [(layer, tag) for layer, tag in tagged(view.viewer.layers, *PICTURE_ROLES) if layer.visible]
    if not visible:
        return []
    layer, tag = visible[-1]
    if tag.role in CUBE_ROLES:
        return [(f"{tag.role.capitalize()}: {_wavenumber(view.viewer)}", None)]
    if tag.role == "band":
        return [(layer.metadata["caption"], None)]
    result = view.result
    if result is None:
        return []
    components: list[Line] = list(zip(map(shortened, result.names), component_colors(result), strict=True))
    if tag.role == "overlay":
        chosen = [line for line, included in zip(components, view.included, strict=True) if included]
        more = [(f"and {len(chosen) - LONGEST_KEY} more", None)] if len(chosen) > LONGEST_KEY else []
        return [*chosen[:LONGEST_KEY], *more]
    if view.painted == "component":
        return [components[view.component]]
    return [("Residual (root mean square)" if view.painted == "residual" else "Cosmic rays repaired", None)]


def _wavenumber(viewer: Viewer) -> str:
    shown = []
    for layer, _ in tagged(viewer.layers, *CUBE_ROLES):
        axis, band = wavenumbers_of(layer), band_shown(layer, viewer)
        if layer.visible and band is not None:
            if axis is None:
                return f"band {band} (no wavenumbers)"
            shown.append(axis[band])
    if not shown:
        return "no band here"
    low, high = min(shown), max(shown)
    return f"{low:.1f} cm⁻¹" if high - low < 0.1 else f"{low:.1f} to {high:.1f} cm⁻¹ (the axes differ)"


def _ink(viewer: Viewer) -> str:
    return "black" if np.mean(viewer.canvas.background_color[:3]) > 0.5 else "white"


def _sample_units(viewer: Viewer) -> tuple[object, ...]:
    """The names must not themselves keep the viewer's units switched off."""
    return world_units(viewer) if viewer.layers.units else next(iter(places(viewer).values()))[0].units[-2:]
