"""Calibrated OME-TIFF files, written block by block: a cube with its axis, or any named channels."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Cube, QhiuError
from ..core.progress import Progress, Reporter
from .atomic import new_file
from .formats.notes import has_shape

_BLOCK_VALUES = 1 << 24
_CLASSIC_TIFF_BYTES = 2**32 - 2**25
_MICRONS_IN_CM = 1e4


def write_cube(cube: Cube, path: str | os.PathLike[str], *, progress: Progress | None = None) -> Path:
    """Write a cube as an OME-TIFF that `read` reads back, whole or not at all.

    There is one channel a band, named after its wavenumber, and masked pixels are NaN.

    Parameters
    ----------
    cube : Cube
        It is read block by block, so it may be larger than memory.
    path : str or Path
    progress : callable, optional
        Is given a `Step` now and then, and may raise `Cancelled`.

    Returns
    -------
    Path
        The file.

    Raises
    ------
    QhiuError
        If the file cannot be written, or is the one that the cube was read from.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from napari_qhiu import io
    >>> cube = Cube(np.ones((2, 3, 4)), [600, 700, 800, 900])
    >>> with TemporaryDirectory() as folder:
    ...     io.read(io.write_cube(cube, f"{folder}/map.ome.tif"))[0].shape
    (2, 3, 4)
    """
    path = Path(path).expanduser()
    if cube.source is not None and path.resolve() == Path(cube.source).resolve():
        raise QhiuError(f"{path} is the file that {cube.name} was read from. Save under another name.")
    facts = {
        "wavenumbers": cube.wavenumbers,
        "wavelengths": cube.wavelengths,
        "origin": cube.origin,
        "positions": cube.positions,
        "group": cube.metadata.get("group"),
        "shape_known": has_shape(cube),
    }
    note = json.dumps({"napari_qhiu": {key: np.asarray(value).tolist() for key, value in facts.items()}})
    with new_file(path) as draft:
        write_channels(draft, cube, _band_names(cube), note=note, reporter=Reporter(progress, "Saving"))
    return path


def _band_names(cube: Cube) -> list[str]:
    if cube.wavenumbers is not None:
        return [f"{wavenumber:.2f} cm-1" for wavenumber in cube.wavenumbers]
    if cube.wavelengths is not None:
        return [f"{wavelength:.3f} nm" for wavelength in cube.wavelengths]
    return [f"band {index}" for index in range(cube.shape[2])]


def write_channels(
    path: Path, image: Cube, names: Sequence[str], *, note: str = "", reporter: Reporter | None = None
) -> None:
    """Write an image's last axis as named channels, (channel, y, x). Masked pixels become NaN."""
    import tifffile

    height, width, channels = image.shape
    dtype = _stored_type(image)
    plane = height * width
    with tifffile.TiffWriter(
        path, bigtiff=plane * channels * dtype.itemsize > _CLASSIC_TIFF_BYTES, ome=False
    ) as tiff:
        room = tiff.write(
            shape=(channels, height, width),
            dtype=dtype,
            photometric="minisblack",
            extrasamples=(),  # or the only column of a narrow map is taken for a colour
            description=_description(image, dtype, names, note),
            metadata=None,
            returnoffset=True,
            **_resolution(image.pixel_size),
        )
    assert room is not None
    # Plain writes, because a memory map meets a full disk with a crash.
    with path.open("rb+") as file:
        for rows, columns in _blocks(height, width, channels):
            start = rows.start * width + columns.start
            (reporter or Reporter()).tell(start / plane)
            block = np.moveaxis(np.asarray(image.data[rows, columns]), 2, 0).astype(dtype, order="C")
            if image.mask is not None:
                block[:, ~image.mask[rows, columns]] = np.nan
            for channel, values in enumerate(block):
                file.seek(room[0] + (channel * plane + start) * dtype.itemsize)
                file.write(values.data)


def _stored_type(image: Cube) -> np.dtype[Any]:
    dtype = np.dtype(image.data.dtype).newbyteorder("=")
    in_ome = dtype.name in ("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64")
    if in_ome and image.mask is None:
        return dtype
    return np.dtype(np.float32 if np.can_cast(dtype, np.float32) else np.float64)


def _blocks(height: int, width: int, channels: int) -> Iterator[tuple[slice, slice]]:
    """Whole rows, or parts of one row: either way a block is one run of bytes in each plane."""
    pixels = max(1, _BLOCK_VALUES // channels)
    rows = max(1, pixels // width)
    for y in range(0, height, rows):
        for x in range(0, width, pixels):
            yield slice(y, y + rows), slice(x, x + pixels)


def _description(image: Cube, dtype: np.dtype[Any], names: Sequence[str], note: str) -> bytes:
    import tifffile

    height, width, channels = image.shape
    metadata: dict[str, Any] = {
        "Name": _xml_name(image.name),
        "Channel": {"Name": list(map(_xml_name, names))},
    }
    if note:
        metadata["Description"] = note
    if image.pixel_size is not None:
        metadata["Plane"] = {}
        for axis, size, position in zip("YX", image.pixel_size, image.origin, strict=True):
            metadata |= {f"PhysicalSize{axis}": size, f"PhysicalSize{axis}Unit": "µm"}
            metadata["Plane"][f"Position{axis}"] = [position] * channels
            metadata["Plane"][f"Position{axis}Unit"] = ["µm"] * channels
    xml = tifffile.OmeXml()
    xml.addimage(dtype, (channels, height, width), (channels, 1, 1, height, width, 1), axes="CYX", **metadata)
    # The optional UUID would carry the machine's network address, and make equal results differ.
    text = re.sub(' UUID="[^"]*"', "", xml.tostring(declaration=True), count=1)
    return text.encode("ascii", "xmlcharrefreplace")


def _xml_name(name: str) -> str:
    # XML cannot hold control characters.
    return "".join(letter if letter.isprintable() else " " for letter in name)


def _resolution(pixel_size: tuple[float, float] | None) -> dict[str, Any]:
    """The calibration again, in the tags that programs without OME read."""
    if pixel_size is None or not all(1e-4 < size < 1e8 for size in pixel_size):
        return {}
    return {
        "resolution": [_MICRONS_IN_CM / size for size in pixel_size[::-1]],
        "resolutionunit": "centimeter",
    }
