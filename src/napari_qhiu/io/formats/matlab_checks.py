"""Checking a MATLAB file before SciPy sees it. SciPy trusts what it reads, and crashes on a wrong type."""

import math
import re
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from . import limits
from .source import Source

HEADER = 128
_TAG = 8
_OLD_HEADER, _OLD_SIZES = 20, (8, 4, 4, 2, 2, 1)
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800


def version_4_length(start: bytes) -> int | None:
    """The bytes of the variable that starts so, or None if it is none. Version 4 has no signature."""
    for machine, order in enumerate("<>" * (len(start) > _OLD_HEADER)):
        kind, rows, columns, imaginary, letters = struct.unpack_from(order + "5I", start)
        code = re.fullmatch(rf"{machine}0([0-5])[0-2]", f"{kind:04}")
        name = start[_OLD_HEADER : _OLD_HEADER + letters]
        if code and imaginary < 2 and len(name) == letters and re.fullmatch(rb"[A-Za-z][ -~]*\0+", name):
            return int(_OLD_HEADER + letters + rows * columns * (1 + imaginary) * _OLD_SIZES[int(code[1])])
    return None


def checked_version_4(source: Source) -> Iterator[bytes]:
    content, at = source.path.read_bytes(), 0
    while at < len(content):
        length = version_4_length(content[at : at + 256])
        if length is None:
            raise ValueError("a variable is of no known kind")
        limits.check_length(at + length, len(content), source)
        yield content[at : at + length]
        at += length


def checked_variables(source: Source) -> Iterator[bytes]:
    """Each variable's bytes, unpacked."""
    order = "<" if source.head[126:HEADER] == b"IM" else ">"
    tag = struct.Struct(order + "II")
    unpacked = 0
    with source.path.open("rb") as file:
        file.seek(HEADER)
        while start := file.read(_TAG):
            kind, length = tag.unpack(start)
            limits.check_length(file.tell() + length, source.size, source)
            content = file.read(length)
            if kind == _COMPRESSED:
                length = _TAG + tag.unpack(zlib.decompressobj().decompress(content, _TAG))[1]
                unpacked += length
                limits.check_unpacking(source.size, unpacked, source)
                inflater = zlib.decompressobj()
                content = inflater.decompress(content, length + _TAG)
                if not inflater.eof:
                    raise ValueError("a compressed variable has the wrong length")
            else:
                content = start + content
            source.reporter.tell(file.tell() / source.size)
            end = _MatrixWalk(content, order).skip_matrix()
            # SciPy would read on from the declared end, so that must be the end which was checked.
            yield tag.pack(_MATRIX, end - _TAG) + memoryview(content)[_TAG:end]


class _MatrixWalk:
    """Walks a variable as SciPy does: field after field. WITec writes wrong lengths for nested matrices."""

    def __init__(self, content: bytes, order: str) -> None:
        self.content, self.order, self.position = memoryview(content), order, 0

    def _words(self) -> tuple[int, int]:
        self.position += _TAG
        first, second = struct.unpack_from(self.order + "II", self.content, self.position - _TAG)
        return first, second

    def _field(self) -> memoryview:
        kind, length = self._words()
        start = self.position
        if kind >> 16:
            kind, length, start = kind & 0xFFFF, kind >> 16, start - 4
        else:
            self.position += length + -length % _TAG
        if kind not in _PLAIN_TYPES or start + length > min(len(self.content), self.position):
            raise ValueError("a variable has a wrong type or length")
        return self.content[start : start + length]

    def skip_matrix(self) -> int:
        """Return where the matrix ends."""
        kind, length = self._words()
        if kind != _MATRIX:
            raise ValueError("a variable is no matrix")
        if length:
            self._words()
            for _ in range(self._skip_fields(self._words()[0])):
                self.skip_matrix()
        return min(self.position, len(self.content))

    def _skip_fields(self, flags: int) -> int:
        """Return how many matrices follow as members."""
        category = flags & 0xFF
        if category == _OPAQUE:
            self._field(), self._field(), self._field()
            return 1
        lengths = np.frombuffer(self._field(), self.order + "u4").tolist()
        size = math.prod(lengths)
        self._field()
        if not _CELL <= category <= _FUNCTION or len(lengths) < 2:
            raise ValueError("a variable is of no known kind")
        if category != _SPARSE and size > max(len(self.content), 2**16):
            raise ValueError("a variable does not hold what it declares")
        if category in (_CELL, _FUNCTION):
            return size if category == _CELL else 1
        if category in (_STRUCT, _OBJECT):
            if category == _OBJECT:
                self._field()
            (name_length,) = struct.unpack(self.order + "i", self._field())
            return size * (len(self._field()) // max(name_length, 0))
        for _ in range((3 if category == _SPARSE else 1) + (bool(flags & _COMPLEX) and category != _TEXT)):
            self._field()
        return 0
