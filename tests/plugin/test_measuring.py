"""The Measure dock. test_tutorial.py takes its classes, ratios and figure from end to end."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy.integrate import trapezoid

from napari_qhiu import core
from napari_qhiu.core.annotations import Measurement
from napari_qhiu.plugin.layers.cubes import add_cubes, cube_layer_data
from napari_qhiu.plugin.layers.geometry import placement
from napari_qhiu.plugin.layers.outlines import start_drawing
from napari_qhiu.plugin.widgets.base import open_docks
from napari_qhiu.plugin.widgets.docks import open_result_docks
from napari_qhiu.plugin.widgets.slices import SliceBar
from tests.true_results import result_of


def slopes(*shapes):
    """C1 is 1 more than the column, and C2 than the row. Pixels are 2 µm."""
    return result_of([np.dstack(np.indices(shape)[::-1]) + 1.0 for shape in shapes])


def test_a_drawn_line_gives_its_sample_in_micrometres(session, dock, qtbot, choose_file, tmp_path):
    session.show_result(slopes((8, 8), (8, 9)))
    measure = dock("Measure")
    measure.choose(measure.profile)
    measure.profile.draw()
    session.viewer.layers["Profile lines"].add_lines(session.view.frames[1].to_world([(1, 2), (4, 6)]))
    qtbot.waitUntil(lambda: bool(measure.profile.plot.series))
    assert measure.profile_along.value == "Line 1 on S1"
    expected = [np.linspace(0, 10, 6), np.linspace(3, 7, 6)]
    np.testing.assert_allclose(measure.profile.plot.series["C1"], expected, atol=1e-4)
    choose_file(tmp_path / "line.csv")
    measure.profile.save_table(measure.profile.profile, "profile")
    rows = list(csv.DictReader((tmp_path / "line.csv").read_text("utf-8-sig").splitlines()))
    assert float(rows[-1]["C2"]) == pytest.approx(5, abs=1e-4)


def test_a_depth_series_opens_as_a_plot(viewer, session, dock, qtbot):
    result = slopes((1, 4))
    result.maps[0][0, 1] = np.nan
    session.show_result(replace(result, samples=[replace(result.samples[0], scan="depth", origin=(0, -3))]))
    open_result_docks(viewer)
    qtbot.waitUntil(lambda: not session.turns.busy, timeout=30_000)
    plot = open_docks(viewer)[-1].profile.plot
    assert plot.x_label == "Depth (µm)"
    np.testing.assert_array_equal(plot.series["C1"], [[-3, -1, 1, 3], [1, np.nan, 3, 4]])
    assert all(curve.opts["symbol"] for curve in plot.item.listDataItems()), "the lone first point is unseen"


def test_the_z_slider_chooses_the_slice_that_is_seen_pointed_at_and_drawn_on(
    viewer, session, dock, map_of, on_canvas
):
    result = result_of([np.full((6, 6, 2), value) for value in (1.0, 2.0, 3.0, 4.0)])
    volumes = [("cell", 5), ("cell", -5), ("cell", 0), None]
    cubes = [
        core.Cube(maps @ result.spectra, result.wavenumbers, one.name, (2, 2), metadata={"volume": volume})
        for maps, one, volume in zip(result.maps, result.samples, volumes, strict=True)
    ]
    tiles = add_cubes(viewer, [cube_layer_data(cube) for cube in cubes])
    compare, view = dock("Compare"), session.view
    session.tidy()
    bar = compare.native.window().findChild(SliceBar)
    bar.slider.setValue(2)
    np.testing.assert_allclose(on_canvas(viewer.layers["Raw data"], tiles[1], 7), cubes[0].data[..., 7], 1e-6)

    session.show_result(result, tiles)
    shapes, spot = start_drawing(viewer), view.frames[0].to_world((3, 3))
    labels = viewer.add_labels(np.zeros((6, 6), int), **placement(view.tiles[0]))
    labels.brush_size = 1
    for position, sample in ((2, 0), (0, 1), (1, 2)):
        bar.slider.setValue(position)
        assert (
            view.pixel_at(spot) == (sample, 3, 3) and map_of(0)[3, 3] == sample + 1 and map_of(3)[3, 3] == 4
        )
        assert list(viewer.layers["Sample names"].text.values) == [f"S{sample}", "S3"]
        shapes.add_rectangles(view.frames[0].to_world([[0.5, 0.5], [1.5, 1.5 + sample]]))
        labels.paint(labels.world_to_data(spot), sample + 1)
    compare.sample.value = 1
    assert bar.slider.value() == 0 and (shapes.edge_color[:, 3] == 1).tolist() == [False, True, False]
    labels.undo()  # the last stroke was on another slice

    for spread in (False, True, False):
        bar.spread.setChecked(spread)
        assert len({tuple(frame.origin) for frame in view.frames}) == 2 + 2 * spread
        drawn, *painted = session.snapshot().annotations.regions
        assert [mask if mask is None else mask.sum() for mask in drawn.masks] == [1, 2, 3, None]
        assert [[mask.any() for mask in one.masks] for one in painted] == np.eye(3, 4).tolist()
    # Data that are found later do not clash with the names of their own maps.
    viewer.layers.remove("Raw data")
    assert add_cubes(viewer, [cube_layer_data(cubes[0])])[0].name == "S0"
    viewer.layers.clear()
    session.tidy()
    assert bar.isHidden()


def test_clicked_pairs_lay_an_image_under_its_sample(viewer, session, dock, qtbot, tmp_path):
    session.show_result(slopes((8, 8), (8, 9)))
    Image.new("RGB", (50, 60)).save(tmp_path / "stain.png")
    measure = dock("Measure")
    tool, frame = measure.image, session.view.frames[1]
    measure.choose(tool)
    tool.open(tmp_path / "stain.png")
    # The image is turned by a quarter, and has five pixels to one of the map.
    for y, x in ((1, 1), (6, 2), (3, 7)):
        assert not tool.place_button.enabled
        tool.plot.clicked.emit(45 - 5 * y, 10 + 5 * x)
        tool.mark_map(session.view.frames[0].to_world((1, 1)) if y > 1 else (1e6, 1e6))
        tool.mark_map(frame.to_world((y, x)))
    tool.place_button.click()
    (photo,) = session.result.annotations.photos
    assert photo.sample == 1 and "Marked places" not in viewer.layers
    np.testing.assert_allclose(viewer.layers["stain"].data_to_world((30, 20)), frame.to_world((5, 4)))
    assert session.view.map.layer.opacity < 1


def test_a_band_map_takes_typed_limits_and_keeps_its_scale(
    viewer, session, dock, shown, cubes, finish, notices
):
    measure = dock("Measure")
    measure.choose(measure.maps)
    measure.update(map_kind="Band area", band_source="raw data", above_baseline=False, band_from="x")
    measure.maps.make_button.click()
    assert "must be numbers" in notices[-1][1]
    axis = cubes[1].axis
    measure.update(band_from=str(axis[40]), band_to=str(axis[50]))
    measure.maps.make_button.click()
    finish(measure)
    (band,) = session.result.annotations.measurements
    np.testing.assert_allclose(band.maps[1], trapezoid(cubes[1].data[..., 40:51], axis[40:51]), rtol=1e-5)
    assert np.isnan(band.maps[0][0, 0]) and session.snapshot().annotations.measurements[0].scale is None
    viewer.layers[band.name].contrast_limits = (1, 2)
    assert session.snapshot().annotations.measurements[0].scale == (1, 2)
    measure.maps.remove_map()
    assert band.name not in viewer.layers


def test_a_note_on_a_map_in_groups_has_the_map_s_name(session, dock, finish):
    result = slopes((4, 6), (4, 6))
    ratio = Measurement("lipid to protein", [np.ones((4, 6)), np.full((4, 6), 2.0)])
    samples = [replace(one, group=group) for one, group in zip(result.samples, "ab", strict=True)]
    session.show_result(replace(result, samples=samples, annotations=core.Annotations(measurements=(ratio,))))
    groups = dock("Groups")
    groups.use_measurement(ratio.name)
    finish(groups)
    (contrast,) = groups.comparison.contrasts
    assert contrast.note and groups.notes.value.startswith(f"lipid to protein: {contrast.note}")


def test_typed_thresholds_make_the_classes(session, dock, finish):
    session.show_result(slopes((4, 6)))
    measure = dock("Measure")
    measure.update(classes_by="C1", thresholds="1,5 4.5")
    measure.classes.find_button.click()
    finish(measure)
    session.tidy()
    assert session.result.annotations.classes.labels[0][0].tolist() == [1, 2, 2, 2, 3, 3]
    assert session.viewer.canvas.overlays["qhiu_caption_0"].text == "Classes, over"
    assert [measure.classes.table.item(line, 1).text() for line in range(3)] == ["16.0", "48.0", "32.0"]
    with pytest.raises(core.QhiuError, match="name of its own"):
        measure.classes.rename(0, "C1 over 4.5")
