"""From dropped files to a reopened result."""

import numpy as np
from qtpy.QtCore import QMimeData, QPointF, Qt, QUrl
from qtpy.QtGui import QDropEvent
from qtpy.QtWidgets import QMessageBox

from napari_qhiu import io
from napari_qhiu.plugin.app import show_saved_result
from napari_qhiu.plugin.widgets.docks import open_named
from tests.plugin.precision import assert_equal_but_for_rounding

DRAWN = True


def drop(viewer, *paths):
    files = QMimeData()
    files.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    event = QDropEvent(
        QPointF(), Qt.DropAction.CopyAction, files, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    )
    viewer.window._qt_viewer.dropEvent(event)


def test_drop_run_name_save_and_drop_again(
    viewer, session, cubes, finish, choose_file, qtbot, notices, monkeypatch, map_of, tmp_path
):
    paths = [tmp_path / f"{cube.name}.wdf" for cube in cubes]
    for path, cube in zip(paths, cubes, strict=True):
        io.write_cube(cube, path.with_suffix(".ome.tif")).rename(path)
    # The suffix lies, and the content decides.
    drop(viewer, *paths)
    qtbot.waitUntil(lambda: bool(viewer.window.dock_widgets), timeout=30_000)
    (run,) = viewer.window.dock_widgets.values()
    run.n_components.value = 3
    run.replicates.value = 2
    run.run_button.click()
    finish(run)

    components = open_named(viewer, "Components")
    session.rename(1, "липид / fat")
    session.recolor(1, "#123456")
    saved = session.result
    choose_file(tmp_path / "result")
    components.actions_bar.save_button.click()
    finish(components)
    assert "липид / fat" in (tmp_path / "result" / "report.html").read_text("utf-8")
    session.rename(1, "not saved")
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.No)
    components.actions_bar.save_button.click()
    finish(components)

    viewer.layers.clear()
    drop(viewer, tmp_path / "result" / "summary.json")
    qtbot.waitUntil(lambda: session.result.names == saved.names, timeout=30_000)
    components.select(1)
    assert_equal_but_for_rounding(components.plot.series["липид / fat"][1], saved.spectra[1])
    for sample, (frame, cube) in enumerate(zip(session.view.frames, cubes, strict=True)):
        assert_equal_but_for_rounding(map_of(sample), saved.maps[sample][..., 1])
        assert tuple(np.diag(frame.axes)) == cube.pixel_size
    assert "#123456" in viewer.layers["липид / fat"].colormap.name
    assert "error" not in [severity for severity, _ in notices]


def test_napari_saves_a_result_that_the_demo_view_opens(
    viewer, session, shown, cubes, notices, qtbot, tmp_path
):
    viewer.layers.save(str(tmp_path / "result"), plugin="napari-qhiu")
    viewer.layers.clear()
    show_saved_result(viewer, tmp_path / "result", cubes)
    qtbot.waitUntil(lambda: not session.turns.busy, timeout=30_000)
    assert_equal_but_for_rounding(session.result.maps[1], shown.maps[1])
    visible = [layer.name for layer in viewer.layers if layer.visible]
    assert visible == ["Sample names", f"Overlay: {', '.join(shown.names)}", "Tissue"]


def test_the_cartilage_map_shows_its_two_cells(viewer, session, real_data, finish, notices):
    from scipy import ndimage

    drop(viewer, real_data / "hySpc.read.txt" / "chondro.xz")
    run = open_named(viewer, "Q-HIU")
    run.run_button.click()
    finish(run)
    # Cells are rich in phenylalanine (1003 cm-1), and poor in the matrix's collagen (938).
    result = session.result
    near = [np.abs(result.wavenumbers - band) < 8 for band in (1003, 938)]
    session.view.show(
        "component",
        int(np.argmax(result.spectra[:, near[0]].mean(axis=1) / result.spectra[:, near[1]].mean(axis=1))),
    )
    image = ndimage.gaussian_filter(session.view.map.layer.data, 1)
    blobs, _ = ndimage.label(image > 0.5 * image.max())
    assert (np.bincount(blobs.ravel())[1:] > 5).sum() == 2
    assert not blobs[0].any() and not blobs[:, [0, -1]].any(), "the matrix, not a cell, lies at these edges"
