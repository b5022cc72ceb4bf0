"""The words on the canvas: the samples' names, what is showing, and the scale bar."""

from collections import Counter

import numpy as np
from napari import Viewer
from napari.components.overlays import TextOverlay
from napari.layers import Image, Points

from ...core.arrays import Array
from ...report.colors import component_colors
from .cubes import band_shown, wavenumbers_of
from .geometry import frame_of, is_upright, micrometres, world_units
from .result_view import TITLES, ResultView
from .tags import CUBE_ROLES, KEY, PICTURE_ROLES, Place, Tag, on_show, places, tagged

LONGEST_NAME, SHORTEST_NAME = 26, 7
LONGEST_KEY = 12
# Of the caption, in screen pixels.
MARGINS, LINE_HEIGHT, NAME_HEIGHT, LETTER_WIDTH = (8, 20), 24, 14, 8.5
OVERLAY_KEY, NAMED = "qhiu_caption_", "qhiu named"
ROLLED = "The axes are rolled, so names, regions and spectra are off. Fit, in Compare, puts them back."
COARSE = "Shown coarser than measured: the samples lie far apart, or differ much in pixel size."
Line = tuple[str, str | None]


def write_names(viewer: Viewer) -> None:
    """Name each group, and each sample in view that has room for its name, above its top left corner."""
    layer = next((layer for layer, _ in tagged(viewer.layers, "names")), None)
    # In grid mode the names would take a cell of their own.
    if len(places(viewer)) < 2 or viewer.canvas.grid.enabled:
        if layer is not None:
            viewer.layers.remove(layer)
        return
    names, corners = _names(viewer) if is_upright(viewer) else ([], [])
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
        layer.data = np.array(corners or [_anywhere(viewer)])
        layer.size, layer.face_color, layer.border_color = 1e-9, "transparent", "transparent"
        layer.text = {
            "string": {"array": names or [""]},
            "anchor": "upper_left",
            "color": _ink(viewer),
            "size": 10,
        }
        layer.editable = False


def _anywhere(viewer: Viewer) -> Array:
    """A layer without a point would stretch the viewer's extent."""
    return np.asarray(frame_of(next(iter(places(viewer).values()))[0], viewer).box[0])


def _names(viewer: Viewer) -> tuple[list[str], list[Array]]:
    shown = {tag.place: frame_of(layer, viewer).box for layer, tag in on_show(viewer)}
    boxes, camera = np.array(list(shown.values())).reshape(-1, 2, 2), viewer.scene.camera
    reach = np.array(viewer.canvas.size) / camera.zoom
    counts = Counter(place.group for place in shown)
    # Groups of one sample each need no heading.
    names, corners, headed = [], [], set(counts) if len(counts) == len(shown) else set()
    for index, (place, box) in enumerate(shown.items()):
        # The room reaches to the next name on this line. Of names in one spot, the top sample's is kept.
        down, across = ((boxes[:, 0] - box[0]) * camera.zoom).T
        beside = (np.abs(down) < NAME_HEIGHT) & (
            (across > 0) | ((across == 0) & (np.arange(len(down)) > index))
        )
        room = across[beside].min() if beside.any() else _pitch(across, down)
        letters = int(min(room / LETTER_WIDTH, LONGEST_NAME))
        in_view = (np.abs(box[0] - camera.center[-2:]) < reach).all()
        name = (
            shortened(place.name, letters)
            if in_view and letters >= min(SHORTEST_NAME, len(place.name))
            else ""
        )
        if place.group and place.group not in headed and not (beside & (across == 0)).any():
            headed.add(place.group)
            name = f"{shortened(place.group)} ({counts[place.group]})\n{name}".strip()
        if name:
            names.append(name)
            corners.append(box[0])
    return names, corners


def _pitch(across: Array, down: Array) -> float:
    """The last name of a row gets the room of the one before it."""
    return float(-across[(np.abs(down) < NAME_HEIGHT) & (across < 0)].max(initial=-np.inf))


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


def name_cells(viewer: Viewer) -> None:
    """In grid mode no caption is true of all cells, so each layer bears its name."""
    for layer in viewer.layers:
        if layer.metadata.get(NAMED, False) != viewer.canvas.grid.enabled:
            layer.name_overlay.visible = layer.metadata[NAMED] = viewer.canvas.grid.enabled


def shortened(name: str, letters: int = LONGEST_NAME) -> str:
    name, half = " ".join(name.split()), letters // 2
    return name if len(name) <= letters else f"{name[: letters - half - 1]}…{name[-half:]}"


def _lines(view: ResultView) -> list[Line]:
    viewer = view.viewer
    visible = [layer for layer in viewer.layers if layer.visible and isinstance(layer, Image)]
    if not places(viewer) or not visible or viewer.canvas.grid.enabled:
        return []
    if not is_upright(viewer):
        return [(ROLLED, None)]
    layer, tag = next(iter(tagged(visible[-1:], *PICTURE_ROLES)), (visible[-1], None))
    if tag is None:
        return [(shortened(layer.name, 2 * LONGEST_NAME), None)]
    coarse = tag.mosaic is not None and tag.mosaic.lattice is not None and tag.mosaic.lattice.is_coarse
    covered = any(one.visible for one, _ in tagged(viewer.layers, "classes"))
    return [("Classes, over", None)] * covered + _subject(view, layer, tag) + [(COARSE, None)] * coarse


def _subject(view: ResultView, layer: Image, tag: Tag) -> list[Line]:
    if tag.role in (*CUBE_ROLES, "stack"):
        roles = dict.fromkeys(one.role for one in {t.place: t for _, t in on_show(view.viewer)}.values())
        stages = " and ".join(role for role in roles if role in CUBE_ROLES)
        return [(f"{stages.capitalize()}: {_wavenumber(view.viewer)}", None)]
    if tag.role in ("band", "measurement"):
        return [(layer.metadata.get("caption", layer.name), None)]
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
    return [(TITLES[view.painted], None)]


def _wavenumber(viewer: Viewer) -> str:
    shown = []
    for layer, _ in on_show(viewer, "stack", *CUBE_ROLES):
        axis, band = wavenumbers_of(layer), band_shown(layer, viewer)
        if band is not None:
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
