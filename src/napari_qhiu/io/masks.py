"""Reading a mask: an image or table that is not 0 at the pixels to analyse."""

import re
from pathlib import Path

import numpy as np

from ..core import QhiuError
from ..core.arrays import Array
from .formats import npy, tiff
from .formats.limits import check_loaded
from .formats.source import Source, explained


def read_mask(path: Path) -> Array:
    """Return a (y, x) bool array from a TIFF, PNG or .npy file, or from rows of numbers."""
    source = Source(path)
    if not path.is_file():
        raise QhiuError(f"{path}: there is no such file. Check the mask's name.")
    with explained(source, "mask"):
        values = _values(source)
        mask = np.atleast_2d(np.nan_to_num(values) != 0)
    while mask.ndim > 2 and 1 in mask.shape:
        mask = mask.squeeze(mask.shape.index(1))
    if mask.ndim != 2:
        raise source.error(f"a mask is one image, but this has shape {mask.shape}. Save a single plane.")
    if not mask.any():
        raise source.error("the mask is 0 everywhere. Mark the pixels to analyse with any other value.")
    return mask


def _values(source: Source) -> Array:
    if source.head.startswith(npy.MAGIC):
        return np.asarray(np.load(source.path, mmap_mode="r", allow_pickle=False))
    if source.head.startswith(b"\x89PNG"):
        return _png(source)
    if tiff.recognises(source):
        import tifffile

        with tifffile.TiffFile(source.path) as file:
            series = file.series[0]
            check_loaded(series.shape, series.dtype.itemsize, source)
            image = series.asarray()
        return _painted(np.moveaxis(image, series.axes.index("S"), -1)) if "S" in series.axes else image
    return _table(source)


def _table(source: Source) -> Array:
    lines = source.path.read_bytes().decode("utf-8-sig", "replace").strip().splitlines()
    # Beside semicolons or tabs, a comma is a decimal mark.
    rows = [
        re.sub("[,;]", " ", line.replace(",", ".") if re.search("[;\t]", line) else line) for line in lines
    ]
    try:
        values = np.array([row.split() for row in rows], float)
    except ValueError as error:
        raise source.error("a mask must be a TIFF, PNG or .npy file, or rows of whole numbers.") from error
    if (np.nan_to_num(values) % 1).any():
        raise source.error("this table is no mask, which holds whole numbers such as 0 and 1.")
    return values


def _png(source: Source) -> Array:
    from PIL import Image

    try:
        image = Image.open(source.path)
    except Image.DecompressionBombError as error:
        raise source.error("the mask is far larger than a map can be. Give one value a pixel.") from error
    with image:
        return (
            _painted(np.asarray(image.convert("RGBA")))
            if image.mode in ("RGB", "RGBA", "LA", "P")
            else np.asarray(image)
        )


def _painted(colours: Array) -> Array:
    """Neither black nor transparent."""
    if colours.shape[-1] in (2, 4):  # grey or colour, and then opacity
        return np.asarray(colours[..., :-1].any(axis=-1) & (colours[..., -1] != 0))
    return np.asarray(colours[..., :3].any(axis=-1))
