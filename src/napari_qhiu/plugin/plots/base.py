"""A plot that follows napari's theme and exports itself."""

import html
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from napari import Viewer
from napari.utils.theme import get_theme
from numpy.typing import ArrayLike
from qtpy.QtCore import QBuffer, QPointF, QRectF, QSize, Qt, Signal
from qtpy.QtGui import QColor, QImage, QPainter
from qtpy.QtSvg import QSvgGenerator
from qtpy.QtWidgets import QGridLayout, QSizePolicy, QWidget

# After qtpy, so that pyqtgraph takes the same Qt binding.
import pyqtgraph as pg  # isort: skip

from ...core import QhiuError
from ...core.arrays import Array
from ...core.axis import segments
from ...io.tables import write_csv, write_file
from ..controls import MenuButton, Note, ask_save_path
from ..messages import tell

WAVENUMBER_LABEL = "Raman shift (cm⁻¹)"
# An axis that followed its numbers would make the plot jump as the cursor moves.
INTENSITY_WIDTH = 68
# These read on both themes.
GREY, BLUE, ORANGE, RED = "#8a909a", "#2f8fe8", "#f07818", "#f05a5a"
DIVERGING = ("#2166ac", "#f7f7f7", "#b2182b")
PNG_MAGNIFICATION = 3
LEAST_HEIGHT, PREFERRED_SIZE = 130, (320, 150)
# The most brightness, out of 1, that still reads on a light theme.
PALEST = 0.52


