"""Bruker OPUS: a directory of blocks, in which each block of data has one of parameters.

They are parsed here because brukeropus never returns from some damaged files, and loads a series whole.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.cube import Cube
from ...core.words import listed
from . import limits
from .cursor import Cursor, cursor_in
from .geometry import as_row
from .notes import noted
from .source import NotSpectra, Source
from .stored import CubeView, spaced
from .units import as_infrared, with_axis

DESCRIPTION = "Bruker OPUS file"
_SINGLE_BEAM, _RAMAN = 1, 10
_SPECTRA = {
    _SINGLE_BEAM: "single-beam intensity",
    4: "absorbance",
    5: "transmittance",
    6: "Kubelka-Munk",
    _RAMAN: "Raman",
    11: "emission",
    12: "reflectance",
    15: "log(1/R)",
    16: "ATR absorbance",
    17: "photoacoustic signal",
    18: "transmittance",
    19: "absorbance",
}
_OTHERS = {2: "interferogram", 3: "phase", 7: "trace", 14: "power"}
_UNITS = {"WN": "cm-1", "NM": "nm", "PNT": "band"}
_REFERENCE, _DATA_PARAMETERS = 2, 1
_PLAIN, _SERIES, _COMPACT = 0, 2, 4
_MOST_BLOCKS = 1000
_MOST_PARAMETERS = 1000


class _OpusBlock(NamedTuple):
    """The first five are the fields of the directory's type."""

    side: int
    parameters: int
    quantity: int
    derivative: int
    storage: int
    offset: int
    size: int

    @property
    def label(self) -> str:
        name = (_SPECTRA | _OTHERS).get(self.quantity % 32, "other data")
        return "reference " * (self.side == _REFERENCE) + name + " derivative" * bool(self.derivative)


def recognises(source: Source) -> bool:
    return source.head.startswith(b"\n\n\xfe\xfe")


def read(source: Source) -> list[Cube]:
    with cursor_in(source) as cursor:
        blocks = _directory(cursor, source)
        parameters = {each: _parameters(cursor, each) for each in blocks if each.parameters}
        data = [each for each in blocks if not each.parameters and each.quantity % 32 in _SPECTRA | _OTHERS]
        data = [each for each in data if each.storage in (_PLAIN, _SERIES, _COMPACT)]
        spectra = [each for each in data if each.quantity % 32 in _SPECTRA and each.side != _REFERENCE]
        chosen = [each for each in spectra if each.quantity % 32 != _SINGLE_BEAM] or spectra
        if not chosen:
            raise NotSpectra(
                f"{source}: this OPUS file holds no spectrum. In OPUS, compute one and save the file again."
            )
        limits.check_length(sum(each.size for each in chosen), source.size, source)
        settings = {
            key: value
            for block, entries in parameters.items()
            if block.parameters != _DATA_PARAMETERS and block.side != _REFERENCE
            for key, value in entries.items()
        }
        cubes = [
            _cube(cursor, each, parameters, settings, source.name(each.label if len(chosen) > 1 else ""))
            for each in chosen
        ]
    if left := [each.label for each in data if each not in chosen]:
        cubes[0] = noted(cubes[0], f"these blocks of the file were left out: {listed(left)}.")
    return cubes


def _directory(cursor: Cursor, source: Source) -> list[_OpusBlock]:
    start, _, count = cursor.at(12).unpack("III")
    if not 0 < count <= _MOST_BLOCKS:
        raise ValueError(f"it declares {count:,} blocks, and the limit is {_MOST_BLOCKS:,}")
    cursor.at(start)
    blocks = []
    for kind, length, offset in [cursor.unpack("III") for _ in range(count)]:
        limits.check_length(offset + 4 * length, source.size, source)
        fields = (kind >> shift & 2**bits - 1 for shift, bits in ((2, 2), (4, 6), (10, 7), (17, 2), (19, 3)))
        blocks.append(_OpusBlock._make((*fields, offset, 4 * length)))
    return [each for each in blocks if each.offset]


