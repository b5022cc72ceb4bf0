"""Cuts a map into the rectangles that every pass works on."""

import math
from dataclasses import dataclass

from ..arrays import Sliceable

# Small enough for the allocator to reuse its memory, large enough for BLAS to run at full speed.
TILE_VALUES = 6_000_000
# Reading a tile's margin unpacks the neighbouring chunks too, so tiles of chunked storage are larger.
CHUNKED_TILE_VALUES = 20_000_000


@dataclass(frozen=True)
class Tile:
    """Rows `top:bottom` and columns `left:right` of one sample."""

    sample: int
    top: int
    bottom: int
    left: int
    right: int

    @property
    def box(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    def grown(self, before: int, below: int, beside: int, limits: tuple[int, ...]) -> "Tile":
        """Return the tile with a margin, as far as a sample of shape `limits` allows."""
        return Tile(
            self.sample,
            max(self.top - before, 0),
            min(self.bottom + below, limits[0]),
            max(self.left - before, 0),
            min(self.right + beside, limits[1]),
        )

    def within(self, outer: "Tile") -> tuple[slice, slice]:
        """Return where this tile lies in a larger one."""
        return (
            slice(self.top - outer.top, self.bottom - outer.top),
            slice(self.left - outer.left, self.right - outer.left),
        )

    def overlap(self, rows: slice, columns: slice) -> "Tile | None":
        top, bottom = max(self.top, rows.start), min(self.bottom, rows.stop)
        left, right = max(self.left, columns.start), min(self.right, columns.stop)
        return Tile(self.sample, top, bottom, left, right) if top < bottom and left < right else None


def tile_shape(data: Sliceable) -> tuple[int, int]:
    """Return a nearly square tile shape, made of whole chunks where the storage has them."""
    height, width, bands = data.shape
    chunks = getattr(data, "chunksize", None) or getattr(data, "chunks", None)
    pixels = max((CHUNKED_TILE_VALUES if chunks else TILE_VALUES) // bands, 1)
    unit_y, unit_x = (min(chunks[0], height), min(chunks[1], width)) if chunks else (1, 1)
    unit_x = min(unit_x, pixels)
    if unit_y * unit_x > pixels:
        return _even(unit_y, pixels // unit_x), unit_x
    rows = min(max(math.isqrt(pixels), pixels // width), pixels // unit_x)
    rows = _even(math.ceil(height / unit_y), max(rows // unit_y, 1)) * unit_y
    return rows, _even(math.ceil(width / unit_x), max(pixels // rows // unit_x, 1)) * unit_x


def cut(sample: int, data: Sliceable) -> list[Tile]:
    height, width, _ = data.shape
    rows, columns = tile_shape(data)
    return [
        Tile(sample, top, min(top + rows, height), left, min(left + columns, width))
        for top in range(0, height, rows)
        for left in range(0, width, columns)
    ]


def _even(length: int, most: int) -> int:
    """Return the size of the fewest equal pieces, none longer than `most`, that cover a length."""
    return math.ceil(length / math.ceil(length / most))
