"""What a result's maps look like: their scales, colours and overlay."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from napari.utils.color import ColorValue
from napari.utils.colormaps import Colormap

from ...core import Result
from ...core.arrays import Array
from ...report.colors import component_colors
from .geometry import calibration
from .tags import KEY, Place, Role, Tag

# Zero is a shade above black, so that a sample stands out from the canvas and from its masked pixels.
FLOOR = 0.08
SCALE_PERCENTILE = 99.8
# Width and height, in screen pixels.
COLORBAR = (14, 110)


@cache
def tint(color: str) -> Colormap:
    """Return a colour map from dark through a colour to a pale shade of it."""
    full = ColorValue(color)[:3]
    shades = np.array([np.full(3, FLOOR), full, 0.4 * full + 0.6])
    return Colormap(shades, controls=[0, 0.7, 1], name=f"Q-HIU {color}", nan_color="transparent")


def shared_scale(images: Sequence[Array]) -> tuple[float, float]:
    """Return one scale from zero for all samples, which a few bright pixels do not darken."""
    values = np.concatenate([image[np.isfinite(image)] for image in images])
    if not values.size or values.max() <= 0:
        return 0.0, 1.0
    top = np.percentile(values, SCALE_PERCENTILE)
    # A component may live in a handful of pixels, and they are then its scale.
    return 0.0, float(top if top > 0.1 * values.max() else values.max())


def overlay(maps: Array, scales: dict[int, tuple[float, float]], colors: Sequence[str]) -> Array:
    """Add up the components in `scales`, each in its colour, as (y, x, RGBA). Masked pixels are clear."""
    chosen = list(scales)
    low, high = np.array(list(scales.values()), np.float32).reshape(-1, 2).T
    levels = np.clip((np.nan_to_num(maps[..., chosen]) - low) / (high - low), 0, 1)
    inks = np.array([ColorValue(colors[component])[:3] for component in chosen], np.float32).reshape(-1, 3)
    light = levels @ (inks / np.maximum(inks.max(axis=1, keepdims=True), 1e-3))
    # Dividing keeps the hue of a bright mixture, which clipping would bleach.
    light /= np.maximum(light.max(axis=2, keepdims=True), 1)
    picture = np.dstack([FLOOR + (1 - FLOOR) * light, np.isfinite(maps[..., 0])])
    return (255 * picture).round().astype(np.uint8)


def map_layer_data(result: Result) -> list[tuple[Array, dict[str, Any], str]]:
    """Return a result's first component as napari's (data, arguments, kind). The session does the rest."""
    images = [maps[..., 0].copy() for maps in result.maps]
    look = {"contrast_limits": shared_scale(images), "colormap": tint(component_colors(result)[0])}
    return [
        (image, layer_options(result, index, "map", Place(result.samples[index].name)) | look, "image")
        for index, image in enumerate(images)
    ]


def layer_options(result: Result, index: int, role: Role, place: Place) -> dict[str, Any]:
    """Return the arguments for a sample's map or overlay layer, in its true position."""
    sample = result.samples[index]
    return {
        "name": f"{sample.name} {role}",
        "rgb": role == "overlay",
        "metadata": {KEY: Tag(role, place, result=result, index=index)},
        **calibration(sample.pixel_size, sample.origin),
    }
