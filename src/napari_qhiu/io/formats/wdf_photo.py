"""The white-light image of a Renishaw file: a JPEG whose tags say where on the stage it lies."""

from io import BytesIO

import numpy as np

from ...core.annotations import Photo
from ...core.arrays import Array
from ...core.cube import Cube
from .notes import noted
from .source import Source

# Renishaw's own tag for the (x, y) of the top left corner, and EXIF's for the width and height. All in µm.
_CORNER, _EXIF, _WIDTH, _HEIGHT = 0xFEA0, 0x8769, 0xA20E, 0xA20F


def with_photo(cube: Cube, source: Source, block: tuple[int, int], y: Array | None, x: Array | None) -> Cube:
    """Return the cube with the image placed on its pixels. `y` and `x` are the spectra's places."""
    from PIL import Image

    if cube.pixel_size is None or cube.positions is not None or "scan" in cube.metadata:
        return cube
    with source.path.open("rb") as file:
        file.seek(block[0])
        content = file.read(block[1])
    try:
        with Image.open(BytesIO(content), formats=["JPEG"]) as image:
            tags = image.getexif()
            corner = np.array(tags[_CORNER], float)[[1, 0]]
            sizes = dict(tags) | tags.get_ifd(_EXIF)
            step = np.array([sizes[_HEIGHT], sizes[_WIDTH]], float) / (image.height, image.width)
            pixels = np.asarray(image.convert("RGB"))
    except (OSError, LookupError, TypeError, ValueError, SyntaxError, Image.DecompressionBombError):
        step = corner = np.zeros(2)
    if not (np.isfinite([corner, step]).all() and (step > 0).all()):
        return noted(cube, "the file's white-light image is damaged or has no position, and was left out.")
    angle = np.radians(cube.metadata.get("rotation", 0.0))
    if cube.shape[0] == 1 and y is not None and x is not None:
        offsets = np.nan_to_num(np.column_stack([y, x]) - cube.origin)
        angle = np.arctan2(*offsets[np.hypot(*offsets.T).argmax()])
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    to_map = turn / np.array(cube.pixel_size)[:, None]
    placement = np.eye(3)
    placement[:2] = np.column_stack([to_map * step, to_map @ (corner + step / 2 - cube.origin)])
    return noted(cube, photo=Photo("White light", 0, pixels, placement))
