"""Where the samples lie in one row of a journal figure. Lengths are in inches, from its top left."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.result import Result, Sample
from .gallery import resized, resolution_of
from .maps import Thumbnail

LINE, LETTER = 0.125, 0.052
"""The height of a line of type, and the width of a letter."""
# Where one map is so many times as long as another, a shared scale would leave too little of the smaller.
_MOST_SPREAD = 4
# A line scan is drawn at least this share of the widest map's width thick.
_THINNEST = 0.15
# A map narrower than this has no room for a name, or for a scale bar of its own.
_LEAST_NAMED = 0.3
_MASKED = 0.87


@dataclass(frozen=True)
class Cell:
    sample: int
    left: float
    top: float
    width: float
    height: float
    scale: float
    """Inches to a µm, or to a pixel."""


class Sheet:
    """Maps whose longest side is `side`, group after group, in rows of at most `width`."""

    def __init__(self, result: Result, samples: Sequence[int], width: float, side: float) -> None:
        self.maps = {
            index: Thumbnail(result.samples[index], result.maps[index], result.maps[index].shape[:2])
            for index in samples
        }
        sizes = {index: one.size for index, one in self.maps.items()}
        lengths = [max(size) for size in sizes.values()]
        self.to_scale = len({one.unit for one in self.maps.values()}) == 1 and max(
            lengths
        ) <= _MOST_SPREAD * min(lengths)
        scales = {
            index: side / (max(lengths) if self.to_scale else max(size)) for index, size in sizes.items()
        }
        shapes = {
            index: np.maximum(np.multiply(size, scales[index]), _THINNEST * side)
            for index, size in sizes.items()
        }
        tall, self.pitch = np.max(list(shapes.values()), axis=0)
        gap = 0.05 * self.pitch
        self.named = self.pitch >= _LEAST_NAMED
        groups: dict[str | None, list[int]] = {}
        for index in samples:
            groups.setdefault(result.samples[index].group, []).append(index)
        self.names = {index: result.samples[index].name for index in samples}
        if max(map(len, self.names.values())) * LETTER > self.pitch:
            # The heading says the group already.
            self.names = {
                index: name.removeprefix(result.samples[index].group or "").lstrip(" _-") or name
                for index, name in self.names.items()
            }
        grouped = list(groups) != [None]
        columns = max(int((width + gap) / (self.pitch + gap) + 1e-6), 1)
        self.one_row = len(samples) <= columns
        above, below = LINE * self.named, LINE * (self.named and not self.to_scale)
        self.cells: list[Cell] = []
        self.headings: list[tuple[str, float, float, float]] = []
        """Each group's name, and the left, right and level of the rule beneath it."""
        top, column = 0.0, 0
        for name, members in groups.items():
            top, column = (0.0, column) if self.one_row else (top, 0)
            top += 1.2 * LINE * grouped
            if grouped:
                right = (column + min(len(members), columns)) * (self.pitch + gap) - gap
                self.headings.append((name or "In no group", column * (self.pitch + gap), right, top - 0.02))
            for index in members:
                if column == columns:
                    top, column = top + above + tall + below + gap, 0
                high, wide = shapes[index]
                self.cells.append(
                    Cell(index, column * (self.pitch + gap), top + above, wide, high, scales[index])
                )
                column += 1
            top += above + tall + below + gap
        self.height, self.width = top, max(cell.left + cell.width for cell in self.cells)

    def picture(self, pictures: dict[int, Array], dpi: float) -> Array:
        """Join the samples' pictures in one: an image a map would be slow to draw, and to edit."""
        whole = np.zeros((round(self.height * dpi) + 2, round(self.width * dpi) + 2, 4), np.uint8)
        whole[..., :3] = 255
        for cell in self.cells:
            one = self.maps[cell.sample]
            one = Thumbnail(one.sample, pictures[cell.sample], one.shape)
            if one.sample.positions is not None:
                # Points are binned coarsely first, or each would be a single dot of ink.
                rows, columns = np.ceil(
                    np.divide(one.size, max(one.size)) * max(resolution_of(one), 12)
                ).astype(int)
                one = Thumbnail(Sample(""), resized(one, rows, columns), (rows, columns))
            top, left = round(cell.top * dpi), round(cell.left * dpi)
            height, width = max(round(cell.height * dpi), 1), max(round(cell.width * dpi), 1)
            box = whole[top : top + height, left : left + width]
            box[..., :3] = (255 * np.nan_to_num(resized(one, height, width), nan=_MASKED)).round()
            box[..., 3] = 255
        return whole


def outline(mask: Array, cell: Cell) -> Array:
    """Return the edges between a mask's pixels and the rest, as (edge, end, xy) in inches."""
    padded, edges = np.pad(mask, 1), []
    for axis, step in ((0, (1, 0)), (1, (0, 1))):
        changes = np.diff(padded, axis=axis)
        starts = np.argwhere(changes[:, 1:-1] if axis == 0 else changes[1:-1])[:, ::-1]
        edges.append(np.stack([starts, starts + step], axis=1))
    size = np.array([cell.width / mask.shape[1], cell.height / mask.shape[0]])
    return np.asarray(np.concatenate(edges) * size + (cell.left, cell.top))
