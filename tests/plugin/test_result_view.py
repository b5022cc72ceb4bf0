"""A result on the canvas, and the Components and Compare docks."""

from dataclasses import replace

import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QColorDialog

from napari_qhiu import core
from napari_qhiu.plugin.layers.geometry import frame_of
from tests.plugin.precision import assert_equal_but_for_rounding


def test_samples_lie_side_by_side_named_and_on_one_scale(viewer, session, dock, shown, cubes, map_of, finish):
    compare, layer, tiles = dock("Compare"), viewer.layers[shown.names[0]], session.view.tiles
    first, second = (frame_of(viewer.layers[cube.name], viewer).box for cube in cubes)
    assert (second[0] > first[1]).any()
    np.testing.assert_allclose(second[1] - second[0], np.multiply(cubes[1].shape[:2], (1, 3)))
    assert list(viewer.layers["Sample names"].text.values) == [cube.name for cube in cubes]
    assert viewer.canvas.overlays.scale_bar.visible
    assert layer.colorbar.visible
    assert np.isnan(map_of(0)[0, 0])
    assert layer.colormap.map(np.array([np.nan]))[0, 3] == 0

    finish(compare)
    compare.tissue_only.value = False
    compare.previous_button.click()
    assert layer.name == shown.names[2]
    for sample, maps in enumerate(shown.maps):
        np.testing.assert_array_equal(map_of(sample), maps[..., 2])
    assert_equal_but_for_rounding(
        compare.plot.bars.opts["width"],
        [np.nanmean(maps[..., 2]) for maps in shown.maps],
        shown.maps[0][..., 2].size,
    )
    np.testing.assert_allclose(compare.plot.intervals.opts["x"], shown.trust.mean_low[:, 2])

    layer.contrast_limits, layer.colormap = (0.05, 0.25), "green"
    assert (layer.contrast_limits, layer.colormap.name, compare.high.value) == (
        [0.05, 0.25],
        "green",
        "0.25",
    )
    compare.next_button.click()
    assert layer.contrast_limits[0] == 0
    compare.component.index = 2
    assert layer.contrast_limits == [0.05, 0.25]

    for mode, images in {"residual": shown.residual_maps, "spikes": shown.spike_maps}.items():
        compare.modes[mode].click()
        assert_equal_but_for_rounding(map_of(1), images[1])
    compare.modes["data"].click()
    assert [layer.name for layer in viewer.layers if layer.visible] == [
        "Sample names",
        *(cube.name for cube in cubes),
        "Tissue",
    ]

    compare.side_by_side.value = False
    np.testing.assert_allclose([tile.translate for tile in tiles], [cube.origin for cube in cubes], atol=1e-9)


def test_the_overlay_holds_the_chosen_components_in_their_colours(session, dock, shown, map_of):
    compare = dock("Compare")
    session.recolor(0, "#ff0000")
    session.recolor(2, "#0000ff")
    compare.modes["overlay"].click()
    compare.included.item(1).setCheckState(Qt.CheckState.Unchecked)
    picture, maps = map_of(0, "overlay"), shown.maps[0]
    used = np.isfinite(maps[..., 0])
    np.testing.assert_array_equal(picture[..., 3] == 255, used)
    assert np.corrcoef(picture[used, 0], maps[used, 0])[0, 1] > 0.99
    assert np.corrcoef(picture[used, 2], maps[used, 2])[0, 1] > 0.99
    assert np.ptp(picture[used, 1]) == 0
    assert not session.view.map.layer.visible
    assert session.view.overlay.layer.name == "Overlay: Component 1, Component 3"


@pytest.mark.parametrize("neighbour", [0, 0.9])
def test_a_peak_under_a_name_is_labelled_beside_unless_another_is_there(
    session, dock, shown, qtbot, neighbour
):
    axis, spectra = shown.wavenumbers, shown.spectra.copy()
    peak, bands = len(axis) // 8, np.arange(len(axis))
    spectra[0] = np.exp(-((bands - peak) ** 2)) + neighbour * np.exp(-((bands - 1.5 * peak) ** 2))
    names = ["hydroxyapatite, calcified", *shown.names[1:]]
    session.show_result(replace(shown, spectra=spectra, names=names))
    plot = dock("Components").plot
    plot.setFixedSize(350, plot.minimumHeight())
    qtbot.wait(20)
    assert plot.peak_labels[0].toPlainText() == f"{axis[peak]:.0f}"
    assert plot.peak_labels[0].isVisible() == (not neighbour)


def test_components_are_clicked_renamed_recoloured_and_hidden(
    viewer, session, dock, shown, drag, monkeypatch, notices, map_of
):
    components, layer = dock("Components"), session.view.map.layer
    np.testing.assert_array_equal(
        components.plot.series[shown.names[1]], [shown.wavenumbers, shown.spectra[1]]
    )
    tallest = f"{shown.wavenumbers[shown.spectra[1].argmax()]:.0f}"
    assert tallest in [label.toPlainText() for label in components.plot.peak_labels]
    assert shown.description in components.about.value

    drag(components.plot, (1000, -1.5))
    np.testing.assert_array_equal(map_of(1), shown.maps[1][..., 1])
    assert f"resamples {shown.trust.resample_agreement[1]:.3f}" in components.trust.value

    for name in ("<b>fat</b>", shown.names[0]):
        components.component_name.value = name
    assert session.result.names[1] == components.component_name.value == "<b>fat</b>"
    assert [severity for severity, _ in notices] == ["error"]
    assert components.plot.name_labels[1].toPlainText().startswith("<b>fat</b>")
    assert viewer.canvas.overlays["qhiu_caption_0"].text == "<b>fat</b>"

    monkeypatch.setattr(QColorDialog, "getColor", lambda *_: QColor("#00ff00"))
    components.color_button.click()
    np.testing.assert_allclose(layer.colormap.colors[1], (0, 1, 0, 1))
    components.show_component.value = False
    assert list(components.plot.series) == [shown.names[0], shown.names[2]]
    assert session.view.included == [True, False, True]


def test_a_result_is_applied_to_a_new_sample_and_can_be_had_back(
    viewer, session, dock, shown, add_cubes, cubes, finish, on_canvas, map_of
):
    new = replace(cubes[1], data=cubes[1].data[::-1, :9], name="new")
    add_cubes([new])
    session.tick({viewer.layers[cubes[0].name]: False})
    components = dock("Components")
    actions = components.actions_bar
    actions.apply_button.actions["As a result of their own"]()
    finish(components)
    expected = core.apply(shown, [cubes[1], new])
    np.testing.assert_array_equal(
        on_canvas(session.view.map.layer, viewer.layers["new"]), expected.maps[1][..., 0]
    )

    actions.back_button.native.menu().actions()[0].trigger()
    assert session.result.maps is shown.maps
    assert [tile.name for tile in session.view.tiles] == [cube.name for cube in cubes]
    np.testing.assert_array_equal(map_of(0), shown.maps[0][..., 0])
