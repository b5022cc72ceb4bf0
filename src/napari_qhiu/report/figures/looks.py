"""From values to colours, as in the viewer, which keeps the user's choices in `annotations.view`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps

from ...core.annotations import Measurement
from ...core.arrays import Array
from ...core.errors import QhiuError
from ...core.result import Result
from ..colors import (
    CHECK_COLORMAP,
    MEASUREMENT_COLORMAP,
    RAMP_STOPS,
    check_scale,
    component_colors,
    component_scale,
    measurement_scale,
    ramp,
    rgb,
)

LEVELS = np.linspace(0, 1, 256)
# Greys: of a pixel without a value, and from the least to the most in one that is not tissue.
MASKED, BARE = 0.87, (0.41, 0.75)


@dataclass(frozen=True, eq=False)
class ColorScale:
    shades: Array
    """(level, RGB) from 0 to 1, at `LEVELS`."""
    limits: tuple[float, float]
    gamma: float = 1.0

    def paint(self, values: Array, bare: Array | None = None) -> Array:
        """Return (..., RGB): NaN where there is no value, and grey by the share that is `bare`."""
        levels = np.interp(np.nan_to_num(values), self.limits, (0, 1)) ** self.gamma
        colors = greyed(self.shades[(levels * (len(LEVELS) - 1)).round().astype(int)], levels, bare)
        return np.where(np.isfinite(values)[..., None], colors, np.nan)

    @property
    def bar(self) -> Array:
        """(level, RGB) at even steps from the lower limit to the upper."""
        return self.paint(np.linspace(*self.limits, len(LEVELS)))

    def ends(self, images: Iterable[Array]) -> tuple[str, str]:
        """Return the numbers at the bar's ends, marked where these images pass them."""
        (low, high), values = self.limits, np.concatenate([np.ravel(one) for one in images])
        # The positions of a peak differ only in their later digits.
        digits = 3 + int(np.log10(max(max(abs(low), abs(high)) / (abs(high - low) or 1), 1)))
        first, last = (f"{float(f'{end:.{digits}g}'):.10g}" for end in self.limits)
        return "≤" * bool((values < low).any()) + first, "≥" * bool((values > high).any()) + last


def greyed(colors: Array, levels: Array, bare: Array | None) -> Array:
    if bare is None or not bare.any():
        return colors
    share = np.nan_to_num(bare)[..., None]
    return np.asarray((1 - share) * colors + share * np.interp(levels, (0, 1), BARE)[..., None])


def as_bytes(colors: Array) -> Array:
    return np.asarray((255 * np.nan_to_num(colors, nan=MASKED)).round(), np.uint8)


def layer_look(result: Result, layer: str | Measurement) -> Mapping[str, Any]:
    """Return the `gamma`, `opacity` and any `shades` of the layer "map" or "overlay", or a measurement's."""
    key = layer if isinstance(layer, str) else f"measurement {layer.name}"
    return {"gamma": 1.0, "opacity": 1.0, **result.annotations.view.get("looks", {}).get(key, {})}


def component_look(result: Result, component: int, colormap: str | None = None) -> ColorScale:
    own = _between(ramp(component_colors(result)[component]), RAMP_STOPS)
    return _of_map_layer(result, own, component_scale(result, component), colormap)


def check_look(result: Result, key: str) -> ColorScale:
    """Of "residual" or "spikes"."""
    return _of_map_layer(result, shades_of(CHECK_COLORMAP), check_scale(result, key), None)


def measurement_look(result: Result, measurement: Measurement) -> ColorScale:
    look = layer_look(result, measurement)
    shades = _saved_shades(look) if "shades" in look else shades_of(MEASUREMENT_COLORMAP)
    return ColorScale(shades, measurement_scale(measurement), look["gamma"])


def shades_of(colormap: str) -> Array:
    if colormap not in colormaps:
        raise QhiuError(
            f"A figure cannot be drawn in the colour map {colormap!r}. Choose another, such as viridis."
        )
    return np.asarray(colormaps[colormap](LEVELS)[:, :3])


def _of_map_layer(result: Result, own: Array, limits: tuple[float, float], asked: str | None) -> ColorScale:
    """One layer shows every component in turn, so they share its gamma and any colour map chosen for it."""
    look, chosen = layer_look(result, "map"), result.annotations.view.get("colormap")
    if chosen and asked in (None, chosen) and "shades" in look:  # matplotlib lacks most of napari's
        shades = _saved_shades(look)
    elif asked or chosen in colormaps:
        shades = shades_of(asked or str(chosen))
    else:
        shades = own
    return ColorScale(shades, limits, look["gamma"])


def _saved_shades(look: Mapping[str, Any]) -> Array:
    return _between(np.array([rgb(one) for one in look["shades"]]), np.linspace(0, 1, len(look["shades"])))


def _between(colors: Array, stops: Any) -> Array:
    return np.column_stack([np.interp(LEVELS, stops, channel) for channel in colors.T])
