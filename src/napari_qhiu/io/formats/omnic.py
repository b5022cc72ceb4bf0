"""Thermo Omnic maps: a directory of numbered blocks. In the newer layout the spectra are memory-mapped.

They are parsed here because ftir-omnic-map-reader loads a file whole, and needs xarray.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Sliceable
from ...core.cube import Cube
from . import limits
from .cursor import Cursor, cursor_in
from .geometry import as_row, placed
from .source import NotSpectra, Source
from .stored import CubeView, spaced
from .units import as_infrared, with_axis

DESCRIPTION = "Omnic map"
_ENTRIES = {b"Spectral Data File": "HIII2x", b"Spectral Exte File": "HQII4x"}
_COUNT_AT, _DIRECTORY_AT = 294, 304
_HEADER, _SPECTRUM, _POINTS, _SERIES = 2, 3, 6, 301
_PLACES, _DEPTHS = 1, 4
_SERIES_HEADER, _SPECTRUM_HEADER = 196, 100
_RAMAN_SHIFT, _RAMAN_INTENSITY = 32, 31
_UNITS = {1: "cm-1", 2: "band", 3: "nm", 4: "um", _RAMAN_SHIFT: "cm-1"}
_INFRARED = {
    11: "reflectance",
    12: "log(1/R)",
    15: "single-beam intensity",
    16: "transmittance",
    17: "absorbance",
    20: "Kubelka-Munk",
    22: "interferogram",
}


class _OmnicBlock(NamedTuple):
    key: int
    offset: int
    size: int
    number: int


def recognises(source: Source) -> bool:
    return source.head[:18] in _ENTRIES


def read(source: Source) -> list[Cube]:
    with cursor_in(source) as cursor:
        (count,) = cursor.at(_COUNT_AT).unpack("H")
        cursor.at(_DIRECTORY_AT)
        blocks = [_OmnicBlock(*cursor.unpack(_ENTRIES[source.head[:18]])) for _ in range(count)]
        limits.check_length(max((each.offset + each.size for each in blocks), default=0), source.size, source)
        found = {(each.key, each.number): each for each in reversed(blocks)}
        if (_POINTS, _PLACES) not in found:
            raise NotSpectra(
                f"{source}: this Omnic file is no map. Its spectra, groups and series (.spa, .spg, .srs) "
                "cannot be read. In Omnic, use Save As with CSV, JCAMP-DX or SPC, and open that."
            )
        series = next((each for each in blocks if each.key == _SERIES), None)
        bands, unit, quantity, last, first = cursor.at(found[_HEADER, 1].offset).unpack("4xIIIff")
        limits.check_shape(1, bands, source)
        if series is None:
            row = as_row(_separate(cursor, blocks, bands, source), source.name())
        else:
            (quantity,) = cursor.at(series.offset).unpack("12xI")
            row = as_row(_joined(series, bands, source), source.name())
        x, y = _points(cursor, found[_POINTS, _PLACES], row.shape[1], 2)
        z = _points(cursor, found[_POINTS, _DEPTHS], len(x), 1)[0] if (_POINTS, _DEPTHS) in found else None
    if unit != _RAMAN_SHIFT and quantity != _RAMAN_INTENSITY:
        row = as_infrared(row, _INFRARED.get(quantity, "signal"))
    axis = np.linspace(first, last, bands)
    return [with_axis(cube, axis, _UNITS.get(unit, "other")) for cube in placed(row, y, x, z)]


def _joined(series: _OmnicBlock, bands: int, source: Source) -> Sliceable:
    stride = _SPECTRUM_HEADER + 4 * bands
    count, rest = divmod(series.size - _SERIES_HEADER, stride)
    if rest:
        raise ValueError(f"its data are no whole number of spectra of {bands} bands")
    limits.check_shape(count, bands, source)
    offset = series.offset + _SERIES_HEADER + _SPECTRUM_HEADER
    return CubeView(spaced(source.path, offset, (count, bands), "<f4", stride), (None, 0, 1))


def _separate(cursor: Cursor, blocks: list[_OmnicBlock], bands: int, source: Source) -> Array:
    """The older layout has a block a spectrum. Number 0 is the background."""
    parts = sorted((each for each in blocks if each.key == _SPECTRUM and each.number), key=lambda b: b.number)
    if any(each.size != 4 * bands for each in parts):
        raise ValueError(f"not all of its spectra have {bands} bands")
    limits.check_length(4 * bands * len(parts), source.size, source)
    limits.check_loaded((len(parts), bands), 4, source)
    spectra = np.empty((len(parts), bands), np.float32)
    for spectrum, block in zip(spectra, parts, strict=True):
        spectrum[:] = cursor.at(block.offset).numbers(bands)
    return spectra


def _points(cursor: Cursor, block: _OmnicBlock, count: int, width: int) -> Array:
    """(width, count) stage coordinates in µm. Their own count has only 16 bits."""
    if cursor.at(block.offset).unpack("HH2x") != (count % 2**16, width) or block.size < 4 * count * width:
        raise ValueError(f"its positions do not match its {count:,} spectra")
    return cursor.numbers(count * width).reshape(count, width).T
