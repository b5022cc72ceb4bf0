"""The Spectra dock."""

import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QColorDialog, QOpenGLWidget
from scipy.integrate import trapezoid

from napari_qhiu import core, io
from napari_qhiu.plugin.layers.outlines import color_of, start_drawing
from napari_qhiu.plugin.widgets.docks import open_named
from tests.plugin.precision import assert_equal_but_for_rounding
from tests.true_results import result_of

DRAWN = True


def test_the_cursor_pins_and_regions_find_their_sample(viewer, dock, add_cubes, cubes, finish, world, qtbot):
    sources = add_cubes(cubes)
    spectra = dock("Spectra")
    for layer, cube in zip(sources, cubes, strict=True):
        viewer.cursor.position = world(layer, 3.4, 6.6)
        finish(spectra)
        np.testing.assert_array_equal(spectra.plot.series["Cursor"], [cube.wavenumbers, cube.data[3, 7]])

    # A real click, in the middle of the canvas, on which the camera has put a known pixel.
    viewer.scene.camera.center = world(sources[1], 5, 2)
    canvas = spectra.native.window().findChild(QOpenGLWidget)
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=QPoint(canvas.width() // 2, canvas.height() // 2))
    finish(spectra)
    pinned = f"{cubes[1].name} (5, 2)"
    np.testing.assert_array_equal(spectra.plot.series[pinned][1], cubes[1].data[5, 2])
    np.testing.assert_allclose(viewer.layers["Pinned pixels"].data, [world(sources[1], 5, 2)[1:]])

    spectra.regions.draw()
    spectra.regions.value.add_rectangles(
        np.array([world(sources[1], 0.5, 1.5), world(sources[1], 4.5, 4.5)])[:, 1:]
    )
    qtbot.waitUntil(lambda: bool(spectra.plot.groups["regions"]), timeout=30_000)
    (region,), pixels = spectra.plot.groups["regions"], cubes[1].data[1:5, 2:5].astype(float)
    np.testing.assert_allclose(
        [region.values, region.spread], [pixels.mean(axis=(0, 1)), pixels.std(axis=(0, 1))]
    )

    viewer.layers.remove(sources[1])
    qtbot.waitUntil(lambda: not {pinned, region.name} & set(spectra.plot.series), timeout=30_000)


def test_the_marker_is_the_slider_and_an_interval_a_band_image(viewer, dock, add_cubes, finish, drag, qtbot):
    axis = 500 + np.arange(40.0) ** 2
    data = np.random.default_rng(0).random((4, 5, 40))
    add_cubes([core.Cube(data, axis, "uneven")])
    spectra = dock("Spectra")
    viewer.cursor.position = (0, 1, 1)
    finish(spectra)
    viewer.dims.set_point(0, 30)
    assert spectra.plot.marker.value() == 1400
    assert "1400.0 cm⁻¹" in viewer.canvas.overlays["qhiu_caption_0"].text
    drag(spectra.plot, (1400, 0.5), (905, 0.5))
    assert viewer.dims.point[0] == 20

    drag(spectra.plot, (1100, 0.5), (1550, 0.5))
    measure = open_named(viewer, "Measure")
    finish(measure)
    assert [float(measure.band_from.value), float(measure.band_to.value)] == pytest.approx(
        [1100, 1550], abs=5
    )
    measure.above_baseline.value = False
    spectra.plot.interval.setRegion((500, 509))
    finish(measure)
    assert len(viewer.layers) == 2
    np.testing.assert_allclose(viewer.layers[-1].data, trapezoid(data[..., :4], axis[:4]), rtol=1e-6)
    viewer.dims.set_point(0, 3)
    assert len(viewer.layers) == 1


def test_a_result_shows_data_fit_shares_and_residual(viewer, session, dock, shown, finish, world, tmp_path):
    spectra, layer = dock("Spectra"), session.view.tiles[1]
    viewer.cursor.position = world(layer, 8, 3)
    finish(spectra)
    plotted = {name: values for name, (_, values) in spectra.plot.series.items()}
    amounts = shown.maps[1][8, 3]
    assert_equal_but_for_rounding(plotted["Data"], shown.fitted[1].data[8, 3], len(shown.wavenumbers))
    assert_equal_but_for_rounding(plotted["Fit"], amounts @ shown.spectra, len(amounts))
    assert_equal_but_for_rounding(plotted[shown.names[2]], amounts[2] * shown.spectra[2])
    assert np.sqrt(np.mean(plotted["Residual"] ** 2)) == pytest.approx(shown.residual_maps[1][8, 3], rel=1e-2)

    session.show_result(io.load_result(io.save_result(shown, tmp_path / "result")))
    finish(spectra)
    assert list(spectra.plot.series) == ["Data", "Fit", "Residual", *shown.names]
    left = np.sqrt(np.mean(spectra.plot.series["Residual"][1] ** 2))
    assert left == pytest.approx(shown.samples[1].noise, rel=0.4), "more is left than the noise"
    assert "reopened" in spectra.where.value


def test_each_region_has_a_name_and_a_colour_of_its_own(viewer, session, dock, qtbot, monkeypatch):
    session.show_result(result_of([np.ones((8, 8, 2))]))
    regions, spectra = dock("Co-localisation").regions, dock("Spectra")
    first, second = start_drawing(viewer, "first"), start_drawing(viewer, "second")
    viewer.layers.remove(first)
    third = viewer.add_shapes(ndim=2, units=second.units)
    session.tidy()
    for layer in (second, third):
        layer.add_rectangles([[1, 1], [7, 7]])
    assert color_of(third) not in (color_of(second), "#777777")

    regions.list.setCurrentRow(1)
    regions.list.item(1).setText("wall")
    monkeypatch.setattr(QColorDialog, "getColor", lambda *_: QColor("#123456"))
    regions.color_button.click()
    spectra.all_regions.value = True
    qtbot.waitUntil(lambda: len(spectra.plot.groups["regions"]) == 2, timeout=30_000)
    plotted = [(curve.name.split()[0], curve.color) for curve in spectra.plot.groups["regions"]]
    saved = [(one.name, one.color) for one in session.snapshot().annotations.regions]
    assert plotted == saved == [("second", color_of(second)), ("wall", "#123456")]
