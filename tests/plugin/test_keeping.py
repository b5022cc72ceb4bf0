"""Work is saved, comes back, and is never dropped without a question. Errors stay in their dock."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from qtpy.QtGui import QCloseEvent
from qtpy.QtWidgets import QApplication, QInputDialog, QMessageBox

from napari_qhiu import core, io
from napari_qhiu.core.annotations import Annotations, Measurement, NamedRegion, Photo
from napari_qhiu.plugin.layers.kept import keep_as_layers
from napari_qhiu.plugin.messages import in_viewer_terms
from napari_qhiu.plugin.saving import Saving
from napari_qhiu.plugin.widgets.docks import open_named
from napari_qhiu.report import Report
from napari_qhiu.report.figures.looks import component_look, measurement_look


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """Drawing it takes seconds, and test_journey.py does."""
    monkeypatch.setattr(Report, "files", lambda *_, **__: {})


def test_all_work_comes_back_with_its_data_after_the_folder_has_moved(
    viewer, session, dock, add_cubes, cubes, result, finish, choose_file, world, qtbot, monkeypatch, tmp_path
):
    (tmp_path / "study").mkdir()
    source = io.write_cube(cubes[0], tmp_path / "study" / "first.ome.tif")
    samples = [replace(result.samples[0], source=source), result.samples[1]]
    session.show_result(replace(result, samples=samples), add_cubes(cubes))
    view, spectra = session.view, dock("Spectra")
    monkeypatch.setattr(QInputDialog, "getText", lambda *_: ("plaque", True))
    spectra.regions.draw_new()
    spectra.regions.value.add_rectangles(view.frames[1].to_world([[1.5, 2.5], [5.5, 8.5]]))
    spectra.regions.value.add_rectangles([[-90, -90], [-80, -80]])
    viewer.add_labels(np.eye(3, dtype=np.int64), name="far", translate=(-70, -70), units=("µm", "µm"))
    spectra.regions.value.edge_color = "#ff8800"
    viewer.add_labels(
        7 * np.eye(*cubes[0].shape[:2], dtype=int),
        name="wall",
        scale=(2, 2),
        translate=view.frames[0].origin,
        units=("µm", "µm"),
    )
    viewer.add_points(view.frames[1].to_world([[1, 2]]), name="marks", units=("µm", "µm"))
    classes, shift = core.classify(result, 2), np.array([[0.5, 0, 1], [0, 0.5, 2], [0, 0, 1]])
    ratio = Measurement("ratio", [maps[..., 0] + 1 for maps in result.maps])
    session.annotate(classes=classes, measurements=(ratio,), photos=(Photo("stain", 1, np.eye(8), shift),))
    viewer.layers["ratio"].contrast_limits = (1.25, 1.5)
    view.show("component", 2)
    view.set_scale((0.1, 0.4))
    keep_as_layers(view, [2], [1])
    view.map.layer.gamma, viewer.layers["ratio"].colormap = 0.5, "green"
    assert measurement_look(session.snapshot(), ratio).shades[-1].tolist() == [0, 1, 0]
    assert component_look(session.snapshot(), 2).gamma == 0.5
    assert session.unsaved()
    viewer.layers.save(str(tmp_path / "study" / "result"), plugin="napari-qhiu")
    assert not session.unsaved()
    assert (tmp_path / "study/result/layers/marks.csv").read_text().startswith("index,axis-0,axis-1")

    viewer.layers.clear()
    session.reset()
    (tmp_path / "study").rename(tmp_path / "moved")
    (tmp_path / "away").mkdir()
    (tmp_path / "moved/first.ome.tif").rename(tmp_path / "away/other.ome.tif")
    viewer.open(tmp_path / "moved/result", plugin="napari-qhiu")
    qtbot.waitUntil(lambda: session.result is not None)
    finish(compare := open_named(viewer, "Compare"))
    assert "1 sample" in compare.finder.note.value and cubes[1].name in viewer.layers
    choose_file(tmp_path / "away")
    compare.finder.locate_button.click()
    finish(compare)
    assert compare.finder.question.native.isHidden()

    assert (view.mode, view.map.layer.name, view.map.layer.contrast_limits) == (
        "component",
        "Component 3",
        [0.1, 0.4],
    )
    (plaque,), (wall,) = (session.regions(viewer.layers[name]) for name in ("plaque", "wall"))
    assert np.argwhere(plaque.masks[1])[[0, -1]].tolist() == [[2, 3], [5, 8]] and not plaque.masks[0].any()
    assert wall.name == "wall 7" and np.array_equal(wall.masks[0], np.eye(*cubes[0].shape[:2]))
    assert {one.name: one.color for one in session.snapshot().annotations.regions}["plaque"] == "#ff8800"
    np.testing.assert_array_equal(session.annotated.classes.read()[1], classes.labels[1])
    assert viewer.layers["ratio"].contrast_limits == [1.25, 1.5]
    assert view.pixel_at(viewer.layers["stain"].data_to_world((4, 6))) == (1, 3, 5)
    assert not session.unsaved()
    assert (view.map.layer.gamma, viewer.layers["ratio"].colormap.name) == (0.5, "green")
    assert view.pixel_at(viewer.layers["marks"].data_to_world(viewer.layers["marks"].data[0])) == (1, 1, 2)
    kept = viewer.layers[f"Component 3, {cubes[1].name}"]
    np.testing.assert_array_equal(kept.data, result.maps[1][..., 2])
    assert view.pixel_at(kept.data_to_world((7, 2))) == (1, 7, 2) and kept.contrast_limits == [0.1, 0.4]
    assert Saving(session, tmp_path / "again").layers == [
        kept.name,
        "marks",
        "far",
        "plaque (beside the samples)",
    ]
    view.show("data")
    session.tidy()
    for sample, cube in enumerate(cubes):
        viewer.cursor.position = world(viewer.layers[cube.name], 3, 4)
        finish(spectra)
        np.testing.assert_array_equal(spectra.plot.series["Cursor"][1], cube.data[3, 4])
        assert view.pixel_at(viewer.cursor.position) == (sample, 3, 4)
    assert tifffile.imread(tmp_path / "moved/result/maps" / f"{cubes[1].name}.ome.tif").shape[0] == 3


def test_unsaved_results_are_kept_and_closing_asks(session, dock, result, choose_file, monkeypatch, tmp_path):
    for factor in (1, 2, 3):
        session.show_result(replace(result, maps=[factor * maps for maps in result.maps]))
    components, answers, asked = dock("Components"), QMessageBox.StandardButton, []
    assert list(components.actions_bar.back_button.actions) == [
        f"{n} back: 3 components in 2 samples, not saved" for n in (1, 2)
    ]

    def closes(*replies):
        replies, event = list(replies), QCloseEvent()
        monkeypatch.setattr(
            QMessageBox, "question", lambda *words: (asked.append(words[2]), replies.pop(0))[1]
        )
        window = components.native.window()
        (guard,) = (one for one in window.children() if type(one).__name__ == "CloseGuard")
        return not guard.eventFilter(window, event)

    assert not closes(answers.Cancel) and "3 results are not saved" in asked[0]
    choose_file(tmp_path / "result")
    assert closes(answers.Save, answers.Discard) and "An earlier result" in asked[-1]
    np.testing.assert_allclose(io.load_result(tmp_path / "result").maps[1], 3 * result.maps[1], rtol=1e-6)
    session.history.earlier = []
    session.view.show("component", 1)
    assert closes()
    session.open_result(io.load_result(tmp_path / "result"), tmp_path / "result")
    assert closes()
    session.rename(0, "wax")
    monkeypatch.setattr(QMessageBox, "question", lambda *_: answers.Cancel)
    QApplication.sendEvent(components.native.window(), event := QCloseEvent())
    assert not event.isAccepted()


def test_painted_regions_of_a_format_1_result_outlive_its_map_and_another_result(
    viewer, session, result, notices
):
    viewer.open(Path(__file__).parents[1] / "io/results/format_1", plugin="napari-qhiu")
    session.tidy()
    assert not session.unsaved()
    masks = [np.eye(*maps.shape[:2], dtype=bool) for maps in session.result.maps]
    old = replace(session.result, annotations=Annotations((NamedRegion("edge", masks),)))
    session.open_result(old, Path())
    viewer.layers.remove(session.view.map.layer)
    session.tidy()
    np.testing.assert_equal(session.snapshot().annotations.regions[0].masks, masks)
    session.show_result(result)
    assert "edge" not in viewer.layers
    session.go_back(session.previous)
    np.testing.assert_equal(session.regions(viewer.layers["edge"])[0].masks, masks)


def test_an_error_stays_in_its_dock_with_its_remedy(session, dock, add_cubes, cubes, finish):
    add_cubes(cubes[:1])
    compare, run = dock("Compare"), dock("Q-HIU")
    run.ranges.value = "5000-6000"
    run.run_button.click()
    finish(run)
    assert (
        run.problem.visible
        and "The ranges 5000-6000 leave" in run.problem.note.value
        and not compare.problem.note.value
    )
    run.problem.remedy_button.click()
    assert session.settings.ranges == () and not run.problem.visible


def test_messages_name_no_option_of_the_command_line():
    assert in_viewer_terms("Narrow the range (--range) to it (--range auto).") == "Narrow the range to it."
    assert (
        in_viewer_terms("a--b/n_components.txt: lower n_components.")
        == "a--b/n_components.txt: lower “Components”."
    )
