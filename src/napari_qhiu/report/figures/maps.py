"""One quantity in all samples: on one colour scale, each map with its scale bar."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from ...core.arrays import Array
from ...core.result import Sample
from ..colors import CHECK_COLORMAP, RAMP_STOPS, ramp, shared_scale
from ..layouts import round_length
from ..tables import shown
from .canvas import INK, add_axes, label

LEFT, _WIDTH, _TOP = 4.75, 4.5, 0.1
_TITLE, _BAR, _GAP = 0.19, 0.2, 0.08
MASKED = "#d9dcdf"
_MOST_POINTS = 20000
Limits = tuple[float, float]
# Pixels that are not tissue run between these greys, apart from both a ramp's ends and `MASKED`.
_BARE = (105, 190)


@dataclass(frozen=True, eq=False)
class Thumbnail:
    """A sample's (y, x, quantity) maps, averaged over blocks of pixels if they are large."""

    sample: Sample
    values: Array
    """One more quantity comes last: the share of the pixels that is not tissue."""
    shape: tuple[int, int]
    """Before averaging."""

    @classmethod
    def of(cls, sample: Sample, maps: Array, side: int, bare: Array | None = None) -> "Thumbnail":
        maps = maps if maps.ndim == 3 else maps[..., None]
        shape = maps.shape[0], maps.shape[1]
        parts = [maps, np.zeros((*shape, 1)) if bare is None else bare[..., None].astype(float)]
        if sample.positions is None:
            parts = [averaged(part, side, side) for part in parts]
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


def averaged(maps: Array, height: int, width: int) -> Array:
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


class MapGrid:
    """The layout of a few samples on the right of a figure."""

    def __init__(self, thumbnails: Sequence[Thumbnail]) -> None:
        self.thumbnails = thumbnails
        count = len(thumbnails)
        self.columns = count if count <= 3 else 3
        self.width = _WIDTH / self.columns - _GAP
        tallest = max(one.size[0] / one.size[1] for one in thumbnails)
        self.height = float(np.clip(self.width * tallest, 0.3, min(2.2, 1.3 * self.width)))
        if count == 1:
            self.width = min(self.width, max(1.0, self.height / tallest))
        self.bar = self.columns * (self.width + _GAP)
        self.pitch = _TITLE + self.height + _BAR
        self.total = self.pitch * math.ceil(count / self.columns)
        self.figure_height = max(2.6, self.total + _TOP + 0.05)
        self.plot_size = LEFT - 1.0, min(self.figure_height, 3.6) - 0.79

    def add_to(self, figure: Figure) -> Axes:
        """Add one set of axes, in inches, for all maps: a set for each would be slow to make."""
        height = self.figure_height - _TOP
        axes = add_axes(figure, LEFT, _TOP, _WIDTH + 0.7, height)
        axes.set_axis_off()
        axes.set(xlim=(0, _WIDTH + 0.7), ylim=(height, 0), autoscale_on=False)
        return axes

    def draw(
        self, axes: Axes, quantity: int, title: str, color: str = CHECK_COLORMAP, limits: Limits | None = None
    ) -> None:
        planes = [one.values[..., quantity] for one in self.thumbnails]
        style, clipped = color_scale(planes, color, limits)
        for index, (one, plane) in enumerate(zip(self.thumbnails, planes, strict=True)):
            row, column = divmod(index, self.columns)
            self._draw_map(axes, one, plane, column * (self.width + _GAP), row * self.pitch + _TITLE, style)
        stop = _TITLE + float(np.clip(self.total - _TITLE - _BAR, 1.4, 2.2))
        color_bar(axes, self.bar, _TITLE, stop, title, style, clipped)

    def _draw_map(
        self, axes: Axes, one: Thumbnail, plane: Array, x: float, y: float, style: dict[str, Any]
    ) -> None:
        tall, wide = one.size
        scale = min(self.width / wide, self.height / tall)
        # A line scan is drawn as a strip that can be seen.
        width, height = max(wide * scale, 0.15), max(tall * scale, 0.15)
        positions, picture = one.sample.positions, colored(plane, one.values[..., -1], style)
        if positions is None:
            axes.imshow(picture, extent=(x, x + width, y + height, y), aspect="auto", interpolation="none")
        else:
            every = slice(None, None, math.ceil(len(positions) / _MOST_POINTS))
            centre = (positions.min(axis=0) + positions.max(axis=0)) / 2
            rows, columns = ((positions[every] - centre) * scale + (y + height / 2, x + width / 2)).T
            area = float(np.clip(2500 * width * height / len(rows), 1, 30))
            axes.scatter(
                columns, rows, area, picture.reshape(-1, 4)[every] / 255, linewidths=0,
                rasterized=len(rows) > 300, clip_on=False,
            )  # fmt: skip
        axes.text(x, y - 0.05, label(one.sample.name, int(self.width * 16)), fontsize=7)
        span = wide if wide * scale >= 0.15 else self.width / scale
        length = max(1.0, round_length(span / 3)) if one.unit == "px" else round_length(span / 3)
        scale_bar(axes, x, y + height + 0.08, length, scale, one.unit)


def scale_bar(axes: Axes, x: float, y: float, length: float, scale: float, unit: str) -> None:
    axes.plot([x, x + length * scale], [y, y], color=INK, linewidth=2, solid_capstyle="butt")
    axes.text(x + length * scale + 0.04, y, f"{length:g} {unit}", va="center", fontsize=6.5)


def colormap(color: str) -> Colormap:
    """Return the ramp of a component's '#rrggbb', or the colour map of this name."""
    if color.startswith("#"):
        return LinearSegmentedColormap.from_list(
            color, list(zip(RAMP_STOPS, ramp(color), strict=True))
        ).with_extremes(bad=MASKED)
    return colormaps[color].with_extremes(bad=MASKED)


def color_scale(planes: list[Array], color: str, limits: Limits | None) -> tuple[dict[str, Any], bool]:
    """Return the options that draw planes on one scale, and whether it cuts off their highest values."""
    low, top = limits or shared_scale(planes)
    return {"cmap": colormap(color), "norm": Normalize(low, top)}, any((one > top).any() for one in planes)


def colored(plane: Array, bare: Array, style: dict[str, Any]) -> Array:
    """Return a plane as RGBA bytes, grey where it is not tissue."""
    levels = style["norm"](plane)
    picture, share = style["cmap"](levels, bytes=True), np.nan_to_num(bare)[..., None]
    grey = np.interp(np.nan_to_num(np.asarray(levels)), (0, 1), _BARE)[..., None]
    picture[..., :3] = (1 - share) * picture[..., :3] + share * grey
    return np.asarray(picture)


def color_bar(
    axes: Axes, x: float, start: float, stop: float, title: str, style: dict[str, Any], clipped: bool
) -> None:
    low, top = style["norm"].vmin, style["norm"].vmax
    levels = np.linspace(top, low, 128)[:, None]
    axes.imshow(levels, extent=(x, x + 0.1, stop, start), aspect="auto", interpolation="none", **style)
    axes.text(x + 0.14, start, "≥" * clipped + shown(top), va="top", fontsize=7)
    axes.text(x + 0.14, stop, shown(float(low)), va="bottom", fontsize=7)
    axes.text(x + 0.16, (start + stop) / 2, title, rotation=90, va="center", fontsize=7)
