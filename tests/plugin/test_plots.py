"""What every plot shares, and that names stay text."""

import csv
from xml.etree import ElementTree

import numpy as np
import pytest
from qtpy.QtGui import QColor, QImage, QTextDocument
from qtpy.QtWidgets import QLabel

from napari_qhiu import core
from napari_qhiu.plugin import messages
from napari_qhiu.plugin.plots.base import WAVENUMBER_LABEL, Plot

NAME = "=1+1 <img src=x> & <b>co</b>"


@pytest.fixture
def plot(viewer, qtbot):
    plot = Plot(viewer, WAVENUMBER_LABEL, "Intensity", name="test", legend=True)
    qtbot.addWidget(plot)
    plot.resize(300, 200)
    plot.show()
    plot.curve(NAME, [1, 2, 3, 50, 51], [4, 5, 6, 7, 8], "#ff0000", offset=100, width=3)
    qtbot.waitExposed(plot)
    qtbot.wait(1)
    return plot


def test_a_plot_exports_its_true_values_and_its_picture(plot, tmp_path):
    for suffix in ("csv", "png", "svg"):
        plot.export(tmp_path / f"plot.{suffix}")
    header, *rows = csv.reader((tmp_path / "plot.csv").read_text("utf-8-sig").splitlines())
    assert header == [WAVENUMBER_LABEL, f"'{NAME}"]
    np.testing.assert_array_equal(np.array(rows, float).T, [[1, 2, 3, 50, 51], [4, 5, 6, 7, 8]])

    picture = QImage(str(tmp_path / "plot.png"))
    assert picture.width() == 3 * plot.view.viewport().width()
    columns = {
        x for x in range(0, 900, 3) for y in range(150, 500, 3) if picture.pixelColor(x, y) == QColor("red")
    }
    assert columns
    assert not columns & set(range(400, 600)), "no line crosses the gap between intervals"

    drawing = ElementTree.parse(tmp_path / "plot.svg").getroot()
    assert NAME in "".join(drawing.itertext())
    assert any(part.get("stroke") == "#ff0000" for part in drawing.iter())
    with pytest.raises(core.QhiuError, match=r"\.svg"):
        plot.export(tmp_path / "plot.doc")


def test_a_plot_follows_the_theme(viewer, plot):
    line = plot.curve("plain", [1, 2], [1, 2])
    plot.item.setYRange(0, 0.2)
    dark = line.opts["pen"].color().lightness(), plot.view.backgroundBrush().color().lightness()
    viewer.theme = "light"
    light = line.opts["pen"].color().lightness(), plot.view.backgroundBrush().color().lightness()
    assert dark[0] > dark[1]
    assert light[0] < light[1]
    axis = plot.item.getAxis("left")
    assert axis.tickStrings([0.1], axis.autoSIPrefixScale * axis.scale, 0.1) == ["0.1"]


def test_names_stay_text_in_tooltips_and_notifications(viewer, notices):
    document = QTextDocument()
    document.setHtml(messages.tooltip(NAME))
    assert document.toPlainText() == NAME
    with messages.errors_shown():
        raise core.QhiuError("<h1>sample</h1>")
    assert QLabel(notices[0][1]).sizeHint().height() == QLabel("sample").sizeHint().height()
