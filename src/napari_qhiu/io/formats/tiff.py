"""TIFF stacks: multi-page, OME and ImageJ."""

import logging
import math
import re
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ...core.arrays import Array, Sliceable
from ...core.cube import Cube
from ...core.words import counted
from . import limits, tiff_metadata
from .arrays import calibrated, split_planes
from .band_axis import choose_bands, image_axes
from .notes import noted
from .source import NotSpectra, Source
from .stored import FileArray, mapped
from .units import with_axis

DESCRIPTION = "TIFF file"


def recognises(source: Source) -> bool:
    return source.head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read(source: Source) -> list[Cube]:
    with opened(source) as (file, images):
        stacks = [
            i
            for i, series in enumerate(file.series)
            if _is_stack(series) or tiff_metadata.own_description(images[i])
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
        if others := len(images) - len(stacks):
            left = counted(others, "single image in it was", "single images in it were")
            cubes[0] = noted(cubes[0], f"{left} left out.")
        return cubes


@contextmanager
def opened(source: Source) -> Iterator[tuple[Any, list[Element]]]:
    """The file, and what OME says of each series. Of a broken one, tifffile would only log a complaint."""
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
            ome = tiff_metadata.ome_root(file)
            if block := _as_one_block(file, ome):
                file.series = [block]
            if not len(file.pages) or not file.series or complaints:
                raise ValueError(re.sub(r"<.*?> ", "", complaints[0]) if complaints else "it holds no image")
            yield file, tiff_metadata.ome_images(ome, len(file.series))
    finally:
        tifffile.logger().removeFilter(keep)


def _open(path: Path) -> Any:
    """Pages that tifffile appended one by one each claim to be a whole image, but are one stack."""
    import tifffile

    with ExitStack() as closing:
        file = closing.enter_context(tifffile.TiffFile(path))
        if file.is_shaped and len(file.series) > 1 and all(each.ndim == 2 for each in file.series):
            return tifffile.TiffFile(path, is_shaped=False)
        closing.pop_all()
    return file


def _as_one_block(file: Any, ome: Element) -> SimpleNamespace | None:
    """What `read` needs of an OME series whose planes follow each other. tifffile would parse every page."""
    text = file.ome_metadata or ""
    if text.count("<TiffData") != 1 or text.count("<Pixels") != 1 or "Modulo" in text or "<UUID" in text:
        return None
    pixels, first = ome.find("{*}Image/{*}Pixels"), file.pages.first
    if pixels is None or not first.is_memmappable or first.ndim != 2:
        return None
    sizes = {letter: int(pixels.get(f"Size{letter}", 0)) for letter in pixels.get("DimensionOrder", "")[::-1]}
    sizes = {letter: size for letter, size in sizes.items() if size != 1 or letter in "YX"}
    count, start = len(file.pages), first.dataoffsets[0]
    planes = {"IFD": "0", "FirstC": "0", "FirstZ": "0", "FirstT": "0", "PlaneCount": str(count)}
    shape, axes = tuple(sizes.values()), "".join(sizes)
    is_block = (
        any(one.attrib.items() <= planes.items() for one in pixels.iterfind("{*}TiffData"))
        and (axes[-2:], shape[-2:], math.prod(shape[:-2])) == ("YX", first.shape, count)
        and all(file.pages[i].dataoffsets[0] == start + i * first.nbytes for i in (count // 2, count - 1))
    )
    told = {"axes": axes, "shape": shape, "ndim": len(shape), "dtype": first.dtype, "dataoffset": start}
    return SimpleNamespace(kind="ome", keyframe=first, **told) if is_block else None


def _is_stack(series: Any) -> bool:
    is_colour = series.axes == "YXS" and series.keyframe.photometric == 2 and series.kind != "shaped"
    return not is_colour and bool(set(series.axes) - set("YX"))


def _read_series(source: Source, file: Any, number: int, name: str, image: Element) -> list[Cube]:
    series, own = file.series[number], tiff_metadata.own_description(image)
    limits.check_shape(series.keyframe.imagelength * series.keyframe.imagewidth, 1, source)
    data, found = stored(source, file, number), tiff_metadata.spectral_axes(source, file, series, image)
    # tifffile writes any array as pages, so these may be the rows of a (y, x, band) array.
    is_bare = series.kind == "shaped" and "axes" not in file.shaped_metadata[0]
    names = [""] * series.ndim if is_bare else list(series.axes.lower().replace("q", "i"))
    size = tiff_metadata.pixel_size(file, image)
    axis: tuple[Array | None, str | None]
    if _is_stack(series):
        declared = tiff_metadata.surely_spectral(found) or [i for i, one in enumerate(names) if one == "e"]
        # Plain pages are bands, unless only the rows or columns are as many as the wavenumbers.
        is_plain = series.kind not in ("ome", "imagej") and series.ndim == 3 and not is_bare
        if is_plain and source.hints.bands in series.shape[1:] and source.hints.bands != series.shape[0]:
            names = [""] * 3
        bands = choose_bands(source, data, names, declared, (0, series.ndim - 1))
        bands = replace(bands, is_known=False) if is_plain and not bands.is_given else bands
        axes = (*image_axes(series.shape, names, bands.index), bands.index)
        letters = series.axes if series.kind in ("ome", "imagej") else ""
        cubes = [bands.recorded(cube) for cube in split_planes(data, axes, name, letters)]
        if series.axes[axes[0]] + series.axes[axes[1]] != "YX":
            size = None, None
        axis = found.get(bands.index, (None, None))
    else:  # one band, from `write_cube`
        cubes, axis = split_planes(data, (0, 1, None), name), tiff_metadata.own_axis(own) or (None, None)
    scaling = tiff_metadata.scaling(file, series.keyframe)
    cubes = [replace(cube, data=scaling.applied(cube.data)) for cube in cubes]
    return [
        with_axis(_with_own(noted(calibrated(cube, *size), *scaling.notes), own), *axis) for cube in cubes
    ]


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


def _with_own(cube: Cube, own: dict[str, Any]) -> Cube:
    positions = own.get("positions")
    if positions is not None:
        positions = np.array(positions, float).reshape(cube.shape[0] * cube.shape[1], 2)
    cube = replace(cube, origin=own.get("origin") or (0, 0), positions=positions)
    return noted(cube, **{key: own[key] for key in ("group", "shape_known") if own.get(key) is not None})
