"""Galactic (Thermo GRAMS) SPC files.

They are parsed here because spc-io loads a file whole, and refuses unordered times and the old layout.
"""

import struct
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, Sliceable
from ...core.cube import Cube
from . import limits
from .arrays import calibrated
from .geometry import as_row, on_grid, placed
from .notes import noted
from .source import Source
from .stored import CubeView, mapped, spaced
from .text import header
from .units import as_infrared, spectral_unit, with_axis

DESCRIPTION = "SPC file"
_NEW, _NEW_BIG_ENDIAN, _OLD = 0x4B, 0x4C, 0x4D
_SHORT, _MULTIPLE, _LABELLED, _AXIS_EACH, _AXIS_GIVEN = 1, 4, 32, 64, 128
_FLOAT = -128
_HEADER, _OLD_HEADER, _SUBHEADER = 512, 224, 32
_UNITS = {1: "cm-1", 2: "um", 3: "nm", 13: "cm-1", 14: "eV", 16: "band", 17: "band", 22: "band"}
_LENGTHS = {2: 1.0, 3: 1e-3, 23: 1e6, 24: 1e3}
_WAVENUMBER = 1
_INFRARED = {2: "absorbance", 3: "Kubelka-Munk", 10: "log(1/R)", 128: "transmittance", 129: "reflectance"}


@dataclass(frozen=True)
class _Header:
    order: str
    flags: int
    exponent: int
    bands: int
    first: float
    last: float
    count: int
    unit: int
    log: int = 0
    planes: int = 0


def recognises(source: Source) -> bool:
    head = source.head
    # The only signature is one byte, so the header must also be binary and name a known technique.
    if len(head) < 32 or head[1] not in (_NEW, _NEW_BIG_ENDIAN, _OLD) or head[:64].count(0) < 4:
        return False
    if head.startswith(b"PK\x03\x04"):
        return False
    return head[3] in (0, 255) if head[1] == _OLD else head[2] < 20


def read(source: Source) -> list[Cube]:
    limits.check_length(_OLD_HEADER + _SUBHEADER, source.size, source)
    is_old = source.head[1] == _OLD
    cubes = [_read_old(source)] if is_old else _read_new(source)
    axis_kind, value_kind = struct.unpack_from("BB", source.head, 16 if is_old else 28)
    quantity = _INFRARED.get(value_kind) if axis_kind == _WAVENUMBER else None
    return [as_infrared(cube, quantity) for cube in cubes]


def _read_new(source: Source) -> list[Cube]:
    order = "<" if source.head[1] == _NEW else ">"
    fields = struct.unpack_from(order + "B2xbIddIB", source.head)
    (log,), (planes,) = (struct.unpack_from(order + "I", source.head, at) for at in (248, 316))
    head = _Header(order, *fields, log, planes)  # type: ignore[call-arg]
    unit = _UNITS.get(head.unit, "other" if head.unit else None)
    if head.flags & _LABELLED:
        unit = spectral_unit(source.head[218:248].split(b"\0")[0].decode("cp1252", "replace")) or unit
    entries = _log(source, head)
    parts = _with_own_axes(source, head) if head.flags & _AXIS_EACH else [_with_one_axis(source, head)]
    return [with_axis(noted(cube, header=entries), axis, unit, header.laser(entries)) for cube, axis in parts]


def _value_type(head: _Header, exponent: int) -> str:
    return head.order + (
        "f4" if _FLOAT in (head.exponent, exponent) else "i2" if head.flags & _SHORT else "i4"
    )


def _scaled(values: Array, exponents: Array | int) -> Array:
    """Whole numbers are fractions of a power of two."""
    if values.dtype.kind == "f":
        return values.astype(np.float32)
    return np.ldexp(values.astype(float), np.asarray(exponents, np.int32) - 8 * values.itemsize)


