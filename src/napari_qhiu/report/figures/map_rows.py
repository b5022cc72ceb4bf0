"""Where the samples lie in one row of a journal figure. Lengths are in inches, from its top left."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.annotations import Photo
from ...core.arrays import Array
from ...core.result import Result, Sample
from .looks import MASKED, as_bytes
from .thumbnails import THINNEST, Thumbnail, photo_in_field, share_a_scale

LINE, LETTER = 0.125, 0.052
"""The height of a line of type, and the width of a letter."""
# A map narrower than this has no room for a name, or for a scale bar of its own.
_LEAST_NAMED = 0.3
# Scattered points are gathered in at least so many bins a side.
_LEAST_BINS = 12


@dataclass(frozen=True)
class Cell:
    sample: int
    left: float
    top: float
    width: float
    height: float
    scale: float
    """Inches to a µm, or to a pixel."""


class MapRows:
    """Maps whose longest side is `side`, group after group, in rows of at most `width`."""

    def __init__(self, result: Result, samples: Sequence[int], width: float, side: float) -> None:
        self.maps = {
            index: Thumbnail(result.samples[index], result.maps[index], result.maps[index].shape[:2])
            for index in samples
        }
        sizes = {index: one.size for index, one in self.maps.items()}
        lengths = [max(size) for size in sizes.values()]
        self.to_scale = share_a_scale(list(self.maps.values()))
        scales = {
            index: side / (max(lengths) if self.to_scale else max(size)) for index, size in sizes.items()
        }
        shapes = {
            index: np.maximum(np.multiply(size, scales[index]), THINNEST * side)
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

    def picture(
        self, pictures: Mapping[int, Array], dpi: float, photos: Mapping[int, Photo], opacity: float
    ) -> Array:
        """Join the samples' pictures in one: an image a map would be slow to draw, and to edit."""
        whole = np.zeros((round(self.height * dpi) + 2, round(self.width * dpi) + 2, 4), np.uint8)
        whole[..., :3] = 255
        for cell in self.cells:
            one = replace(self.maps[cell.sample], values=pictures[cell.sample])
            if one.sample.positions is not None:
                # Points are binned coarsely first, or each would be a single dot of ink.
                bins = np.ceil(np.divide(one.size, max(one.size)) * max(one.resolution, _LEAST_BINS))
                binned = one.resized(*bins.astype(int))
                one = Thumbnail(Sample(""), binned, binned.shape[:2])
            top, left = round(cell.top * dpi), round(cell.left * dpi)
            height, width = max(round(cell.height * dpi), 1), max(round(cell.width * dpi), 1)
            colors = one.resized(height, width)
            if cell.sample in photos:
                colors = _over(colors, photo_in_field(photos[cell.sample], one.shape, height, width), opacity)
            box = whole[top : top + height, left : left + width]
            box[..., :3], box[..., 3] = as_bytes(colors), 255
        return whole


def _over(colors: Array, photo: Array, opacity: float) -> Array:
    """Lay a map over a photo. Where either is lacking, the other shows alone."""
    shows = photo[..., 3:] * np.where(np.isnan(colors), 1, 1 - opacity)
    return np.asarray((1 - shows) * np.nan_to_num(colors, nan=MASKED) + shows * photo[..., :3])


def outline(mask: Array, cell: Cell) -> Array:
    """Return the straight edges between a mask's pixels and the rest, as (edge, end, xy) in inches."""
    edges = []
    for image, xy in ((mask, [1, 0]), (mask.T, [0, 1])):
        changes = np.diff(np.pad(image, 1), axis=0)
        # Along a row of changes, each straight run has a start and then a stop.
        edges.append(np.argwhere(np.diff(changes, axis=1))[:, xy].reshape(-1, 2, 2))
    size = np.array([cell.width / mask.shape[1], cell.height / mask.shape[0]])
    return np.asarray(np.concatenate(edges) * size + (cell.left, cell.top))
