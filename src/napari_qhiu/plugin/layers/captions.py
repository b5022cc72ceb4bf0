"""The words on the canvas: what is showing, and the scale bar."""

from napari import Viewer
from napari.components.overlays import TextOverlay
from napari.layers import Image

from ...report.colors import component_colors
from .cubes import band_shown, wavenumbers_of
from .geometry import is_upright, micrometres
from .result_view import TITLES, ResultView
from .tags import CUBE_ROLES, PICTURE_ROLES, Tag, on_show, places, tagged

LONGEST_NAME = 26
LONGEST_KEY = 12
# Of the caption, in screen pixels.
MARGINS, LINE_HEIGHT, LETTER_WIDTH = (8, 20), 24, 9.5
OVERLAY_KEY, NAMED = "qhiu_caption_", "qhiu named"
ROLLED = ("Axes rolled or in 3-D: names and spectra are off.", "Fit, in Compare, puts them back.")
COARSE = "Shown coarser than measured, to fit all samples."
Line = tuple[str, str | None]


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
        return [(line, None) for line in ROLLED]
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