def _with_one_axis(source: Source, head: _Header) -> tuple[Cube, Array]:
    count = head.count if head.flags & _MULTIPLE else 1
    limits.check_shape(count, head.bands, source)
    offset, axis = _HEADER, np.linspace(head.first, head.last, head.bands)
    if head.flags & _AXIS_GIVEN:
        axis = mapped(source.path, offset, (head.bands,), head.order + "f4")[:]
        offset += 4 * head.bands
    dtype = np.dtype(_value_type(head, int(mapped(source.path, offset + 1, (1,), "i1")[0])))
    skipped = _SUBHEADER // dtype.itemsize
    records = mapped(source.path, offset, (count, skipped + head.bands), dtype)
    spectra: Sliceable
    if dtype.kind == "f":
        stored = spaced(source.path, offset + _SUBHEADER, (count, head.bands), dtype, 4 * records.shape[1])
        spectra = CubeView(stored, (None, 0, 1))
    else:
        limits.check_loaded(records.shape, 8, source)
        own = records[:, :1].copy().view("i1")[:, 1:2]
        spectra = _scaled(records[:, skipped:], own if head.flags & _MULTIPLE else head.exponent)
    levels = spaced(source.path, offset, (count, 8), head.order + "f4", dtype.itemsize * records.shape[1])
    z, w = levels[:, 1::5].astype(float).T
    return _arranged(source, head, as_row(spectra, source.name()), z, w), axis


def _arranged(source: Source, head: _Header, row: Cube, z: Array, w: Array) -> Cube:
    """Z runs along a row of a map, and W from row to row. Each spectrum may give its own."""
    z_step, w_step, w_kind = struct.unpack_from(head.order + "f4xfB", source.head, 312)
    z_unit, w_unit = _LENGTHS.get(source.head[30]), _LENGTHS.get(w_kind)
    count = len(z)
    is_distinct = len(np.unique(np.column_stack([z, w]), axis=0)) == count
    if z_unit and w_unit and is_distinct and 1 < len(np.unique(z)) < count and np.ptp(w) > 0:
        return placed(row, w * w_unit, z * z_unit)[0]
    if not 1 < head.planes < count:
        return row
    lengths = np.diff(np.flatnonzero(np.diff(w, prepend=np.inf, append=np.inf)))
    if count % head.planes or (len(lengths) == head.planes and np.ptp(lengths)):
        return noted(row, f"its {head.planes} planes differ in length, so they were not made a map's rows.")
    cube = on_grid(row, np.arange(count).reshape(head.planes, -1))
    z_step, w_step = z_step or z[1] - z[0], w_step or w[cube.shape[1]] - w[0]
    return calibrated(cube, w_step * w_unit, z_step * z_unit) if z_unit and w_unit else cube


def _with_own_axes(source: Source, head: _Header) -> list[tuple[Cube, Array]]:
    limits.check_cube_count(head.count, source)
    limits.check_loaded((source.size,), 4, source)
    content, offset, parts = source.path.read_bytes(), _HEADER, []
    for number in range(1, head.count + 1):
        exponent, bands = struct.unpack_from(head.order + "xb14xI", content, offset)
        axis = np.frombuffer(content, head.order + "f4", bands, offset + _SUBHEADER)
        offset += _SUBHEADER + axis.nbytes
        values = np.frombuffer(content, _value_type(head, exponent), bands, offset)
        offset += values.nbytes
        spectrum = _scaled(values, exponent if head.flags & _MULTIPLE else head.exponent)
        parts.append((as_row(spectrum[np.newaxis], source.name(number if head.count > 1 else "")), axis))
    return parts


def _read_old(source: Source) -> Cube:
    flags, exponent, points, first, last, unit = struct.unpack_from("<BxhfffB", source.head)
    bands, size = int(points), 2 if flags & _SHORT else 4
    count = (source.size - _OLD_HEADER) // (_SUBHEADER + size * max(bands, 1)) if flags & _MULTIPLE else 1
    limits.check_shape(count, bands, source)
    limits.check_loaded((count, bands), 8, source)
    records = mapped(source.path, _OLD_HEADER, (count, (_SUBHEADER + size * bands) // 2), "<i2")[:]
    values = records[:, _SUBHEADER // 2 :]
    if size == 4:
        # The more significant half of each number comes first.
        values = values[:, ::2].astype(np.int32) << 16 | values[:, 1::2].astype(np.uint16)
    spectra = _scaled(values, records[:, :1] >> 8 if flags & _MULTIPLE else exponent)
    axis = np.linspace(first, last, bands)
    return with_axis(as_row(spectra, source.name()), axis, _UNITS.get(unit, "other" if unit else None))


def _log(source: Source, head: _Header) -> dict[str, str]:
    if not _HEADER <= head.log <= source.size - 64:
        return {}
    with source.path.open("rb") as file:
        file.seek(head.log + 8)
        file.seek(head.log + struct.unpack(head.order + "I", file.read(4))[0])
        text = file.read(2**16).split(b"\0")[0].decode("cp1252", "replace")
    return header.entries(text.splitlines())
