"""What a result's maps look like: their scales, colours and overlay."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from napari import Viewer
from napari.utils.colormaps import AVAILABLE_COLORMAPS, Colormap, CyclicLabelColormap

from ...core import Result
from ...core.arrays import Array
from ...report.colors import RAMP_STOPS, component_colors, ramp, shared_scale
from .arrangement import grid
from .cubes import cube_layers
from .geometry import Frame, calibration
from .lattice import lattice_for
from .mosaic import Mosaic
from .regions import hex_color
from .tags import KEY, Place, SampleTile, Tag, tagged

# Width and height, in screen pixels.
COLORBAR = (14, 110)
# A figure gets a colour map as this many shades, between which it blends.
SHADES = 65


@cache
def tint(color: str) -> Colormap:
    """Return a colour map from dark through a colour to a pale shade of it."""
    return Colormap(ramp(color), controls=list(RAMP_STOPS), name=f"Q-HIU {color}", nan_color="transparent")


def label_colors(colors: Sequence[str]) -> CyclicLabelColormap:
    """For the labels from 1 up. Given a dictionary, napari would first compile code for two seconds."""
    return CyclicLabelColormap(colors=["transparent", *colors], name=" ".join(colors))


def layer_looks(viewer: Viewer) -> dict[str, dict[str, Any]]:
    """Return what napari's controls say of a result's pictures, as figures and the report read it."""
    looks = {}
    for layer, tag in tagged(viewer.layers, "map", "overlay", "measurement"):
        look = looks[_look_key(tag)] = dict[str, Any](gamma=float(layer.gamma), opacity=float(layer.opacity))
        if not layer.rgb:
            shades = [hex_color(color) for color in layer.colormap.map(np.linspace(0, 1, SHADES))]
            look |= {"colormap": layer.colormap.name, "shades": shades}
    return looks


def restore_layer_look(result: Result, mosaic: Mosaic) -> None:
    """Undo `layer_looks` for one picture. The map's colours follow its component, and are left alone."""
    look = result.annotations.view.get("looks", {}).get(_look_key(mosaic.tag), {})
    for name in {"gamma", "opacity"} & look.keys():
        setattr(mosaic.drawn, name, look[name])
    if mosaic.tag.role == "measurement" and look.get("colormap") in AVAILABLE_COLORMAPS:
        mosaic.drawn.colormap = look["colormap"]


def _look_key(tag: Tag) -> str:
    return f"measurement {tag.place.name}" if tag.role == "measurement" else tag.role


def site_tiles(result: Result, sites: Sequence[Place]) -> list[SampleTile]:
    """Return a tile for each sample of a result, in its true position."""
    return [
        SampleTile(
            maps[..., 0],
            name=sample.name,
            metadata={KEY: Tag("site", site, result=result, index=index)},
            **calibration(sample.pixel_size, sample.origin),
        )
        for index, (sample, maps, site) in enumerate(zip(result.samples, result.maps, sites, strict=True))
    ]


def find_sites(viewer: Viewer, result: Result, earlier: Sequence[SampleTile]) -> list[Place]:
    """Return the place of each sample: that of the cube or the earlier map with its name and shape."""
    known = {(tile.name, tuple(tile.data.shape)): tag.place for tile, tag in tagged(earlier)}
    for layer, tag in tagged(cube_layers(viewer)):
        name = layer.name if tag.role == "raw" or tag.cube is None else tag.cube.name
        known[name, tuple(layer.data.shape[1:])] = tag.place
    return [
        known.pop((sample.name, maps.shape[:2]), Place(sample.name))
        for sample, maps in zip(result.samples, result.maps, strict=True)
    ]


def map_layer_data(result: Result, folder: Path) -> list[tuple[Array, dict[str, Any], str]]:
    """Return a result's first component as napari's (data, arguments, kind). The session does the rest."""
    images = [maps[..., 0] for maps in result.maps]
    steps = np.array([sample.pixel_size or (1.0, 1.0) for sample in result.samples])
    corners = grid(steps * [image.shape for image in images], steps.min(axis=0))
    frames = zip(steps, corners, images, strict=True)
    lattice = lattice_for([Frame(np.diag(step), at + step / 2, one.shape) for step, at, one in frames])
    step, calibrated = np.diag(lattice.frame.axes), all(sample.pixel_size for sample in result.samples)
    options = calibration(tuple(step) if calibrated else None, (0, 0)) | {
        "name": result.names[0],
        "contrast_limits": shared_scale(images),
        "colormap": tint(component_colors(result)[0]),
        "metadata": {KEY: Tag("map", Place(""), result=result, folder=folder)},
    }
    return [(lattice.joined(images), options, "image")]
