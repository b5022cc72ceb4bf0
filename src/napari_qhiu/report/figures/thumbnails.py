"""A sample's maps and photo at the size at which they are drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.annotations import Photo
from ...core.arrays import Array
from ...core.errors import QhiuError
from ...core.result import Sample

# Where one map is so many times as long as another, a shared scale would leave too little of the smaller.
_MOST_SPREAD = 4
# A line scan is drawn at least this share of a usual map's side thick.
THINNEST = 0.15
# Scattered points are gathered in at most so many bins a side.
_MOST_BINS = 40


@dataclass(frozen=True, eq=False)
class Thumbnail:
    """A sample's (y, x, quantity) maps, averaged over blocks of pixels if they are large."""

    sample: Sample
    values: Array
    shape: tuple[int, ...]
    """Before averaging."""

    @classmethod
    def of(cls, sample: Sample, maps: Array, side: int, bare: Array | None = None) -> "Thumbnail":
        """One more quantity comes last: the share of the pixels that is not tissue."""
        maps = maps if maps.ndim == 3 else maps[..., None]
        shape = maps.shape[:2]
        parts = [maps, np.zeros((*shape, 1)) if bare is None else bare[..., None].astype(float)]
        if sample.positions is None:
            parts = [_averaged(part, side, side) for part in parts]
        return cls(sample, np.dstack(parts), shape)

    @property
    def unit(self) -> str:
        return "px" if self.sample.pixel_size is None and self.sample.positions is None else "µm"

    @property
    def size(self) -> tuple[float, float]:
        """(height, width) in µm, or in pixels if their size is unknown."""
        if self.sample.positions is not None:
            height, width = np.ptp(self.sample.positions, axis=0)
            margin = 0.1 * max(height, width) or 1
            return height + margin, width + margin
        dy, dx = self.sample.pixel_size or (1, 1)
        return self.shape[0] * dy, self.shape[1] * dx

    @property
    def resolution(self) -> float:
        """How many values lie along the map."""
        if self.sample.positions is not None:
            return min(float(np.sqrt(len(self.sample.positions))), _MOST_BINS)
        return float(max(self.values.shape[:2]))

    def resized(self, height: int, width: int) -> Array:
        """Shrink by averaging, so that no speck is skipped, and enlarge by repeating."""
        if self.sample.positions is not None:
            return self._binned(self.sample.positions, height, width)
        values = _averaged(self.values, height, width)
        rows, columns = (
            ((np.arange(new) + 0.5) * old / new).astype(int)
            for old, new in zip(values.shape, (height, width), strict=False)
        )
        return np.asarray(values, np.float32).take(rows, 0).take(columns, 1)

    def _binned(self, positions: Array, height: int, width: int) -> Array:
        """Give each pixel the mean of the scattered points in it."""
        centred = positions - (positions.min(axis=0) + positions.max(axis=0)) / 2
        values = self.values.reshape(len(positions), -1)
        used = np.isfinite(values[:, 0])
        places = tuple(((centred[used] / self.size + 0.5) * (height, width)).astype(int).T)
        sums, counts = np.zeros((height, width, values.shape[1])), np.zeros((height, width, 1))
        np.add.at(sums, places, values[used])
        np.add.at(counts, places, 1)
        return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def share_a_scale(thumbnails: Sequence[Thumbnail]) -> bool:
    """Whether one scale bar can serve all these maps."""
    lengths = [max(one.size) for one in thumbnails]
    return len({one.unit for one in thumbnails}) == 1 and max(lengths) <= _MOST_SPREAD * min(lengths)


def photo_in_field(photo: Photo, shape: tuple[int, ...], height: int, width: int) -> Array:
    """Return what a photo shows of a map of this shape, as (height, width, RGBA) from 0 to 1."""
    from PIL import Image

    if not abs(np.linalg.det(photo.placement[:2, :2])) > 0:
        raise QhiuError(f"{photo.name}: its placement squeezes it onto a line. Place it again.")
    pixels = photo.image
    if pixels.dtype != np.uint8:  # as napari scales them
        low, high = np.nanmin(pixels), np.nanmax(pixels)
        levels = np.nan_to_num((pixels - np.float32(low)) / (float(high) - float(low) or 1))
        pixels = (255 * levels).round().astype(np.uint8)
    # Pillow counts from a pixel's corner, and a placement from its centre.
    to_map = np.array([[shape[0] / height, 0, -0.5], [0, shape[1] / width, -0.5], [0, 0, 1]])
    to_photo = (np.linalg.inv(photo.placement) @ to_map)[:2] + np.array([0, 0, 0.5])
    coarser = max(int(np.linalg.norm(to_photo[:, :2], axis=0).min()), 1)
    image = Image.fromarray(pixels).reduce(coarser).convert("RGBA")
    x_first = (to_photo / coarser)[np.ix_([1, 0], [1, 0, 2])].ravel().tolist()
    field = image.transform((width, height), Image.Transform.AFFINE, x_first, Image.Resampling.BILINEAR)
    return np.asarray(field, np.float32) / 255


def _averaged(maps: Array, height: int, width: int) -> Array:
    """Return (y, x, quantity) maps, averaged over blocks to at most this size, without masked pixels."""
    if maps.shape[0] <= height and maps.shape[1] <= width:
        return np.asarray(maps)
    rows, columns = (
        np.linspace(0, n, min(n, most) + 1).astype(int)
        for n, most in zip(maps.shape, (height, width), strict=False)
    )
    values = np.full((len(rows) - 1, len(columns) - 1, maps.shape[2]), np.nan)
    for row, start, stop in zip(values, rows, rows[1:], strict=False):
        strip = np.asarray(maps[start:stop])
        used = np.isfinite(strip[..., :1])
        sums = (strip if used.all() else np.where(used, strip, 0)).sum(axis=0)
        counts = np.add.reduceat(used.sum(axis=0), columns[:-1])
        np.divide(np.add.reduceat(sums, columns[:-1]), counts, out=row, where=counts > 0)
    return values
