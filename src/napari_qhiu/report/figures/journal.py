"""The figure for a journal. It is laid out in inches at its printed size, so its type keeps its size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...core.findings.measures import is_scan, scan_profile
from ...core.result import Result
from ..colors import default_colors, rgb
from ..layouts import round_length
from ..tissue import bare_pixels
from .canvas import INK, SHIFT, add_drawing, add_image, label, plot_spectrum
from .looks import BARE
from .map_rows import LETTER, LINE, Cell, MapRows, outline
from .panels import Key, Panel, photo_panel

SMALL, LARGE = 6, 7
_MARGIN, _TITLE, _AXIS, _BAR = 0.06, 0.17, 0.3, 0.5
# Maps shrink until the figure is no taller than a page, or than this many times its width.
_PAGE, _TALLEST = 9.2, 1.3
_LEAST_SIDE, _USUAL_SIDE, _MOST_SIDE = 0.1, 0.45, 2.5
# A figure narrower than this has its spectra beneath the maps.
_LEAST_BESIDE, _SPECTRUM = 4.5, 0.45
# An entry of a key is at least so wide, with so much before its name.
_LEAST_KEY, _SWATCH = 1.55, 0.22


class JournalFigure:
    def __init__(
        self,
        result: Result,
        samples: Sequence[int],
        panels: Sequence[Panel],
        width: float,
        dpi: float,
        *,
        spectra: bool = True,
        regions: bool = True,
        photos: bool = True,
        tissue: bool = True,
    ) -> None:
        self.result, self.samples, self.panels, self.width, self.dpi = result, samples, panels, width, dpi
        # Of a sample's photos, the last that was placed counts.
        self.photos = {
            one.sample: one
            for one in result.annotations.photos
            if photos and one.sample in samples and _is_field(result, one.sample)
        }
        if 2 * len(self.photos) >= len(samples):
            self.panels = [photo_panel(result, self.photos), *panels]
        bare = bare_pixels(result) if tissue and any(one.has_values for one in panels) else []
        self.bare = {index: bare[index] for index in samples if bare and bare[index].any()}
        self.spectra = spectra and any(key.spectrum is not None for one in panels for key in one.keys)
        self.scans = all(is_scan(result, index) for index in samples)
        self.regions = [
            region
            for region in result.annotations.regions
            if regions and any(region.masks[index] is not None for index in samples)
        ]
        self.beside = self.spectra and width >= _LEAST_BESIDE
        self.left = _MARGIN + (0.25 * width + 0.12) * self.beside
        self.room = width - self.left - _BAR - _MARGIN
        names = [one.name for one in self.regions] + [key.name for one in panels for key in one.listed]
        longest = max(map(len, names), default=0) + 1
        self.key_width = min(max(_LEAST_KEY, _SWATCH + LETTER * longest), width - 2 * _MARGIN)
        self.key_columns = max(int((width - 2 * _MARGIN) / self.key_width), 1)
        self.rows = self._best_rows()

    def _best_rows(self) -> MapRows:
        """The largest maps that fit a page, unless slightly smaller ones save whole rows."""
        most = max(int(self.room / _LEAST_SIDE), 1)
        first, tried = max(min(len(self.samples), int(self.room / _USUAL_SIDE)), 1), []
        page = max(_PAGE, _TALLEST * self.width)
        for columns in range(first, max(min(most, len(self.samples)), first) + 1):
            side = min(self.room / (1.05 * columns), _MOST_SIDE)
            self.rows = MapRows(self.result, self.samples, self.room, side)
            tried.append((self.height, self.rows))
            if sum(height <= page for height, _ in tried) == 3:
                break
        least = min(height for height, _ in tried)
        return next(rows for height, rows in tried if height <= max(min(page, 1.2 * least), 1.02 * least))

    @property
    def height(self) -> float:
        foot = 1.5 * LINE + LINE * np.ceil((len(self.regions) + bool(self.bare)) / self.key_columns)
        return float(2 * _MARGIN + sum(sum(self._heights(row)) for row in range(len(self.panels))) + foot)

    def _skipped(self, row: int) -> float:
        """Samples in a single row are named once, above the first panel."""
        return self.rows.cells[0].top if row and self.rows.one_row else 0.0

    def _is_plot(self, row: int) -> bool:
        return self.scans and self.panels[row].has_values

    def _heights(self, row: int) -> tuple[float, float, float, float]:
        """Of a panel's title, maps, spectra beneath them, and list of keys."""
        panel = self.panels[row]
        curves = sum(key.spectrum is not None for key in panel.keys) * self.spectra
        plot = (max(_SPECTRUM, 0.2 * curves) + _AXIS) * bool(curves)
        maps = 1.3 if self._is_plot(row) else max(self.rows.height - self._skipped(row), 0.7)
        listed = np.ceil(len(panel.listed) / self.key_columns) * LINE * (2.2 if panel.has_values else 1.1)
        return _TITLE, max(maps, plot * self.beside), plot * (not self.beside), listed + 0.04

    def draw(self) -> Figure:
        self.figure = Figure(figsize=(self.width, self.height))
        self.page = add_drawing(self.figure, 0, 0)
        top = _MARGIN
        for row, panel in enumerate(self.panels):
            title, maps, beneath, listed = self._heights(row)
            self._text(_MARGIN, top + title / 2, panel.title, self.width / 1.4, size=LARGE, weight="bold")
            top += title
            if self._is_plot(row):
                self._profiles(panel, top)
            else:
                self._maps(row, top - self._skipped(row))
            if panel.listed:
                self._list(panel.listed, top + maps + beneath)
            elif panel.keys and not self._is_plot(row):
                start = top + self.rows.cells[0].top - self._skipped(row)
                start = min(start, top + maps - 0.7)
                self._bar(panel.keys[0], start, min(top + maps - start - 0.04, 1.2))
            if self.beside:
                self._spectra(
                    panel, top, 0.25 * self.width, min(maps, max(1.3, 0.3 * len(panel.keys) + _AXIS))
                )
            elif self.spectra:
                self._spectra(panel, top + maps, self.width - 2 * _MARGIN - 0.1, beneath)
            top += maps + beneath + listed
        self._foot(top)
        return self.figure

    def _text(self, x: float, y: float, text: str, room: float = 9, **style: Any) -> None:
        fitting = label(text, max(int(room / LETTER), 5))
        self.page.text(x, y, fitting, **{"size": SMALL, "va": "center", "color": INK, **style})

    def _axes(self, left: float, top: float, width: float, height: float, x: str) -> Axes:
        whole = self.figure.get_figheight()
        axes = self.figure.add_axes(
            (left / self.width, 1 - (top + height) / whole, width / self.width, height / whole)
        )
        axes.tick_params(labelsize=SMALL, length=2, pad=1.5, width=0.5)
        axes.spines[:].set_linewidth(0.5)
        axes.xaxis.set_major_locator(MaxNLocator(max(int(2.2 * width), 3), steps=[1, 2, 4, 5, 10]))
        axes.set_xlabel(x, size=SMALL, labelpad=1.5)
        axes.patch.set_visible(False)
        return axes

    def _maps(self, row: int, top: float) -> None:
        rows, left, panel = self.rows, self.left, self.panels[row]
        pictures = {index: panel.paint(index, self.bare.get(index)) for index in self.samples}
        picture = rows.picture(pictures, self.dpi, self.photos, panel.opacity)
        add_image(self.page, picture, left, top, picture.shape[1] / self.dpi, picture.shape[0] / self.dpi)
        if not self._skipped(row):
            for name, start, stop, level in rows.headings:
                room = stop - start if rows.one_row else self.room
                self._text(left + start, top + level - 0.55 * LINE, name, room / 1.15, size=LARGE)
                self.page.plot([left + start, left + stop], [top + level] * 2, color=INK, linewidth=0.4)
            for cell in rows.cells if rows.named else ():
                self._text(left + cell.left, top + cell.top - LINE / 2, rows.names[cell.sample], rows.pitch)
        for cell in rows.cells if rows.named and not rows.to_scale else ():
            self._scale_bar(cell, left + cell.left, top + cell.top + cell.height + LINE / 2, cell.width / 3)
        for region in self.regions:
            edges = [
                outline(mask, cell) + np.array([left, top])
                for cell in rows.cells
                if (mask := region.masks[cell.sample]) is not None
                and self.result.samples[cell.sample].positions is None
            ]
            if edges:
                # One path with breaks, which an editor selects as one object.
                path = np.pad(np.concatenate(edges), ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
                lines = LineCollection(
                    [path.reshape(-1, 2)], colors=region.color or "white", capstyle="projecting"
                )
                lines.set_linewidth(float(np.clip(0.7 * rows.pitch, 0.1, 0.7)))
                self.page.add_collection(lines, autolim=False)

    def _scale_bar(self, cell: Cell, x: float, y: float, longest: float) -> None:
        length = round_length(longest / cell.scale)
        self.page.plot([x, x + length * cell.scale], [y, y], color=INK, linewidth=2, solid_capstyle="butt")
        self._text(x + length * cell.scale + 0.03, y, f"{length:g} {self.rows.maps[cell.sample].unit}")

    def _bar(self, key: Key, top: float, height: float) -> None:
        assert key.scale is not None
        left = self.left + self.rows.width + 0.06
        low, high = key.scale.ends(key.images[index] for index in self.samples)
        self._text(left, top + LINE / 3, high)
        self._text(left, top + height - LINE / 3, low)
        add_image(self.page, key.scale.bar[::-1, None], left, top + 0.8 * LINE, 0.08, height - 1.6 * LINE)
        beyond = (
            0.16 if height > LETTER * len(key.name) + 1.6 * LINE else LETTER * max(len(low), len(high)) + 0.09
        )
        self._text(
            min(left + beyond, self.width - 0.06), top + height / 2, key.name, rotation=90, ha="center"
        )

    def _list(self, keys: Sequence[Key], top: float) -> None:
        pitch = (self.width - 2 * _MARGIN) / min(self.key_columns, len(keys))
        for index, key in enumerate(keys):
            row, column = divmod(index, self.key_columns)
            x, y = _MARGIN + column * pitch, top + row * LINE * (2.2 if key.scale else 1.1) + LINE / 2
            if key.scale is None:
                add_image(self.page, rgb(key.color)[None, None], x, y - 0.04, 0.08, 0.08)
                self._text(x + 0.11, y, key.name, pitch - 0.11)
            else:
                low, high = key.scale.ends(key.images[sample] for sample in self.samples)
                start = x + LETTER * len(low) + 0.04
                self._text(x, y, key.name, pitch)
                self._text(x, y + LINE, low)
                add_image(self.page, key.scale.bar[None], start, y + LINE - 0.035, 0.7, 0.07)
                self._text(start + 0.73, y + LINE, high)

    def _spectra(self, panel: Panel, top: float, width: float, height: float) -> None:
        curves = [(key.spectrum, key.color) for key in panel.keys if key.spectrum is not None]
        if not curves:
            return
        axes = self._axes(_MARGIN + 0.12, top, width - 0.12, height - _AXIS, SHIFT)
        for place, (spectrum, color) in enumerate(curves):
            heights = spectrum / (np.nan_to_num(spectrum).max() or 1) - place
            plot_spectrum(axes, self.result.wavenumbers, heights, color=color, linewidth=0.6)
        axes.set_yticks([])
        axes.set_ylabel("Intensity" if len(curves) == 1 else "Scaled", size=SMALL, labelpad=1.5)

    def _profiles(self, panel: Panel, top: float) -> None:
        """Line scans and depth series are curves: a strip one pixel high would show little."""
        profiles = [scan_profile(self.result, index) for index in self.samples]
        titles = " or ".join(dict.fromkeys(f"{one.along} ({one.unit})" for one in profiles))
        axes = self._axes(self.left + 0.45, top, self.room + _BAR - 0.5, 1.3 - _AXIS, titles)
        for key in panel.keys:
            own = (
                [key.color] * len(profiles)
                if len(panel.keys) > 1 or len(profiles) == 1
                else default_colors(len(profiles))
            )
            for index, profile, color in zip(self.samples, profiles, own, strict=True):
                values = key.images[index].ravel()
                # A point between two gaps is on no line.
                style = ".-" if np.isnan(values).any() else "-"
                axes.plot(profile.distances, values, style, color=color, linewidth=0.7, markersize=3)
        axes.set_ylabel(
            panel.keys[0].name if len(panel.keys) == 1 else "Concentration", size=SMALL, labelpad=1.5
        )
        if len(panel.keys) == 1 and 1 < len(profiles) <= 8:
            names = [label(self.result.samples[index].name) for index in self.samples]
            axes.legend(list(axes.lines), names, fontsize=SMALL, ncols=2, loc="upper right")

    def _foot(self, top: float) -> None:
        rows, y = self.rows, top + LINE / 2
        if all(map(self._is_plot, range(len(self.panels)))):
            return
        if rows.to_scale:
            self._scale_bar(rows.cells[0], self.left, y, max(rows.pitch / 2, 0.25))
        elif not rows.named:
            self._text(self.left, y, "The maps are not to one scale.")

        def entry(index: int, name: str) -> tuple[float, float]:
            row, column = divmod(index, self.key_columns)
            x, level = _MARGIN + column * self.key_width, y + LINE * (1.1 + row)
            self._text(x + _SWATCH, level, name, self.key_width - _SWATCH)
            return x, level

        for index, region in enumerate(self.regions):
            x, level = entry(index, region.name)
            for color, thickness in ((INK, 4), (region.color or "white", 1)):
                self.page.plot([x + 0.03, x + 0.15], [level] * 2, color=color, linewidth=thickness)
        if self.bare:
            x, level = entry(len(self.regions), "Not tissue")
            add_image(self.page, np.linspace(*BARE)[None, :, None].repeat(3, 2), x, level - 0.03, 0.18, 0.06)


def _is_field(result: Result, sample: int) -> bool:
    """Whether a sample's pixels cover an area, which a photo can show."""
    return result.samples[sample].positions is None and not is_scan(result, sample)
