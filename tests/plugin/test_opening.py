"""Files, sample data and other plugins' layers on their way in, and cubes on their way out."""

import hashlib
import threading
from dataclasses import replace
from types import SimpleNamespace

import dask.array
import npe2
import numpy as np
import pytest
import tifffile
import zarr
from napari.components import ViewerModel
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QApplication, QDialog, QPushButton

from napari_qhiu import core, io
from napari_qhiu.io import download, study
from napari_qhiu.plugin import sample_data as samples
from napari_qhiu.plugin.layers.cubes import cube_layer_data, cube_layers, cube_of
from napari_qhiu.plugin.widgets.question import Question
from tests.loopback import serving

AXIS = np.linspace(600, 1800, 12)
DATA = np.arange(3 * 4 * 12, dtype=np.float32).reshape(3, 4, 12)


def test_a_cube_is_written_and_reopened_with_its_place(viewer, add_cubes, qtbot, notices, tmp_path):
    cube = core.Cube(DATA, AXIS**1.1, "left", (0.5, 2), origin=(-30, 12))
    _, layer = add_cubes([replace(cube, name="first"), cube])
    assert np.shares_memory(layer.data, DATA)
    assert tuple(layer.translate[1:]) != cube.origin
    (path,) = layer.save(str(tmp_path / "cube.ome.tif"), plugin="napari-qhiu")
    viewer.layers.clear()

    (layer,) = viewer.open(path, plugin="napari-qhiu")
    qtbot.waitUntil(lambda: "Q-HIU (Q-HIU)" in viewer.window.dock_widgets)
    np.testing.assert_array_equal(layer.data, DATA.transpose(2, 0, 1))
    np.testing.assert_allclose(layer.metadata["wavenumbers"], cube.wavenumbers)
    assert (tuple(layer.scale[1:]), tuple(layer.translate[1:])) == (cube.pixel_size, cube.origin)


def test_our_writers_leave_other_layers_to_napari(window, notices, tmp_path):
    viewer = ViewerModel()
    first, _ = (viewer.add_image(DATA[0], name=name) for name in ("first", "second"))
    first.save(str(tmp_path / "plain.ome.tif"), plugin="napari-qhiu")
    viewer.layers.save(str(tmp_path / "all"), plugin="napari-qhiu")
    for path in (tmp_path / "plain.ome.tif", tmp_path / "all" / "second.tif"):
        np.testing.assert_array_equal(tifffile.imread(path), DATA[0])


@pytest.mark.parametrize("store", [dask.array.from_array, zarr.array])
def test_lazy_cubes_stay_lazy(store):
    data, options, _ = cube_layer_data(core.Cube(store(DATA), AXIS[::-1]))
    layer = ViewerModel().add_image(data, **options)
    assert not isinstance(layer.data, np.ndarray)
    np.testing.assert_array_equal(layer.data[1], DATA[..., -2])
    np.testing.assert_array_equal(cube_of(layer).data[2, 1], DATA[2, 1, ::-1])


def test_another_plugins_layers_are_asked_about_and_then_run(viewer, session, dock, cubes, dialog, finish):
    where = {"scale": (2, 3, 1), "translate": (10, 20, 0), "units": ("mm", "mm", "pixel")}
    layer = viewer.add_image(cubes[0].data[..., ::-1], name="foreign", **where)
    session.change_settings(n_components=3, replicates=2, resamples=0)
    run = dock("Q-HIU")
    run.run_button.click()
    question = dialog(Question)
    assert question.band_axis.index == 2
    question.wavenumbers.setText("600 to 1800")
    question.accept()
    assert "START:STOP" in question.problem.value
    question.wavenumbers.setText("1800:400")
    question.accept()
    finish(run)
    expected = core.qhiu([core.Cube(cubes[0].data, np.linspace(400, 1800, 160))], session.settings)
    result = viewer.layers["Component 1"]
    np.testing.assert_allclose(result.data, expected.maps[0][..., 0], atol=1e-3)
    assert (tuple(result.scale), tuple(result.translate), result.units) == ((2, 3), (10, 20), layer.units[1:])
    assert session.result.samples[0].pixel_size == pytest.approx((2000, 3000))


def test_wavenumbers_in_a_layers_metadata_need_no_question(viewer, dock):
    layer = viewer.add_image(DATA.transpose(0, 2, 1), metadata={"wavenumbers": list(AXIS)})
    dock("Spectra")
    np.testing.assert_array_equal(cube_of(layer).data, DATA)


