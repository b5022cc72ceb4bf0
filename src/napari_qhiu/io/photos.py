"""Reading a white-light or stained image."""

from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.errors import QhiuError
from .formats.source import explained

_GREY = ("L", "I", "F", "I;16", "I;16B")


def read_photo(path: Path) -> Array:
    """Return a file's first image as (y, x), or (y, x, 3) in colour."""
    from PIL import Image

    with explained(path.name, "image"):
        try:
            with Image.open(path, formats=["PNG", "JPEG", "TIFF", "BMP"]) as image:
                pixels = np.asarray(image if image.mode in _GREY else image.convert("RGB"))
        except Image.DecompressionBombError as error:
            raise QhiuError(
                f"{path.name}: this image is too large. Crop it to the part around the map."
            ) from error
    return pixels.astype(pixels.dtype.newbyteorder("="))
