"""Horiba LabSpec 6 (.l6m, .l6s): the tree of its XML export, in binary. The spectra are memory-mapped.

A file is a list of objects: the measurement, then pictures made from it. Each is a header and a tree.
A branch is a run of 24-byte records, each a type, a key and a value. What does not fit in a record (long
text, numbers, a branch) follows the run, in the order of the records.
"""

import math
import struct
from typing import Any, NamedTuple, TypeAlias

from ...core.cube import Cube
from ...core.errors import QhiuError
from ...core.words import counted
from . import limits
from .cursor import Cursor, cursor_in
from .geometry import as_row
from .labspec import AXES, NAME, TYPE, UNIT, VALUE, VALUES, ScanAxis, no_spectra, scanned, unknown_layout
from .notes import noted
from .source import Source
from .stored import CubeView, mapped

DESCRIPTION = "LabSpec 6 file"
_FILE_HEADER, _OBJECT_HEADER = 20, 56
_RECORD = "I4xI4x8s"
_INTEGER, _DOUBLE, _FLOATS, _TEXT, _WIDE_TEXT, _BRANCH = range(4, 10)
_FOLLOWS, _SHARED = 0x1000, 0x8000
_SCRATCH = 0x786D6574  # This branch is counted, but never saved.
_MOST_RECORDS = 1_000_000
_Branch: TypeAlias = list[tuple[int, Any]]


class _Floats(NamedTuple):
    offset: int
    length: int


class _Tree:
    """One object, whose axes and named settings are collected on the way through it."""

    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self.axes: list[dict[int, Any]] = []
        self.entries: dict[str, str] = {}
        self._shared: dict[int, Any] = {}
        self._records = 0

    @property
    def kinds(self) -> list[str]:
        return [str(axis.get(TYPE))[:40] for axis in self.axes]

    def branch(self, count: int) -> _Branch:
        self._records += count
        if self._records > _MOST_RECORDS:
            raise ValueError(f"its settings are past the limit of {_MOST_RECORDS:,}")
        records = [self.cursor.unpack(_RECORD) for _ in range(count)]
        branch = [(key, self._value(kind, key, content)) for kind, key, content in records]
        named = dict(branch)
        if isinstance(named.get(NAME), str) and isinstance(named.get(VALUE), str | int | float):
            self.entries.setdefault(named[NAME], str(named[VALUE]).strip())
        return branch

    def _value(self, kind: int, key: int, content: bytes) -> Any:
        if not kind & _FOLLOWS:
            return _plain(kind, content)
        address, count = struct.unpack("<II", content)
        # What several records point to is saved once. Only newer versions flag that.
        if address in self._shared or kind & _SHARED or key == _SCRATCH:
            return self._shared.get(address)
        value = self._shared[address] = self._following(kind ^ _FOLLOWS, count)
        if key == AXES and not self.axes:
            self.axes = [dict(axis) for _, axis in value]
        return value

    def _following(self, kind: int, count: int) -> Any:
        if kind == _BRANCH:
            return self.branch(count)
        if kind == _FLOATS:
            return _Floats(self.cursor.skip(4 * count), count)
        if kind in (_TEXT, _WIDE_TEXT):
            return _plain(kind, self.cursor.take(count if kind == _TEXT else 2 * count))
        # Nothing says how long it is, so nothing after it can be found.
        raise ValueError(f"it has a record of type {kind}")


def _plain(kind: int, content: bytes) -> Any:
    if kind in (_TEXT, _WIDE_TEXT):
        return content.decode("cp1252" if kind == _TEXT else "utf-16-le", "replace").partition("\0")[0]
    layout = {_INTEGER: "<i", _DOUBLE: "<d"}.get(kind)
    return layout and struct.unpack_from(layout, content)[0]


def recognises(source: Source) -> bool:
    return source.head.startswith(b"LabSpec6\0")


def read(source: Source) -> list[Cube]:
    with cursor_in(source) as cursor:
        trees, is_whole = _objects(cursor.at(_FILE_HEADER), source)
        spectral = [tree for tree in trees if "Spectr" in tree.kinds]
        if not spectral:
            raise no_spectra(source, ", ".join(trees[0].kinds[:4]))
        # Beside a map, a lone spectrum is the one under the cursor, or a mean.
        chosen = [tree for tree in spectral if len(tree.axes) > 2] or spectral
        names = [source.name(tree.entries.get("Title", "") if len(chosen) > 1 else "") for tree in chosen]
        cubes = [cube for each in zip(chosen, names, strict=True) for cube in _cubes(*each, source)]
    if left := len(spectral) - len(chosen):
        cubes[0] = noted(cubes[0], f"{counted(left, 'single spectrum was', 'single spectra were')} left out.")
    if not is_whole:
        message = (
            "the spectra and their axes are whole, but what follows them is damaged or of unknown layout."
        )
        cubes[0] = noted(cubes[0], message)
    return cubes


def _objects(cursor: Cursor, source: Source) -> tuple[list[_Tree], bool]:
    """Those that have axes, and whether the end was reached. An empty header marks it."""
    trees: list[_Tree] = []
    is_whole = True
    try:
        while any(cursor.take(_OBJECT_HEADER)):
            limits.check_cube_count(len(trees), source)
            trees.append(_Tree(cursor))
            trees[-1].branch(1)
    except (QhiuError, ValueError) as error:
        is_whole = False
        if not any("Spectr" in tree.kinds for tree in trees):
            raise error if isinstance(error, QhiuError) else unknown_layout(source, str(error)) from None
    if not any(tree.axes for tree in trees):
        raise unknown_layout(source, "it has no axes")
    return [tree for tree in trees if tree.axes], is_whole


def _cubes(tree: _Tree, name: str, source: Source) -> list[Cube]:
    places: list[Any] = [axis.get(VALUES) for axis in tree.axes]
    if tree.kinds[:2] != ["Intens", "Spectr"] or not all(isinstance(each, _Floats) for each in places):
        raise unknown_layout(source, f"its axes are {', '.join(tree.kinds[:6])}, or lack their values")
    shape = math.prod(each.length for each in places[2:]), places[1].length
    limits.check_shape(*shape, source)
    if math.prod(shape) != places[0].length:
        raise unknown_layout(source, f"its axes need {math.prod(shape):,} values, not {places[0].length:,}")
    bands, *others = (
        ScanAxis(kind, str(axis.get(UNIT)), tree.cursor.at(place.offset).numbers(place.length))
        for kind, axis, place in zip(tree.kinds[1:], tree.axes[1:], places[1:], strict=True)
    )
    spectra = CubeView(mapped(source.path, places[0].offset, shape, "<f4"), (None, 0, 1))
    return scanned(as_row(spectra, name, shape_known=True), bands, [[each] for each in others], tree.entries)
