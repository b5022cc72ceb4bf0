"""One quantity in all samples: on one colour scale, each map with its scale bar."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ...core.arrays import Array
from ..layouts import round_length
from .canvas import INK, add_image, label
from .looks import ColorScale, as_bytes
from .thumbnails import Thumbnail

LEFT, _WIDTH, _TOP = 4.75, 4.5, 0.1
_TITLE, _BAR, _GAP = 0.19, 0.2, 0.08
_MOST_POINTS = 20000


class MapGrid:
    """The layout of a few samples on the right of a figure."""

    corner = (LEFT, _TOP)

    def __init__(self, thumbnails: Sequence[Thumbnail]) -> None:
        self.thumbnails = thumbnails
        count = len(thumbnails)
        self.columns = min(count, 3)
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

    def draw(self, axes: Axes, quantity: int, title: str, colors: ColorScale) -> None:
        planes = [one.values[..., quantity] for one in self.thumbnails]
        for index, (one, plane) in enumerate(zip(self.thumbnails, planes, strict=True)):
            row, column = divmod(index, self.columns)
            picture = as_bytes(colors.paint(plane, one.values[..., -1]))
            self._draw_map(axes, one, picture, column * (self.width + _GAP), row * self.pitch + _TITLE)
        stop = _TITLE + float(np.clip(self.total - _TITLE - _BAR, 1.4, 2.2))
        color_bar(axes, self.bar, _TITLE, stop, title, colors, planes)

    def _draw_map(self, axes: Axes, one: Thumbnail, picture: Array, x: float, y: float) -> None:
        tall, wide = one.size
        scale = min(self.width / wide, self.height / tall)
        # A line scan is drawn as a strip that can be seen.
        width, height = max(wide * scale, 0.15), max(tall * scale, 0.15)
        if (positions := one.sample.positions) is None:
            add_image(axes, picture, x, y, width, height)
        else:
            every = slice(None, None, math.ceil(len(positions) / _MOST_POINTS))
            centre = (positions.min(axis=0) + positions.max(axis=0)) / 2
            rows, columns = ((positions[every] - centre) * scale + (y + height / 2, x + width / 2)).T
            area = float(np.clip(2500 * width * height / len(rows), 1, 30))
            axes.scatter(
                columns, rows, area, picture.reshape(-1, 3)[every] / 255, linewidths=0,
                rasterized=len(rows) > 300, clip_on=False,
            )  # fmt: skip
        axes.text(x, y - 0.05, label(one.sample.name, int(self.width * 16)), fontsize=7)
        span = wide if wide * scale >= 0.15 else self.width / scale
        length = max(1.0, round_length(span / 3)) if one.unit == "px" else round_length(span / 3)
        scale_bar(axes, x, y + height + 0.08, length, scale, one.unit)


def scale_bar(axes: Axes, x: float, y: float, length: float, scale: float, unit: str) -> None:
    axes.plot([x, x + length * scale], [y, y], color=INK, linewidth=2, solid_capstyle="butt")
    axes.text(x + length * scale + 0.04, y, f"{length:g} {unit}", va="center", fontsize=6.5)


def color_bar(
    axes: Axes, x: float, start: float, stop: float, title: str, colors: ColorScale, planes: list[Array]
) -> None:
    low, high = colors.ends(planes)
    add_image(axes, as_bytes(colors.bar)[::-1, None], x, start, 0.1, stop - start)
    axes.text(x + 0.14, start, high, va="top", fontsize=7)
    axes.text(x + 0.14, stop, low, va="bottom", fontsize=7)
    axes.text(x + 0.16, (start + stop) / 2, title, rotation=90, va="center", fontsize=7)
