"""A flat layer as an OME-TIFF that keeps its pixel size and position."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from napari.layers import Layer

from ...core import Cube
from ...io.ome_writer import write_channels
from ...io.tables import write_file
from .geometry import micrometres


def write_calibrated(layer: Layer, path: Path) -> bool:
    """Return False, and write nothing, unless the layer is one plane of numbers with a size in µm."""
    unit = micrometres(layer)
    if unit is None or layer.multiscale or len(layer.data.shape) != 2:
        return False
    data = np.asarray(layer.data)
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