def test_a_missing_laser_and_shape_are_asked_for(viewer, dialog, notices, tmp_path):
    wavelengths = np.linspace(550, 590, 20)
    spectra = np.random.default_rng(0).random((12, 20)) + 1
    header = "\t".join(["Wavelength (nm)", *"abcdefghijkl"])
    np.savetxt(
        tmp_path / "list.txt",
        np.column_stack([wavelengths, spectra.T]),
        delimiter="\t",
        header=header,
        comments="",
    )
    (layer,) = viewer.open(tmp_path / "list.txt", plugin="napari-qhiu")
    question = dialog(Question)
    assert "no wavenumbers" in viewer.canvas.overlays["qhiu_caption_0"].text
    question.laser.setValue(532)
    question.rows.setValue(3)
    question.size_y.setValue(0.5)
    question.accept()
    cube = cube_of(layer)
    np.testing.assert_allclose(cube.wavenumbers, 1e7 / 532 - 1e7 / wavelengths)
    np.testing.assert_allclose(cube.data, spectra.reshape(3, 4, 20), rtol=1e-6)
    assert cube.pixel_size == (0.5, 0.5)


def test_an_unreadable_file_is_a_plain_notification(viewer, notices, tmp_path):
    (tmp_path / "broken.wdf").write_bytes(b"")
    assert viewer.open(tmp_path / "broken.wdf", plugin="napari-qhiu") == []
    ((severity, message),) = notices
    assert severity == "error"
    assert "broken.wdf" in message
    assert "empty" in message


def test_a_slow_file_leaves_the_window_alive_and_can_be_cancelled(viewer, notices, monkeypatch, tmp_path):
    stopped = threading.Event()

    def endless(*_, progress):
        try:
            for _ in range(3000):
                progress(core.Step("Reading", 0.5))
                stopped.wait(0.01)
        except core.Cancelled:
            stopped.set()
            raise

    def press_cancel():
        for one in QApplication.topLevelWidgets():
            if isinstance(one, QDialog) and one.isModal() and one.isVisible():
                one.findChild(QPushButton).click()

    monkeypatch.setattr(study, "open_study", endless)
    (tmp_path / "huge.txt").touch()
    timer = QTimer()
    timer.timeout.connect(press_cancel)
    timer.start(20)
    assert viewer.open(tmp_path / "huge.txt", plugin="napari-qhiu") == []
    timer.stop()
    assert stopped.wait(30)
    assert notices == []


def test_sample_data_is_downloaded_with_credit_or_says_that_it_is_offline(
    viewer, notices, monkeypatch, tmp_path
):
    with serving(tmp_path, monkeypatch) as served:
        path = io.write_cube(core.Cube(DATA, AXIS), served.folder / "map.ome.tif")
        files = {"cartilage": ("map.ome.tif", hashlib.sha256(path.read_bytes()).hexdigest())}
        monkeypatch.setattr(samples, "CARTILAGE", replace(samples.CARTILAGE, files=files))
        monkeypatch.setattr(download, "github_url", lambda _, __, name: f"{served.url}/{name}")
        (layer,) = viewer.open_sample("napari-qhiu", "cartilage")
    np.testing.assert_array_equal(cube_of(layer).data, DATA)
    assert "Bonifacio" in notices[0][1]

    with pytest.raises(core.QhiuError, match="internet connection"):
        viewer.open_sample("napari-qhiu", "witec_pair")


def test_sample_data_of_many_maps_opens_in_one_layer(viewer, notices, qtbot, monkeypatch):
    cubes = [core.Cube(DATA + number, AXIS, f"cell {number}", (2, 2)) for number in range(24)]
    monkeypatch.setattr(samples, "CELL_DEATH", SimpleNamespace(cubes=lambda _: cubes, credit="By someone"))
    viewer.open_sample("napari-qhiu", "cell_death")
    qtbot.waitUntil(lambda: {layer.name for layer in viewer.layers} == {"Raw data", "Sample names"})
    assert viewer.layers.selection.active.name == "Raw data"
    tiles = cube_layers(viewer)
    assert [tile.metadata["credit"] for tile in tiles] == ["By someone"] * 24
    np.testing.assert_array_equal(cube_of(tiles[23]).data, DATA + 23)
    assert notices == [("info", "By someone")]


def test_the_checksums_of_the_sample_data_are_those_of_the_real_files(real_data):
    for data in (samples.CARTILAGE, samples.WITEC_PAIR):
        for path, sha256 in data.files.values():
            file = real_data / data.repository.partition("/")[2] / path.rpartition("/")[2]
            assert hashlib.sha256(file.read_bytes()).hexdigest() == sha256


def test_napari_offers_our_reader_for_every_real_map(real_data, window):
    files = [path for path in real_data.rglob("*") if path.is_file() and io.can_read(path)]
    offered = npe2.PluginManager.instance().iter_compatible_readers
    assert len(files) > 40
    assert [
        path for path in files if "napari-qhiu" not in {one.plugin_name for one in offered([str(path)])}
    ] == []
