"""A study in the viewer: its folder, its table and its duplicates."""

import numpy as np
from napari.utils.notifications import notification_manager
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QPlainTextEdit

from napari_qhiu import core
from napari_qhiu.io.study import open_study
from napari_qhiu.plugin.layers.cubes import band_shown, cube_of
from napari_qhiu.plugin.messages import warn
from napari_qhiu.plugin.widgets.sample_rows import NAMES
from tests.io.cohort import AXIS, save_cohort, save_list, smooth_map


def type_in(table, line, column, text):
    return table.model.setData(table.model.index(line, NAMES.index(column)), text)


def test_a_dropped_folder_is_edited_saved_and_loaded(
    viewer, session, dock, notices, choose_file, qtbot, tmp_path
):
    maps = save_cohort(tmp_path / "study")
    layers = viewer.open(tmp_path / "study", plugin="napari-qhiu")
    (copy,) = viewer.open(tmp_path / "study/Treated_02/cell_12x9.npz", plugin="napari-qhiu")
    qtbot.waitUntil(lambda: copy in session.unticked)
    table = dock("Samples")
    assert "4 samples, 2 groups (Control, Treated), 4 subjects" in table.summary.value
    assert not table.model.data(table.model.index(0, 0), Qt.ItemDataRole.DecorationRole).isNull()

    assert not type_in(table, 0, "rows", "7") and "108 spectra" in notices[-1][1]
    assert type_in(table, 0, "rows", "6") and type_in(table, 0, "sample", "first")
    table.table.selectColumn(NAMES.index("pixel size"))
    assert type_in(table, 1, "pixel size", "0,5") and type_in(table, 1, "group", "")
    assert layers[0].data.shape[1:] == (6, 18) and layers[3].scale[1] == 0.5
    choose_file(tmp_path / "table.csv")
    table.save_button.click()
    saved = open_study([], tmp_path / "table.csv")
    assert [cube.metadata.get("group") for cube in saved] == ["Control", None, "Treated", "Treated"]

    viewer.layers.remove(copy)
    session.tidy()
    table.propose_button.click()
    assert cube_of(layers[1]).metadata["group"] == "Control"
    assert type_in(table, 0, "columns", "12") and type_in(table, 0, "sample", "other")
    np.testing.assert_array_equal(cube_of(layers[0]).data, maps["Control_01"])
    table.load_button.click()
    assert layers[0].name == "first"
    np.testing.assert_array_equal(cube_of(layers[0]).data, saved[0].data)


def test_a_suggested_grid_is_taken_and_a_wrong_axis_put_right(dock, add_cubes, tmp_path):
    values = smooth_map(10, 14)
    (layer,) = add_cubes(open_study([save_list(tmp_path / "a.npy", values, "snake")]))
    table = dock("Samples")
    table.grids_button.click()
    assert type_in(table, 0, "wavenumbers", "1800:600") and type_in(table, 0, "wavenumbers", "600:1800")
    np.testing.assert_array_equal(cube_of(layer).data, values)
    np.testing.assert_allclose(cube_of(layer).wavenumbers, AXIS)


def test_the_table_puts_right_how_a_file_is_read(viewer, session, dock, add_cubes, notices, tmp_path):
    values = smooth_map(10, 14)
    np.save(tmp_path / "a.npy", values)
    (layer,) = add_cubes(open_study([tmp_path / "a.npy"]))
    table = dock("Samples")
    assert type_in(table, 0, "swap xy", "yes") and type_in(table, 0, "wavenumbers", "550:580")
    np.testing.assert_array_equal(cube_of(layer).data, values.transpose(1, 0, 2))
    assert type_in(table, 0, "axis unit", "nm") and type_in(table, 0, "laser", "532")
    np.testing.assert_allclose(cube_of(layer).axis[[0, -1]], 1e7 / 532 - 1e7 / np.array([550, 580]))
    assert not type_in(table, 0, "spectral axis", "7") and layer in viewer.layers
    assert type_in(table, 0, "spectral axis", "0")
    np.testing.assert_array_equal(table.model.samples[0][1].data, values.transpose(1, 2, 0))


def test_a_short_axis_brings_the_slider_back(viewer, add_cubes):
    for bands in (4096, 100):
        (layer,) = add_cubes([core.Cube(np.ones((1, 1, bands)), np.arange(bands), f"{bands} bands")])
        assert band_shown(layer, viewer) in (bands // 2 - 1, bands // 2)


def test_the_detail_of_many_warnings_is_a_click_away(window, monkeypatch):
    shown, warnings = [], [f"cell {n}: {n} pixels were masked." for n in range(2, 9)]
    monkeypatch.setattr(notification_manager, "dispatch", shown.append)
    warn(warnings)
    assert shown[0].message == "cell 2, cell 3, cell 4 and 4 more: 2 to 8 pixels were masked."
    shown[0].actions[0][1]()
    (dialog,) = (one for one in QApplication.topLevelWidgets() if "by sample" in one.windowTitle())
    assert dialog.findChild(QPlainTextEdit).toPlainText().splitlines() == warnings
    dialog.close()
