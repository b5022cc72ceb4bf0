"""Limits on what a file may declare, checked before memory is taken. docs/formats.md lists them."""

import math
from collections.abc import Sequence

from ...core.errors import QhiuError

MAX_PIXELS = 100_000_000
MAX_BANDS = 100_000
MAX_VALUES = 200_000_000_000
MAX_CUBES = 10_000
MAX_LOADED_BYTES = 4 * 2**30
MAX_CHUNK_BYTES = 2**30
MAX_LINE_CHARACTERS = 2**26
MAX_EXPANSION = 200
TEXT_ALWAYS_UNPACKED = 2**24
ARRAYS_ALWAYS_UNPACKED = 2**28


def check_shape(pixels: int, bands: int, name: object) -> None:
    """Refuse a map that is too large even to be read a block at a time."""
    pixels, bands = int(pixels), int(bands)
    if pixels < 1 or bands < 1:
        raise QhiuError(f"{name}: the file holds no spectra. Export it again.")
    if pixels > MAX_PIXELS or bands > MAX_BANDS or pixels * bands > MAX_VALUES:
        raise QhiuError(
            f"{name}: {pixels:,} spectra of {bands:,} bands are past the limit of {MAX_PIXELS:,} spectra, "
            f"{MAX_BANDS:,} bands and {MAX_VALUES:,} values. If the file is not damaged, crop or split it."
        )


def check_loaded(shape: Sequence[int], itemsize: int, name: object) -> None:
    """Refuse an array that has to be read whole, and is too large for that."""
    size = math.prod(int(length) for length in shape) * itemsize
    if size > MAX_LOADED_BYTES:
        raise QhiuError(
            f"{name}: the data need {size / 2**30:,.1f} GiB, past the limit of {MAX_LOADED_BYTES // 2**30} "
            "GiB for a format that is read whole. Split the map, or save it as Zarr, HDF5 or OME-TIFF."
        )


def check_chunk(shape: Sequence[int], itemsize: int, name: object) -> None:
    """Refuse storage whose smallest readable piece is too large."""
    size = math.prod(int(length) for length in shape) * itemsize
    if size > MAX_CHUNK_BYTES:
        raise QhiuError(
            f"{name}: one stored chunk needs {size / 2**30:,.1f} GiB, past the limit of "
            f"{MAX_CHUNK_BYTES // 2**30} GiB. Save the data again with smaller chunks."
        )


def check_expansion(packed: int, unpacked: int, name: object, allowed: int = TEXT_ALWAYS_UNPACKED) -> None:
    """Refuse compressed data that grow far more than measurements do."""
    if unpacked > max(allowed, MAX_EXPANSION * packed):
        raise QhiuError(
            f"{name}: the data unpack to more than the limit of {MAX_EXPANSION} times their size. "
            "If you trust the file, unpack it or save it without compression, and open that."
        )


def check_unpacking(packed: int, unpacked: int, name: object) -> None:
    """Refuse compressed arrays by the size that they declare."""
    check_loaded((unpacked,), 1, name)
    check_expansion(packed, unpacked, name, ARRAYS_ALWAYS_UNPACKED)


def check_cube_count(count: int, name: object) -> None:
    if count > MAX_CUBES:
        raise QhiuError(f"{name}: {count:,} maps are past the limit of {MAX_CUBES:,} a file. Split the file.")


def check_length(needed: int, present: int, name: object) -> None:
    """Refuse a file that is shorter than its header says."""
    if needed > present:
        raise QhiuError(
            f"{name}: the file is cut short or damaged: its header needs {needed:,} bytes, and there are "
            f"{present:,}. Copy or export it again."
        )
