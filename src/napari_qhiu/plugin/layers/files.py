"""Layers as files: one as a calibrated OME-TIFF, and the user's own in a result's folder and back."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import npe2
import numpy as np
from napari.layers import Image, Labels, Layer

from ...core import Cube
from ...core.words import listed
from ...io.ome_writer import write_channels
from ...io.results.layout import file_stems
from ...io.tables import write_file
from ..messages import warn
from .geometry import frame_of, micrometres, move
from .mosaic import add_layer
from .result_view import ResultView

FOLDER, INDEX = "layers", "layers.json"
# In the metadata of a layer that came with a result, and so is saved with it again.
REOPENED = "qhiu reopened"
# What the files lack of a layer, and then of each kind.
PROPERTIES = (
    "name",
    "visible",
    "opacity",
    "blending",
    "scale",
    "translate",
    "rotate",
    "shear",
    "axis_labels",
)
OWN_PROPERTIES = {
    "image": ("contrast_limits", "gamma", "rgb"),
    "points": ("size", "face_color", "border_color"),
    "shapes": ("edge_width", "face_color", "edge_color"),
}


def write_calibrated(layer: Layer, path: Path) -> bool:
    """Return False, and write nothing, unless the layer is one plane of numbers with a size in µm."""
    unit = micrometres(layer)
    if unit is None or layer.multiscale or len(layer.data.shape) != 2:
        return False
    data = np.asarray(layer.data)
    # OME-TIFF has no 64-bit integers, and labels must not come back as fractions.
    if data.dtype.kind in "iu" and data.itemsize > 4 and np.array_equal(data, data.astype(np.int32)):
        data = data.astype(np.int32)
    size, origin = tuple(np.abs(layer.scale) * unit), tuple(layer.translate * unit)
    image = Cube(
        data[..., None].astype(np.uint8 if data.dtype == bool else data.dtype),
        None,
        layer.name,
        size,
        origin=origin,
    )
    with TemporaryDirectory() as scratch:
        write_channels(draft := Path(scratch, "layer.ome.tif"), image, [layer.name])
        write_file(path, draft.read_bytes())
    return True


def layer_files(view: ResultView, layers: Sequence[Layer]) -> tuple[dict[str, bytes], list[Layer]]:
    """Return the files for a result's folder, and the layers that napari has no format for."""
    entries, unsaved = [], []
    with TemporaryDirectory() as scratch:
        for layer, stem in zip(layers, file_stems(one.name for one in layers), strict=True):
            path = Path(scratch, stem.replace(".", "_"))
            tiff = path.with_suffix(".ome.tif")
            calibrated = isinstance(layer, Image | Labels) and write_calibrated(layer, tiff)
            if written := [tiff] if calibrated else layer.save(str(path), plugin="napari."):
                entries.append(_entry(view, layer) | {"file": Path(written[0]).name})
            else:
                unsaved.append(layer)
        if entries:
            Path(scratch, INDEX).write_text(json.dumps(entries, indent=1), "utf-8")
        return {f"{FOLDER}/{file.name}": file.read_bytes() for file in Path(scratch).iterdir()}, unsaved


def restore_layers(view: ResultView, folder: Path) -> None:
    """Add the layers that were saved with the result, each by the sample that it lay nearest to."""
    folder, viewer, opened = folder / FOLDER, view.viewer, {INDEX}
    # What is damaged or was edited raises these in the libraries, and must not keep the result from opening.
    faults = (OSError, ValueError, LookupError, TypeError)
    entries = []
    with suppress(*faults):
        entries = list(json.loads((folder / INDEX).read_text("utf-8")))
    for entry in entries:
        with suppress(*faults):
            if entry["properties"]["name"] not in viewer.layers:
                shift = view.frames[entry["sample"]].origin - entry["origin"]
                add_layer(viewer, layer := _layer(folder, entry))
                move(layer, viewer, shift)
            opened.add(entry["file"])
    if left := sorted({file.name for file in folder.glob("[!.]*")} - opened):
        warn(
            [f"These files in {folder} were not opened with the result: {listed(left)}. Drop them on napari."]
        )


def _entry(view: ResultView, layer: Layer) -> dict[str, Any]:
    kind, frames = layer.as_layer_data_tuple()[2], view.frames
    properties = {
        name: np.asarray(getattr(layer, name)).tolist()
        for name in (*PROPERTIES, *OWN_PROPERTIES.get(kind, ()))
    }
    properties |= {"units": list(map(str, layer.units)), "affine": layer.affine.affine_matrix.tolist()}
    if isinstance(layer, Image):
        properties["colormap"] = {
            "name": layer.colormap.name,
            "colors": layer.colormap.colors.tolist(),
            "controls": layer.colormap.controls.tolist(),
        }
    own = frame_of(layer, view.viewer)
    centre = own.to_world(np.nan_to_num(layer.extent.data.mean(axis=0)[-2:]))
    sample = int(np.argmin([np.linalg.norm(centre.clip(*frame.box) - centre) for frame in frames]))
    return {
        "kind": kind,
        "shape": list(layer.data.shape) if isinstance(layer, Image | Labels) else None,
        "properties": properties,
        "sample": sample,
        "origin": frames[sample].origin.tolist(),
    }


def _layer(folder: Path, entry: dict[str, Any]) -> Layer:
    read: Any = npe2.read([str(folder / Path(entry["file"]).name)], stack=False, plugin_name="napari")
    data, options = read[0][0], dict(*read[0][1:2])
    if entry["shape"]:
        data = np.reshape(data, entry["shape"])
    own = {name: value for name, value in entry["properties"].items() if value != []}
    layer = Layer.create(data, options | own, entry["kind"])
    layer.metadata[REOPENED] = True
    return layer
