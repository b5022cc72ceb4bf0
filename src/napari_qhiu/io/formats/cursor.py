"""Walking a binary file without reading past its end."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from ...core.arrays import Array
from . import limits
from .source import Source


class Cursor:
    """A place in an open file. Numbers are little-endian."""

    def __init__(self, source: Source, file: BinaryIO) -> None:
        self.source, self.file, self.size, self.position = source, file, source.size, 0

    def at(self, position: int) -> "Cursor":
        self.position = position
        return self

    def skip(self, length: int) -> int:
        """Pass over some bytes, and return where they start."""
        limits.check_length(self.position + length, self.size, self.source)
        self.position += length
        return self.position - length

    def take(self, length: int) -> bytes:
        self.file.seek(self.skip(length))
        limits.check_loaded((length,), 1, self.source)
        return self.file.read(length)

    def unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(f"<{layout}", self.take(struct.calcsize(f"<{layout}")))

    def numbers(self, count: int, dtype: str = "<f4") -> Array:
        return np.frombuffer(self.take(count * np.dtype(dtype).itemsize), dtype).astype(float)


@contextmanager
def cursor_in(source: Source) -> Iterator[Cursor]:
    with source.path.open("rb") as file:
        yield Cursor(source, file)