class Plot(QWidget):
    """Named series on a pyqtgraph `item`. Drawing a name again updates that series in place.

    `series` holds each one's (x, y) in true values: it is what the CSV holds, unless `table` is overridden.
    """

    restyled = Signal()
    """The theme has changed. Series drawn by `curve` and `points` follow it by themselves."""
    clicked = Signal(float, float)

    def __init__(
        self, viewer: Viewer, x_label: str, y_label: str, *, name: str, legend: bool = False
    ) -> None:
        super().__init__()
        self.viewer, self.name, self.x_label, self.y_label = viewer, name, x_label, y_label
        self.series: dict[str, tuple[Array, Array]] = {}
        self._drawn: dict[str, tuple[pg.PlotDataItem, dict[str, Any]]] = {}
        self.view = pg.PlotWidget(enableMenu=False)
        self.item = self.view.getPlotItem()
        self.item.layout.setContentsMargins(2, 6, 8, 4)
        self.legend: Any = self.item.addLegend(offset=(6, 1), verSpacing=-7) if legend else None
        for side in ("bottom", "left"):
            # Only before the axis has a label: later, this very call would scale its ticks by 1,000.
            self.item.getAxis(side).enableAutoSIPrefix(False)
        self.view.scene().sigMouseClicked.connect(self._on_click)
        self.message = Note()
        self.message.native.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.native.setStyleSheet("background: transparent; padding: 24px;")
        self.message.native.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.export_button = self._export_button()
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.view, 0, 0)
        layout.addWidget(self.message.native, 0, 0)
        layout.addWidget(
            self.export_button.native, 0, 0, Qt.AlignmentFlag.AlignBottom | Qt.AlignmentFlag.AlignRight
        )
        self.setMinimumHeight(LEAST_HEIGHT)
        self.view.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        viewer.events.theme.connect(self._restyle)
        self._restyle()

    def curve(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        color: str | None = None,
        *,
        width: float = 1,
        dashed: bool = False,
        offset: float = 0,
        stretch: float = 1,
        in_legend: bool = True,
    ) -> pg.PlotDataItem:
        """Draw a line, by default in the theme's text colour. `offset` and `stretch` act on screen alone."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        joined = np.append(np.isfinite(y[:-1] + y[1:]), False)[: len(x)]
        if self.x_label == WAVENUMBER_LABEL and len(x):
            joined[[part.stop - 1 for part in segments(x)]] = False
        drawn = self._series(name, x, y, {"color": color, "width": width, "dashed": dashed}, in_legend)
        drawn.setData(x, np.where(np.isfinite(y), stretch * y + offset, np.nan), connect=joined)
        return drawn

    def points(
        self, name: str, x: ArrayLike, y: ArrayLike, color: str | None = None, *, size: float = 8
    ) -> pg.PlotDataItem:
        x, y = np.asarray(x, float), np.asarray(y, float)
        drawn = self._series(name, x, y, {"color": color, "size": size}, True)
        drawn.setData(x, y)
        return drawn

    def text(
        self, text: str, x: float, y: float, color: str | None = None, anchor: tuple[float, float] = (0.5, 1)
    ) -> pg.TextItem:
        """Write plain text at a point. The caller redraws it on `restyled`."""
        label = pg.TextItem(text, color=self.ink(color), anchor=anchor)
        label.setPos(x, y)
        self.item.addItem(label, ignoreBounds=True)
        return label

    def keep_only(self, names: Sequence[str]) -> None:
        for name in set(self.series) - set(names):
            del self.series[name]
            self.item.removeItem(self._drawn.pop(name)[0])

    def clear(self, message: str = "") -> None:
        """Remove everything from `item`, and show a message in its place."""
        self.keep_only(())
        self.item.clear()
        self.say(message)

    def say(self, message: str) -> None:
        """Show a message in place of the plot, or the plot again if the message is empty."""
        self.message.value = message
        self.item.setVisible(not message)
        self.export_button.visible = not message

    def set_labels(self, x_label: str, y_label: str) -> None:
        self.x_label, self.y_label = x_label, y_label
        for side, label in (("bottom", x_label), ("left", y_label)):
            axis = self.item.getAxis(side)
            axis.setPen(self.faint)
            axis.setTextPen(self.foreground)
            axis.setLabel(html.escape(label), color=self.foreground)

    def ink(self, color: str | None) -> QColor:
        """Return a colour as drawn: darkened if it would be too pale for a light theme."""
        ink = QColor(color or self.foreground)
        brightness = (0.3 * ink.red() + 0.59 * ink.green() + 0.11 * ink.blue()) / 255
        return ink.darker(round(100 * brightness / PALEST)) if self._light and brightness > PALEST else ink

    def table(self) -> tuple[list[str], list[Sequence[Any]]]:
        """Return the CSV's header and rows."""
        return self.tabulate(self.series)

    def tabulate(self, series: dict[str, tuple[Array, Array]]) -> tuple[list[str], list[Sequence[Any]]]:
        """Give each series a column if they share their x, or else each point a row."""
        xs = [x for x, _ in series.values()]
        if xs and all(np.array_equal(x, xs[0]) for x in xs):
            return [self.x_label, *series], np.column_stack(
                [xs[0], *(y for _, y in series.values())]
            ).tolist()
        rows: list[Sequence[Any]] = [
            (name, float(x), float(y))
            for name, points in series.items()
            for x, y in zip(*points, strict=True)
        ]
        return ["Series", self.x_label, self.y_label], rows

    def export(self, path: Path | str) -> None:
        """Save as CSV, PNG or SVG, according to the suffix."""
        path = Path(path)
        suffix = path.suffix.lower()
        if suffix == ".csv":
            write_csv(path, *self.table())
        elif suffix in (".png", ".svg"):
            write_file(path, self._picture(suffix))
        else:
            raise QhiuError(
                f"{path.name}: a plot is saved as .csv, .png or .svg. End the name in one of them."
            )

    def _picture(self, suffix: str) -> bytes:
        size = self.view.viewport().size()
        buffer = QBuffer()
        buffer.open(QBuffer.OpenModeFlag.WriteOnly)
        device: Any
        if suffix == ".png":
            device = QImage(size * PNG_MAGNIFICATION, QImage.Format.Format_RGB32)
            device.setDevicePixelRatio(PNG_MAGNIFICATION)
        else:
            device = QSvgGenerator()
            device.setOutputDevice(buffer)
            device.setSize(size)
            device.setViewBox(QRectF(0, 0, size.width(), size.height()))
            device.setResolution(self.logicalDpiX())
            device.setTitle(self.name)
        area = QRectF(0, 0, size.width(), size.height())
        parts = [part for part in self.view.scene().items() if hasattr(part, "setExportMode")]
        for part in parts:
            part.setExportMode(True, {"antialias": True})
        painter = QPainter(device)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(area, QColor(self.background))
        self.view.scene().render(
            painter, area, self.view.mapToScene(self.view.viewport().rect()).boundingRect()
        )
        painter.end()
        for part in parts:
            part.setExportMode(False)
        if suffix == ".png":
            device.save(buffer, "PNG")
        return bytes(buffer.data().data())

    def sizeHint(self) -> QSize:
        return QSize(*PREFERRED_SIZE)

    def _series(
        self, name: str, x: Array, y: Array, style: dict[str, Any], in_legend: bool
    ) -> pg.PlotDataItem:
        self.say("")
        self.series[name] = (x, y)
        drawn, old_style = self._drawn.get(name, (None, None))
        if drawn is None:
            drawn = pg.PlotDataItem(name=html.escape(name) if in_legend else None, antialias=True)
            self.item.addItem(drawn)
        self._drawn[name] = (drawn, style)
        if style != old_style:
            self._paint(drawn, style)
        return drawn

    def _paint(self, drawn: pg.PlotDataItem, style: dict[str, Any]) -> None:
        ink = self.ink(style["color"])
        if "size" in style:
            drawn.setPen(None)
            drawn.setSymbol("o")
            drawn.setSymbolPen(None)
            drawn.setSymbolSize(style["size"])
            drawn.setSymbolBrush(ink)
        else:
            line = Qt.PenStyle.DashLine if style["dashed"] else Qt.PenStyle.SolidLine
            drawn.setPen(pg.mkPen(ink, width=style["width"], style=line))

    def _restyle(self) -> None:
        theme = get_theme(self.viewer.theme)
        self._light = theme.type == "light"
        self.foreground, self.background, self.faint = (
            QColor(*color.as_rgb_tuple()[:3]).name()
            for color in (theme.text, theme.background, theme.secondary)
        )
        self.view.setBackground(self.background)
        self.set_labels(self.x_label, self.y_label)
        if self.legend is not None:
            self.legend.setLabelTextColor(self.foreground)
            for _, label in self.legend.items:
                label.setText(label.text, color=self.foreground)
        for drawn, style in self._drawn.values():
            self._paint(drawn, style)
        self.restyled.emit()

    def _on_click(self, event: Any) -> None:
        box = self.item.getViewBox()
        if event.button() == Qt.MouseButton.LeftButton and box.sceneBoundingRect().contains(event.scenePos()):
            point: QPointF = box.mapSceneToView(event.scenePos())
            self.clicked.emit(point.x(), point.y())

    def _export_button(self) -> MenuButton:
        kinds = {f"{suffix.upper()}…": partial(self._ask_export, suffix) for suffix in ("csv", "png", "svg")}
        button = MenuButton("Export", kinds, "Save this plot's numbers as CSV, or its picture as PNG or SVG.")
        button.native.setStyleSheet(
            "QPushButton { padding: 1px 6px; } QPushButton::menu-indicator { width: 0; }"
        )
        return button

    def _ask_export(self, suffix: str) -> None:
        if path := ask_save_path(self, "Export the plot", f"{self.name}.{suffix}", f"*.{suffix}"):
            self.export(path)
            tell(f"Saved {path}")
