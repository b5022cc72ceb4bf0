"""ENVI: a text header beside a file of plain numbers. Either may be opened.

The header is parsed here because Spectral Python refuses one without a byte order, as instruments write.
"""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.arrays import Array, Sliceable
from ...core.cube import Cube
from ...core.words import listed
from . import limits
from .arrays import calibrated
from .notes import noted
from .source import Source
from .stored import CubeView, Picked, Rescaled, mapped
from .text import decoding
from .text.columns import labelled_axis
from .units import micrometres, spectral_unit, with_axis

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
    text = re.sub(r"(?m)^[ \t]*;.*", "", decoding.whole(Source(header_path)))
    if text.count("{") != text.count("}"):
        raise source.error("a list in the header has no closing brace: it is cut short. Copy it again.")
    entries = {key.strip().lower(): value.strip("{} \n\t") for key, value in _ENTRY.findall(text)}
    data, notes = _data(source, data_path, entries)
    cube = Cube(data, name=Source(data_path).name(), source=data_path)
    cube = noted(cube, *notes, header=entries, files=(header_path, data_path))
    if "byte order" not in entries and cube.data.dtype.itemsize > 1:
        cube = noted(cube, "the header gives no byte order; little-endian was assumed.")
    if "spectra names" in entries and _is_library(entries):
        cube = noted(cube, spectrum_names=_items(entries["spectra names"]))
    axis, unit = _axis(entries, cube.shape[2])
    if "bbl" in entries and not (good := _numbers(entries, "bbl", cube.shape[2]) != 0).all():
        if not good.any():
            raise source.error("the header's bbl marks every band as bad. Correct or remove that line.")
        bad = listed(np.flatnonzero(~good) + 1)
        cube = replace(cube, data=Picked(cube.data, 2, np.flatnonzero(good)))
        cube = noted(cube, f"the header marks these bands as bad, and they were left out: {bad}.", good=good)
        axis = None if axis is None else axis[good]
    return [with_axis(_calibrated(cube, entries), axis, unit)]


def _is_header(source: Source) -> bool:
    return re.match(rb"\W{0,8}E\0?N\0?V\0?I\0?\s", source.head, re.IGNORECASE) is not None


def _header_of(path: Path) -> Path | None:
    if not path.is_file():
        return None
    headers = (
        path.with_name(stem + suffix) for stem in (path.name, path.stem) for suffix in (".hdr", ".HDR")
    )
    header = next((each for each in headers if _is_header(Source(each))), None)
    return header if header is not None and path in _data_files(header) else None


def _data_files(header: Path) -> list[Path]:
    """The files of the header's name that may be its data, the likeliest first: those of the right size."""
    entries = dict(_ENTRY.findall(decoding.opening(Source(header), 2**20).lower()))
    sizes = {key.strip(): int(value) for key, value in entries.items() if re.fullmatch(r"\d{1,12}\s*", value)}
    size = math.prod(sizes.get(key, 0) for key in ("lines", "samples", "bands"))
    size = size * int(_TYPES.get(sizes.get("data type", 0), "u0")[1]) + sizes.get("header offset", 0)
    named = [one for one in header.parent.iterdir() if header.stem in (one.name, one.stem) and one != header]
    ranks = {
        one: (one.stat().st_size != size, one.suffix.lower() not in _DATA_SUFFIXES, one.name)
        for one in named
        if one.is_file()
    }
    likely = [one for one, rank in ranks.items() if not rank[0] or not (rank[1] or _is_table(one))]
    return sorted(likely, key=ranks.__getitem__)


def _is_table(path: Path) -> bool:
    return re.fullmatch(rb"(?=.*\d[\t,; ])[\t\r\n -~]{32,}", Source(path).head, re.DOTALL) is not None


def _data_of(header: Source) -> Path:
    for path in _data_files(header.path):
        return path
    raise header.error(f"its data file, such as {header.path.stem}.img, is not beside it. Copy that too.")


def _numbers(entries: dict[str, str], key: str, count: int) -> Array:
    """One number a band."""
    items = re.split(r"[,\s]+", entries[key].strip(", \n\t"))
    try:
        return np.array(items, float).reshape(count)
    except ValueError:
        raise ValueError(f"its entry '{key}' is not a list of {count} numbers in braces") from None


def _items(value: str) -> list[str]:
    return [item.strip() for item in value.split(",") if item.strip()]


def _is_library(entries: dict[str, str]) -> bool:
    return "spectral library" in entries.get("file type", "").lower()


def _data(source: Source, path: Path, entries: dict[str, str]) -> tuple[Sliceable, list[str]]:
    if missing := [key for key in ("lines", "samples", "bands", "data type") if key not in entries]:
        raise source.error(f"the header lacks '{missing[0]}'. Copy it again, or add that line.")
    shape = [int(entries[key]) for key in ("lines", "samples", "bands")]
    limits.check_shape(shape[0] * max(shape[1], 0), shape[2], source)
    interleave = entries.get("interleave", "bsq" if shape[2] == 1 else "").lower()
    if int(entries["data type"]) not in _TYPES or interleave not in _ORDERS:
        raise source.error("the header needs a data type of real numbers, and interleave = bsq, bil or bip.")
    order = _ORDERS[interleave]
    dtype = "<>"[int(entries.get("byte order", 0))] + _TYPES[int(entries["data type"])]
    start = int(entries.get("header offset", 0))
    stored = mapped(path, start, [shape[axis] for axis in order], dtype)
    needed, size = start + math.prod(shape) * stored.dtype.itemsize, path.stat().st_size
    notes = [
        f"{path.name} has {size:,} bytes, but the header describes only {needed:,}. If its data type "
        "or size is wrong, so are the spectra: correct the header."
    ] * (size > needed)
    y, x, band = (order.index(axis) for axis in range(3))
    data = CubeView(stored, (None, y, x) if _is_library(entries) else (y, x, band))
    factors = ("data gain values", "data offset values", "reflectance scale factor", "data ignore value")
    if not entries.keys() & set(factors):
        return data, notes
    gain, offset, divisor, ignored = (
        _numbers(entries, key, data.shape[2] if "," in entries[key] else 1) if key in entries else default
        for key, default in zip(factors, np.array([1, 0, 1, np.nan]), strict=True)
    )
    return Rescaled(data, gain / divisor, offset / divisor, ignored), notes


def _axis(entries: dict[str, str], bands: int) -> tuple[Array | None, str | None]:
    if "wavelength" not in entries:
        return labelled_axis(_items(entries.get("band names", "")), bands)
    unit = spectral_unit(entries.get("wavelength units", "")) or spectral_unit(
        entries.get("z plot titles", "")
    )
    return _numbers(entries, "wavelength", bands), unit


def _calibrated(cube: Cube, entries: dict[str, str]) -> Cube:
    """`map info` has the projection, a tie point and then the size."""
    items = _items(entries.get("pixel size", ""))
    key, sizes = "pixel size", items[:2]
    if len(sizes) < 2:
        items = _items(entries.get("map info", ""))
        key, sizes = "map info", items[5:7]
    if len(sizes) < 2:
        return cube
    factor = next(filter(None, (micrometres(item.partition("=")[2]) for item in items)), None)
    # Metres are ENVI's default, so a pixel of 1 m is one that nobody set.
    if factor is None or float(sizes[0]) * factor >= 1e6:
        return noted(cube, f"the header's {key} has no unit that fits a microscope, and was not used.")
    return calibrated(cube, float(sizes[1]) * factor, float(sizes[0]) * factor)
