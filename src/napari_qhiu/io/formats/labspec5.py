"""Horiba LabSpec 5 (.ngc, .ngs): a matrix, its axes, and tables of settings. The spectra are memory-mapped.

Each object is its class, kind and name, then the length of its content. Lists and text are counted.
"""

import math

import numpy as np

from ...core.cube import Cube
from . import limits
from .cursor import Cursor, cursor_in
from .geometry import as_row
from .labspec import ScanAxis, no_spectra, scanned, unknown_layout
from .source import Source
from .stored import CubeView, mapped

DESCRIPTION = "LabSpec 5 file"
_MAGIC = b"NGSNextGen"
_FLOAT = 8
_MOST_AXES = 16
_MOST_SETTINGS = 2**16


def recognises(source: Source) -> bool:
    return _MAGIC in source.head[:32]


def read(source: Source) -> list[Cube]:
    with cursor_in(source) as cursor:
        if cursor.take(len(_MAGIC)) != _MAGIC or cursor.unpack("II") != (1, 1):
            raise unknown_layout(source, "it is of another version, or holds several measurements")
        kind, name, end = _object(cursor)
        if kind != "DataMatrix":
            raise unknown_layout(source, f"it holds a {kind[:40]!r}")
        _, number_type, _, _ = cursor.unpack("IIiI")
        shape = [int(length) for length in cursor.numbers(_count(cursor, _MOST_AXES), "<u4")]
        # A map that was cut down keeps its first, larger allocation.
        size = _count(cursor)
        offset = cursor.skip(size)
        levels = _levels(cursor, shape, source)
        if "Spectr" not in [axis.kind for level in levels for axis in level]:
            raise no_spectra(source, name[:40])
        (tables,) = cursor.unpack("I")
        if number_type != _FLOAT or cursor.position != end or levels[-1][0].kind != "Spectr":
            raise unknown_layout(source, "it is not a matrix of spectra as expected")
        entries = _settings(cursor, tables)
    limits.check_length(4 * math.prod(shape), size, source)
    spectra = mapped(source.path, offset, (math.prod(shape[:-1]), shape[-1]), "<f4")
    row = as_row(CubeView(spectra, (None, 0, 1)), source.name(), shape_known=True)
    return scanned(row, levels[-1][0], levels[-2::-1], entries)


def _count(cursor: Cursor, most: int = 2**32) -> int:
    (count,) = cursor.unpack("H")
    if count == 0xFFFF:
        (count,) = cursor.unpack("I")
    if count > most:
        raise ValueError(f"a list of {count:,} is past the limit of {most:,}")
    return int(count)


def _text(cursor: Cursor) -> str:
    (length,) = cursor.unpack("B")
    return cursor.take(_count(cursor) if length == 0xFF else length).decode("cp1252", "replace")


def _texts(cursor: Cursor) -> list[str]:
    return [_text(cursor) for _ in range(_count(cursor, _MOST_SETTINGS))]


def _object(cursor: Cursor) -> tuple[str, str, int]:
    """Its class, its kind, and where its content ends."""
    made_as, kind, _ = _text(cursor), _text(cursor), _text(cursor)
    (length,) = cursor.unpack("I")
    return made_as, kind, cursor.position + length


def _levels(cursor: Cursor, shape: list[int], source: Source) -> list[list[ScanAxis]]:
    """The axes along each dimension of the matrix. A slanted line has both X and Y along one."""
    limits.check_shape(math.prod(shape[:-1]), shape[-1], source)
    limits.check_length(math.prod(shape), source.size, source)
    kinds, units = _texts(cursor), _texts(cursor)
    cursor.skip(_count(cursor))
    dimensions = cursor.numbers(2 * _count(cursor, _MOST_AXES), "<u2")[::2].astype(int)
    ends = cursor.numbers(_count(cursor, 2 * _MOST_AXES)).reshape(-1, 2)
    are_listed = cursor.numbers(_count(cursor, _MOST_AXES), "<u4")
    levels: list[list[ScanAxis]] = [[] for _ in shape]
    for kind, unit, dimension, span, is_listed in zip(
        kinds, units, dimensions, ends, are_listed, strict=True
    ):
        # Intensity is listed as one dimension more.
        if dimension == len(shape):
            continue
        length = shape[dimension]
        values = cursor.numbers(_count(cursor) // 4) if is_listed else np.linspace(span[0], span[1], length)
        if len(values) != length:
            raise unknown_layout(source, f"an axis has {len(values):,} values for {length:,} points")
        levels[dimension].append(ScanAxis(kind, unit, values))
    if not all(levels):
        raise unknown_layout(source, "an axis is missing")
    return levels


def _settings(cursor: Cursor, tables: int) -> dict[str, str]:
    """The table of the acquisition: names, titles and types of the columns, then the values."""
    for _ in range(min(tables, _MOST_SETTINGS)):
        made_as, kind, end = _object(cursor)
        if (made_as, kind) == ("Table", "Acq"):
            names, _ = _texts(cursor), _texts(cursor)
            cursor.skip(4 * _count(cursor))
            return dict(zip(names, _texts(cursor), strict=True))
        cursor.at(end)
    return {}
