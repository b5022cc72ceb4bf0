"""The maps of a cohort, group by group, as one picture: a picture a map would be slow to draw, and large."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...core.arrays import Array
from ...core.words import counted
from ..layouts import round_length
from .canvas import add_image, label
from .looks import ColorScale, as_bytes
from .maps import color_bar, scale_bar
from .thumbnails import THINNEST, Thumbnail, share_a_scale

# In inches. All maps share about so much area.
_LEFT, _WIDTH, _TOP = 0.75, 8.4, 2.2
_HEADING, _LABEL, _FOOT = 0.26, 0.14, 0.25
_LEAST_SIDE, _MOST_SIDE, _AREA = 0.3, 0.8, 30.0
_LETTERS_AN_INCH = 15
_LEAST_PIXELS, _MOST_DPI = 8, 300
# With more maps, only the first of each row has its number.
_MOST_LABELS = 60


@dataclass(frozen=True, eq=False)
class _Inset:
    """Its place is in pixels of the picture."""

    number: int
    name: str
    top: int
    left: int
    values: Array


class Gallery:
    """The layout of many samples beneath a plot. It stands in for a `MapGrid`."""

    corner, plot_size = (_LEFT, _TOP), (_WIDTH, 1.4)

    def __init__(self, groups: Sequence[tuple[str, Sequence[Thumbnail]]]) -> None:
        self.thumbnails = [one for _, members in groups for one in members]
        lengths = np.array([max(one.size) for one in self.thumbnails])
        usual = float(median_low(lengths))
        self.unit = self.thumbnails[0].unit if share_a_scale(self.thumbnails) else None
        """Of the one scale bar. None if the maps are not to one scale."""
        self.side = float(np.clip(np.sqrt(_AREA / len(lengths)), _LEAST_SIDE, _MOST_SIDE))
        resolution = median_low(one.resolution for one in self.thumbnails)
        self.pixels = round(float(np.clip(resolution, _LEAST_PIXELS, _MOST_DPI * self.side)))
        """Of the picture, along a usual map."""
        self.inch, self.usual = self.pixels / self.side, usual
        self.insets: list[_Inset] = []
        self.headings: list[tuple[str, int]] = []
        bottom = 0
        for name, members in groups:
            bottom += round(_HEADING * self.inch)
            self.headings.append((f"{label(name, 80)} ({counted(len(members), 'sample')})", bottom))
            bottom = self._place(members, bottom)
        self.shape = bottom, max(inset.left + inset.values.shape[1] for inset in self.insets)
        self.figure_height = _TOP + max(bottom / self.inch + _FOOT, 1.7)

    def _place(self, members: Sequence[Thumbnail], bottom: int) -> int:
        """Lay maps in rows below a height, and return where they end."""
        gap, top, left = max(1, round(0.06 * self.pixels)), bottom, np.inf
        above = round(_LABEL * self.inch) * (len(self.thumbnails) <= _MOST_LABELS)
        for one in members:
            scale = self.pixels / (self.usual if self.unit else max(one.size))
            height, width = (max(round(n * scale), round(THINNEST * self.pixels)) for n in one.size)
            if left + width > _WIDTH * self.inch:
                top, left = bottom + above + gap, 0
            values = one.resized(height, width)
            self.insets.append(_Inset(len(self.insets) + 1, one.sample.name, top, int(left), values))
            bottom, left = max(bottom, top + height), left + width + gap
        return bottom

    def draw(self, axes: Axes, quantity: int, title: str, colors: ColorScale) -> None:
        planes, covered = np.zeros((*self.shape, 2), np.float32), np.zeros(self.shape, bool)
        for inset in self.insets:
            height, width = inset.values.shape[:2]
            box = np.s_[inset.top : inset.top + height, inset.left : inset.left + width]
            planes[box], covered[box] = inset.values[..., [quantity, -1]], True
        picture = as_bytes(colors.paint(planes[..., 0], planes[..., 1]))
        picture[~covered] = 255
        bottom, right = np.divide(self.shape, self.inch)
        add_image(axes, picture, 0, 0, right, bottom)
        self._write(axes)
        values = [one.values[..., quantity] for one in self.thumbnails]
        color_bar(axes, _WIDTH + 0.1, _HEADING, _HEADING + 1.4, title, colors, values)
        if self.unit is None:
            axes.text(0, bottom + 0.12, "The maps are not to one scale.", va="center", fontsize=6.5)
        else:
            length = round_length(self.usual)
            scale_bar(axes, 0, bottom + 0.12, length, self.side / self.usual, self.unit)

    def _write(self, axes: Axes) -> None:
        for heading, level in self.headings:
            axes.text(0, level / self.inch - 0.03, heading, fontweight="bold")
        small: dict[str, Any] = {"fontsize": 6.5}
        named = all(
            len(inset.name) <= _LETTERS_AN_INCH * inset.values.shape[1] / self.inch for inset in self.insets
        )
        for inset in self.insets:
            x, y = inset.left / self.inch, inset.top / self.inch
            if len(self.insets) <= _MOST_LABELS:
                axes.text(x, y - 0.03, label(inset.name) if named else str(inset.number), **small)
            elif not inset.left:
                axes.text(-0.05, y, str(inset.number), ha="right", va="top", **small)
