"""Saying how a file is read, with a preview."""

import numpy as np
import tifffile

from napari_qhiu.plugin.layers.cubes import cube_layers, cube_of
from napari_qhiu.plugin.widgets.question import Question, ask_about

SWEEP = np.random.default_rng(0).random((10, 2, 5, 6), "f4")


def maps_in(viewer):
    return np.array([cube_of(layer).data[:] for layer in cube_layers(viewer)])


def test_another_spectral_axis_replaces_the_files_maps(viewer, session, dialog, notices, tmp_path):
    tifffile.imwrite(tmp_path / "a.ome.tif", SWEEP, metadata={"axes": "TCYX"})
    viewer.open(tmp_path / "a.ome.tif", plugin="napari-qhiu")
    for axis, order in ((1, (0, 2, 3, 1)), (0, (1, 2, 3, 0))):
        question = dialog(Question)
        question.stored_axis.value = axis
        assert len(question.glance.plot.series["spectrum"][0]) == SWEEP.shape[axis]
        question.wavenumbers.setText("2850:2930")
        question.accept()
        np.testing.assert_array_equal(maps_in(viewer), SWEEP.transpose(order))
        if axis:
            ask_about(question.parent(), session, cube_layers(viewer))


def test_order_swap_and_unit_show_before_they_are_taken(viewer, dock, dialog, notices, tmp_path):
    image, colours = SWEEP[:, 0].transpose(1, 2, 0), np.linspace(550, 590, 10)
    scanned = np.array([row[:: (-1) ** number] for number, row in enumerate(image)])
    np.savez(tmp_path / "a.npz", cube=scanned, wn=colours, pixel_size=(2, 0.5))
    (layer,) = viewer.open(tmp_path / "a.npz", plugin="napari-qhiu")
    dock("Q-HIU").samples.complete_button.click()
    question = dialog(Question)
    question.order.value, question.unit.value = "snake", "nm"
    question.swap.setChecked(True)
    np.testing.assert_allclose(question.glance.values, image[..., 1::2].mean(axis=2).T, rtol=1e-5)
    np.testing.assert_array_equal(cube_of(layer).data, scanned)
    question.accept()
    assert "laser" in question.problem.value
    question.laser.setValue(532)
    question.accept()
    cube = cube_of(layer)
    np.testing.assert_array_equal(cube.data, image.swapaxes(0, 1))
    np.testing.assert_allclose(cube.wavenumbers, 1e7 / 532 - 1e7 / colours)
    assert cube.pixel_size == (0.5, 2)
    assert cube.metadata["given"] == {"order": "snake", "swap xy": "yes", "axis unit": "nm", "laser": 532}