def _parameters(cursor: Cursor, block: _OpusBlock) -> dict[str, Any]:
    found: dict[str, Any] = {}
    cursor.at(block.offset)
    for _ in range(_MOST_PARAMETERS):
        if cursor.position + 8 > block.offset + block.size:
            break
        key, kind, length = cursor.unpack("3sxHH")
        if key == b"END":
            break
        content = cursor.take(2 * length)
        if kind > 1:
            found[key.decode("latin-1")] = content.partition(b"\0")[0].decode("cp1252", "replace")
        else:
            found[key.decode("latin-1")] = np.frombuffer(content, "<f8" if kind else "<i4", 1).item()
    return found


def _cube(
    cursor: Cursor,
    block: _OpusBlock,
    parameters: dict[_OpusBlock, dict[str, Any]],
    settings: dict[str, Any],
    name: str,
) -> Cube:
    kind = block._replace(parameters=_DATA_PARAMETERS)[:5]
    rivals = [entries for other, entries in parameters.items() if other[:5] == kind]
    if len(rivals) > 1 and block.storage != _SERIES:
        # A file keeps earlier versions of a spectrum, and only their extremes tell them apart.
        rivals = [each for each in rivals if _describes(cursor, block, each)]
    if len({(each["NPT"], each["FXV"], each["LXV"], each.get("CSF")) for each in rivals}) != 1:
        raise ValueError(f"the axis of its {block.label} block is missing or in doubt")
    own = rivals[0]
    limits.check_shape(1, own["NPT"], name)
    if block.storage == _SERIES:
        cube = _series(cursor, block, own, name)
    else:
        cube = as_row(_spectrum(cursor, block, own)[np.newaxis], name)
    axis, unit = np.linspace(own["FXV"], own["LXV"], own["NPT"]), _UNITS.get(own.get("DXU", ""), "other")
    if own.get("DXU") == "MI":
        axis, unit = 1e4 / axis, "cm-1"
    cube = noted(cube, header=settings)
    if block.derivative:
        cube = noted(cube, "this is a derivative, not the spectrum as it was measured.")
    if block.quantity % 32 == _RAMAN:
        return with_axis(cube, axis, unit, 1e7 / settings["RLW"] if settings.get("RLW") else None)
    return with_axis(as_infrared(cube, _SPECTRA[block.quantity % 32]), axis, unit)


def _describes(cursor: Cursor, block: _OpusBlock, own: dict[str, Any]) -> bool:
    if not 0 < 4 * own["NPT"] <= min(block.size, 4 * limits.MAX_BANDS):
        return False
    values = _spectrum(cursor, block, own)
    return bool(np.allclose([values.min(), values.max()], [own["MNY"], own["MXY"]], rtol=1e-6, atol=0))


def _spectrum(cursor: Cursor, block: _OpusBlock, own: dict[str, Any]) -> Array:
    limits.check_length(4 * own["NPT"], block.size, cursor.source)
    cursor.at(block.offset + (block.size - 4 * own["NPT"] if block.storage == _COMPACT else 0))
    return cursor.numbers(own["NPT"], {1: "<f4", 2: "<i4"}[own.get("DPF", 1)]) * own.get("CSF", 1)


def _series(cursor: Cursor, block: _OpusBlock, own: dict[str, Any], name: str) -> Cube:
    """A map or a time series. Each spectrum is followed by notes on it."""
    planned, start, length, notes = cursor.at(block.offset).unpack("4xIIII")
    if (own.get("DPF", 1), own.get("CSF", 1)) != (1, 1) or length < 4 * own["NPT"]:
        raise cursor.source.error(
            "the layout of this OPUS series is not known. In OPUS, export it as ENVI or a data point table."
        )
    count = min(planned, (block.size - start) // (length + notes))
    limits.check_shape(count, own["NPT"], name)
    stored = spaced(cursor.source.path, block.offset + start, (count, own["NPT"]), "<f4", length + notes)
    cube = as_row(CubeView(stored, (None, 0, 1)), name)
    return noted(cube, *[f"only {count:,} of its {planned:,} spectra were saved."] * (count < planned))
