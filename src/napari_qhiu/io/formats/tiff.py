"""TIFF stacks: multi-page, OME and ImageJ."""

import json
import logging
import re
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Sliceable
from ...core.cube import Cube
from . import limits
from .arrays import calibrated, split_planes
from .source import NotSpectra, Source
from .stored import FileArray, mapped
from .text.columns import labelled_axis
from .units import micrometres, noted, with_axis

DESCRIPTION = "TIFF file"
# In order of how surely each of tifffile's axis letters means the bands.
_BAND_LETTERS = "ECSIQZT"


def recognises(source: Source) -> bool:
    return source.head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read(source: Source) -> list[Cube]:
    with opened(source) as file:
        images = _ome_images(file)
        if len(images) != len(file.series):
            images = [{}] * len(file.series)
        stacks = [
            i
            for i, series in enumerate(file.series)
            if _band_axis(series) is not None or _own_description(images[i])
        ]
        if not stacks:
            raise NotSpectra(
                f"{source}: this is a single image, not a stack of bands. If each band is a file of its own, "
                "open the folder that holds them."
            )
        cubes = []
        for i in stacks:
            name = source.name((images[i].get("Name") or f"image {i + 1}") if len(stacks) > 1 else "")
            cubes += _read_series(source, file, i, name, images[i])
        return cubes


@contextmanager
def opened(source: Source) -> Iterator[Any]:
    """The file, refused if tifffile finds it broken: it would log that, and go on with fewer planes."""
    import tifffile

    complaints: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        is_ours = record.thread == threading.get_ident()
        if is_ours and (record.levelno >= logging.ERROR or "missing" in record.getMessage().lower()):
            complaints.append(record.getMessage())
        return not is_ours

    tifffile.logger().addFilter(keep)
    try:
        with _open(source.path) as file:
            if not len(file.pages) or not file.series or complaints:
                raise ValueError(re.sub(r"<.*?> ", "", complaints[0]) if complaints else "it holds no image")
            yield file
    finally:
        tifffile.logger().removeFilter(keep)


def _open(path: Path) -> Any:
    """Pages that tifffile appended one by one each claim to be a whole image, but are one stack."""
    import tifffile

    with tifffile.TiffFile(path) as file:
        is_appended = file.is_shaped and len(file.series) > 1 and all(each.ndim == 2 for each in file.series)
    return tifffile.TiffFile(path, is_shaped=False) if is_appended else tifffile.TiffFile(path)


def _band_axis(series: Any) -> int | None:
    if (
        series.axes.endswith("YXS")
        and series.ndim == 3
        and series.keyframe.photometric == 2
        and series.kind != "shaped"
    ):
        return None
    found = [i for i, letter in enumerate(series.axes) if letter in _BAND_LETTERS]
    if len(found) > 1 and series.kind == "imagej":
        # ImageJ's users put bands on any axis; the longest is the likeliest.
        return max(found, key=lambda i: series.shape[i])
    return min(reversed(found), key=lambda i: _BAND_LETTERS.index(series.axes[i]), default=None)


def _read_series(source: Source, file: Any, number: int, name: str, image: dict[str, Any]) -> list[Cube]:
    series = file.series[number]
    axes = (series.axes.index("Y"), series.axes.index("X"), _band_axis(series))
    height, width, bands = (1 if axis is None else series.shape[axis] for axis in axes)
    limits.check_shape(height * width, bands, source)
    letters = series.axes if series.kind in ("ome", "imagej") else ""
    cubes = split_planes(stored(source, file, number), axes, name, letters)
    pixels, own = image.get("Pixels", {}), _own_description(image)
    size = _ome_pixel_size(pixels) if file.is_ome else pixel_size(file)
    labels = [channel.get("Name", "") for channel in _as_list(pixels.get("Channel"))]
    axis, unit = labelled_axis(labels or _as_list((file.imagej_metadata or {}).get("Labels")), bands)
    if own.get("wavenumbers") or own.get("wavelengths"):
        axis, unit = (own["wavenumbers"], "cm-1") if own.get("wavenumbers") else (own["wavelengths"], "nm")
    cubes = [noted(calibrated(cube, *size), band_axis_known=bool(letters)) for cube in cubes]
    if series.kind == "shaped" and "axes" not in file.shaped_metadata[0] and bands < max(height, width):
        # tifffile writes any array as pages, so these may be the rows of a (y, x, band) array.
        cubes = [
            noted(cube, f"of the array's axes {series.shape}, that of length {bands} was taken as the bands.")
            for cube in cubes
        ]
    return [with_axis(_with_own(cube, own), axis, unit) for cube in cubes]


