"""How maps look: the colours, ramps and scales that the viewer, the report and exported figures share."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..core.annotations import Measurement
from ..core.arrays import Array
from ..core.result import Result

# Mid-tones, so that they read on dark and on light. After the first eight, each is the
# colour farthest (in OKLab) from all before it.
_COLORS = (
    "#2f8fe8 #f07818 #1fae5a #e040b0 #c2a500 #12b5c0 #9468f0 #e84545 #857046 #cb9ac4 "
    "#f577fc #9a6293 #00858c #1c8500 #fc709a #8c9a70 #4662fc #939afc #bd7769 #858cb6 "
    "#b638d2 #5b70b6 #cba17e #bd5400 #bd70c4 #7e8c00 #e00070 #b67e00 #1cc400 #cb5bfc "
    "#46aff5 #cb5b85 #85b631 #4d8554 #00a18c #c485fc #f58c7e #62b68c #93a8d2 #009abd "
)
PALETTE = tuple(_COLORS.split())
# Zero is a shade above black, so that a sample stands out from the canvas and from its masked pixels.
FLOOR = 0.08
# Where on a ramp its three shades lie.
RAMP_STOPS = (0, 0.7, 1)
SCALE_PERCENTILE = 99.8
# A ratio has long tails, and a peak's position no zero, so their scales leave this percentage off each end.
MEASUREMENT_TAIL = 1
# Names that napari and matplotlib both know: for a ratio or band map, and for residuals and cosmic rays.
MEASUREMENT_COLORMAP, CHECK_COLORMAP = "viridis", "magma"
# Most cosmic rays hit a value or two, which one wide ray must not darken.
SPIKE_SCALE = (0.0, 3.0)


def default_colors(count: int) -> list[str]:
    """Return `count` colours as '#rrggbb'. They repeat after 40."""
    return [PALETTE[index % len(PALETTE)] for index in range(count)]


def component_colors(result: Result) -> list[str]:
    """Return the colours that the user chose for a result's components, or else the default ones."""
    return list(result.colors) if result.colors else default_colors(len(result.names))


def rgb(color: str) -> Array:
    """Return '#rrggbb' as three numbers from 0 to 1."""
    return np.array(list(bytes.fromhex(color[1:7]))) / 255


def ramp(color: str) -> Array:
    """Return the shades at `RAMP_STOPS`: from dark through a colour to a pale shade of it."""
    return np.array([np.full(3, FLOOR), rgb(color), 0.4 * rgb(color) + 0.6])


def shared_scale(images: Sequence[Array]) -> tuple[float, float]:
    """Return one scale from zero for all samples, which a few bright pixels do not darken."""
    values = _finite(images)
    if not values.size or values.max() <= 0:
        return 0.0, 1.0
    top = np.percentile(values, SCALE_PERCENTILE)
    # A component may live in a handful of pixels, and they are then its scale.
    return 0.0, float(top if top > 0.1 * values.max() else values.max())


def component_scale(result: Result, component: int) -> tuple[float, float]:
    """Return the ends of a component's colour bar: the user's, or else the default."""
    chosen = result.annotations.scales.get(component)
    return chosen or shared_scale([maps[..., component] for maps in result.maps])


def check_scale(result: Result, key: str) -> tuple[float, float]:
    """Return the ends of the colour bar of "residual" or "spikes": the user's, or else the default."""
    if chosen := result.annotations.view.get("scales", {}).get(key):
        return float(chosen[0]), float(chosen[1])
    return shared_scale(result.residual_maps) if key == "residual" else SPIKE_SCALE


def measurement_scale(measurement: Measurement) -> tuple[float, float]:
    """Return the ends of a ratio's or a band map's colour bar: the user's, or else the default."""
    if measurement.scale:
        return measurement.scale
    values = _finite(measurement.maps)
    if not values.size:
        return 0.0, 1.0
    low, high = map(float, np.percentile(values, [MEASUREMENT_TAIL, 100 - MEASUREMENT_TAIL]))
    return (low, high) if low < high else (low - 0.5, high + 0.5)


def overlay(maps: Array, scales: Mapping[int, tuple[float, float]], colors: Sequence[str]) -> Array:
    """Add up the components in `scales`, each in its colour, as (y, x, RGBA). Masked pixels are clear."""
    chosen = list(scales)
    low, high = np.array(list(scales.values()), np.float32).reshape(-1, 2).T
    levels = np.clip((np.nan_to_num(maps[..., chosen]) - low) / (high - low), 0, 1)
    inks = np.array([rgb(colors[component]) for component in chosen], np.float32).reshape(-1, 3)
    light = levels @ (inks / np.maximum(inks.max(axis=1, keepdims=True), 1e-3))
    # Dividing keeps the hue of a bright mixture, which clipping would bleach.
    light /= np.maximum(light.max(axis=2, keepdims=True), 1)
    picture = np.dstack([FLOOR + (1 - FLOOR) * light, np.isfinite(maps[..., 0])])
    return (255 * picture).round().astype(np.uint8)


def _finite(images: Sequence[Array]) -> Array:
    return np.concatenate([image[np.isfinite(image)] for image in images])
