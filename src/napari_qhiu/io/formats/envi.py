"""ENVI: a text header beside a file of plain numbers. Either may be opened.

The header is parsed here because Spectral Python refuses one without a byte order, as instruments write.
"""

import re
from pathlib import Path

import numpy as np

from ...core.arrays import Array, Sliceable
from ...core.cube import Cube
from ...core.lazy import LazyArray
from . import limits
from .arrays import calibrated
from .source import Source
from .stored import CubeView, mapped
from .text import decoding
from .text.columns import labelled_axis
from .units import micrometres, noted, spectral_unit, with_axis

DESCRIPTION = "ENVI file"
_DATA_SUFFIXES = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".sli", ".cube", ".envi")
_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_ORDERS = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
_ENTRY = re.compile(r"^([^=;\n{}]{1,100})=[ \t]*(\{[^{}]*\}|.*)", re.MULTILINE)


def recognises(source: Source) -> bool:
    return _is_header(source) or _header_of(source.path) is not None


def read(source: Source) -> list[Cube]:
    header_path = source.path if _is_header(source) else _header_of(source.path)
    assert header_path is not None
    data_path = _data_of(source) if header_path == source.path else source.path
    text = decoding.whole(Source(header_path))
    if text.count("{") != text.count("}"):
        raise source.error("a list in the header has no closing brace: it is cut short. Copy it again.")
    entries = {key.strip().lower(): value.strip("{} \n\t") for key, value in _ENTRY.findall(text)}
    cube = Cube(_data(source, data_path, entries), name=Source(data_path).name(), source=data_path)
    cube = noted(cube, header=entries, files=(header_path, data_path))
    if "byte order" not in entries and cube.data.dtype.itemsize > 1:
        cube = noted(cube, "the header gives no byte order; little-endian was assumed.")
    if "spectra names" in entries and _is_library(entries):
        cube = noted(cube, spectrum_names=_items(entries["spectra names"]))
    return [with_axis(_calibrated(cube, entries), *_axis(entries, cube.shape[2]))]


def _is_header(source: Source) -> bool:
    return re.match(rb"\W{0,8}E\0?N\0?V\0?I\0?\s", source.head, re.IGNORECASE) is not None


def _header_of(path: Path) -> Path | None:
    if not path.is_file():
        return None
    stems = [path.name, *[path.stem] * (path.suffix.lower() in _DATA_SUFFIXES)]
    headers = (path.with_name(stem + suffix) for stem in stems for suffix in (".hdr", ".HDR"))
    return next((each for each in headers if _is_header(Source(each))), None)


def _data_of(header: Source) -> Path:
    for suffix in (*_DATA_SUFFIXES, *map(str.upper, _DATA_SUFFIXES)):
        path = header.path.with_name(header.path.stem + suffix)
        if path != header.path and path.is_file():
            return path
    raise header.error(f"its data file, such as {header.path.stem}.img, is not beside it. Copy that too.")


def _items(value: str) -> list[str]:
    return [item.strip() for item in value.split(",") if item.strip()]


def _is_library(entries: dict[str, str]) -> bool:
    return "spectral library" in entries.get("file type", "").lower()


def _data(source: Source, path: Path, entries: dict[str, str]) -> Sliceable:
    if missing := [key for key in ("lines", "samples", "bands", "data type") if key not in entries]:
        raise source.error(f"the header lacks '{missing[0]}'. Copy it again, or add that line.")
    shape = [int(entries[key]) for key in ("lines", "samples", "bands")]
    limits.check_shape(shape[0] * max(shape[1], 0), shape[2], source)
    interleave = entries.get("interleave", "bsq" if shape[2] == 1 else "").lower()
    if int(entries["data type"]) not in _TYPES or interleave not in _ORDERS:
        raise source.error("the header needs a data type of real numbers, and interleave = bsq, bil or bip.")
    order = _ORDERS[interleave]
    dtype = "<>"[int(entries.get("byte order", 0))] + _TYPES[int(entries["data type"])]
    stored = mapped(path, int(entries.get("header offset", 0)), [shape[axis] for axis in order], dtype)
    y, x, band = (order.index(axis) for axis in range(3))
    data = CubeView(stored, (None, y, x) if _is_library(entries) else (y, x, band))
    if not {"data ignore value", "data gain values", "data offset values"} & entries.keys():
        return data
    gain, offset = (
        np.broadcast_to(np.array(_items(entries.get(f"data {key} values", default)), float), data.shape[2:])
        for key, default in (("gain", "1"), ("offset", "0"))
    )
    return _Corrected(data, float(entries.get("data ignore value", "nan")), gain, offset)


class _Corrected(LazyArray):
    """With NaN for the value that marks missing data, and each band's gain and offset applied."""

    def __init__(self, data: Sliceable, ignored: float, gain: Array, offset: Array) -> None:
        super().__init__(data.shape, np.result_type(data.dtype, np.float32))
        self.data, self.ignored, self.gain, self.offset = data, ignored, gain, offset

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        values = self.data[rows, columns, bands].astype(self.dtype)
        values[values == self.ignored] = np.nan
        return (values * self.gain[bands] + self.offset[bands]).astype(self.dtype)


def _axis(entries: dict[str, str], bands: int) -> tuple[Array | None, str | None]:
    if "wavelength" not in entries:
        return labelled_axis(_items(entries.get("band names", "")), bands)
    unit = spectral_unit(entries.get("wavelength units", "")) or spectral_unit(
        entries.get("z plot titles", "")
    )
    return np.array(_items(entries["wavelength"]), float), unit


def _calibrated(cube: Cube, entries: dict[str, str]) -> Cube:
    items = _items(entries.get("pixel size", ""))
    if len(items) < 2:
        return cube
    factor = micrometres(items[-1].partition("=")[2])
    if factor is None:
        return noted(cube, "the header's pixel size has no unit, and was not used.")
    return calibrated(cube, float(items[1]) * factor, float(items[0]) * factor)