def stored(source: Source, file: Any, number: int) -> FileArray:
    """One series of an open file."""
    series = file.series[number]
    if series.dataoffset is not None and series.keyframe.is_memmappable:
        return mapped(source.path, series.dataoffset, series.shape, series.dtype.newbyteorder(file.byteorder))
    _check_pages(source, series)
    page = series.keyframe
    piece = {"Y": page.tilelength or page.rowsperstrip, "X": page.tilewidth or page.imagewidth}
    piece["S"] = page.samplesperpixel if page.planarconfig == 1 else 1
    chunks = [min(piece.get(letter, 1), n) for letter, n in zip(series.axes, series.shape, strict=True)]
    return FileArray(source.path, _open_series, (number,), series.shape, series.dtype, chunks)


def _check_pages(source: Source, series: Any) -> None:
    """Refuse now what would fail when a plane is read."""
    import tifffile

    compression = series.keyframe.compression
    if compression not in tifffile.TIFF.DECOMPRESSORS:
        raise source.error(
            f"its compression ({getattr(compression, 'name', compression)}) cannot be read. "
            "Save the stack uncompressed."
        )
    for page in series:
        if page is None:
            raise source.error(
                "some of its planes are missing. Copy every file of the stack, or export it again."
            )
        ends = np.add(page.dataoffsets, page.databytecounts, dtype=float)
        limits.check_length(int(ends.max()), page.parent.filehandle.size, source)


def _open_series(path: Path, number: int) -> Sliceable:
    import zarr

    file = _open(path)
    array = zarr.open(file.aszarr(series=number, level=0), mode="r")
    weakref.finalize(array, file.close)
    return array


def pixel_size(file: Any) -> tuple[float | None, float | None]:
    """From the resolution tags. Dots per inch are a printer's setting, not a calibration."""
    page = file.pages.first
    unit = (file.imagej_metadata or {}).get("unit") or {3: "cm", 4: "mm", 5: "um"}.get(page.resolutionunit)
    factor = micrometres(unit)
    if factor is None or "XResolution" not in page.tags or not all(page.resolution):
        return None, None
    return factor / page.resolution[1], factor / page.resolution[0]


def _as_list(value: Any) -> list[Any]:
    return [] if value is None else value if isinstance(value, list) else [value]


def _ome_images(file: Any) -> list[dict[str, Any]]:
    import tifffile

    if not file.is_ome:
        return []
    return _as_list(tifffile.xml2dict(file.ome_metadata, sep="\0")["OME"].get("Image"))


def _ome_pixel_size(pixels: dict[str, Any]) -> tuple[float | None, float | None]:
    def size(letter: str) -> float | None:
        factor = micrometres(pixels.get(f"PhysicalSize{letter}Unit", "µm"))
        value = pixels.get(f"PhysicalSize{letter}")
        return None if value is None or factor is None else float(value) * factor

    return size("Y"), size("X")


def _own_description(image: dict[str, Any]) -> dict[str, Any]:
    """What `write_cube` stores that OME has no place for."""
    text = str(image.get("Description", ""))
    return dict(json.loads(text)["napari_qhiu"]) if re.match(r'\s*\{\s*"napari_qhiu"', text) else {}


def _with_own(cube: Cube, own: dict[str, Any]) -> Cube:
    positions = own.get("positions")
    if positions is not None:
        positions = np.array(positions, float).reshape(cube.shape[0] * cube.shape[1], 2)
    cube = replace(cube, origin=own.get("origin") or (0, 0), positions=positions)
    return noted(cube, **{key: own[key] for key in ("group", "shape_known") if own.get(key) is not None})
