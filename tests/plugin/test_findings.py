import csv
from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import core
from napari_qhiu.core.simulate import compound_spectrum
from tests.true_results import result_of, truth_of

COMPOUNDS = ["collagen", "paraffin", "cholesteryl ester", "carotene"]


@pytest.fixture(scope="module")
def study():
    return core.simulate_study(size=24, n_bands=200, compounds=COMPOUNDS)


@pytest.fixture(scope="module")
def truth(study):
    """Of two samples only, as napari takes long over each layer."""
    return truth_of(replace(study, cubes=study.cubes[:2], maps=study.maps[:2]))


@pytest.fixture(autouse=True)
def findings(session):
    from napari_qhiu.plugin.findings import findings_for

    findings_for(session).reset()
    return findings_for(session)


@pytest.fixture
def library(tmp_path):
    folder, axis = tmp_path / "library", np.arange(380.0, 1850, 3)
    folder.mkdir()
    for name in [*COMPOUNDS, "elastin", "DNA"]:
        np.savetxt(folder / f"{name}.txt", np.column_stack([axis, compound_spectrum(name, axis)]))
    return folder


@pytest.fixture
def answer(monkeypatch):
    """Answer the next file dialogs with a path."""
    from qtpy.QtWidgets import QFileDialog

    def give(path):
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_, **__: str(path))
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_, **__: ([str(path)], ""))

    return give


@pytest.fixture
def click(qtbot):
    """Click a plot with the mouse, at a point of its data."""
    from qtpy.QtCore import QPointF, Qt

    def at(plot, x, y):
        qtbot.wait(30)
        point = plot.view.mapFromScene(plot.item.getViewBox().mapViewToScene(QPointF(x, y)))
        qtbot.mouseClick(plot.view.viewport(), Qt.MouseButton.LeftButton, pos=point)

    return at


def type_into(table, line, text, qtbot):
    from qtpy.QtCore import Qt

    place = table.visualItemRect(table.item(line, 1)).center()
    qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=place)
    editor = table.indexWidget(table.model().index(line, 1))
    qtbot.keyClicks(editor, text)
    qtbot.keyClick(editor, Qt.Key.Key_Return)
    qtbot.wait(5)


def cells(table):
    return {
        table.item(line, 0).text(): [
            table.item(line, place).text() for place in range(1, table.columnCount())
        ]
        for line in range(table.rowCount())
    }


def test_from_samples_to_a_report_in_the_viewer_alone(
    study, session, dock, finish, add_cubes, library, answer, click, notices, qtbot, tmp_path
):
    add_cubes([replace(study.cubes[0], metadata={}), *study.cubes[1:]])
    session.change_settings(replicates=2, resamples=8)

    sweep = dock("Sweep")
    sweep.counts.value = "3-5"
    sweep.run_button.click()
    finish(sweep)
    assert session.settings.n_components == len(session.result.names) == 4

    identify = dock("Identify")
    answer(library)
    identify.folder_button.click()
    finish(identify)
    identify.name_button.click()
    assert session.result.names[0] in COMPOUNDS and session.result.names[1] == "Component 2"
    identify.name_all_button.click()
    assert sorted(session.result.names) == sorted(COMPOUNDS)

    groups = dock("Groups")
    type_into(groups.samples, 0, "diseased", qtbot)
    finish(groups)
    assert groups.view.value == "diseased / control, whole sample (n = 3, 3)"
    for lipid in ("cholesteryl ester", "carotene"):
        _, interval, p = cells(groups.table)[lipid]
        assert float(interval.split()[0]) > 1 and float(p) < 0.05

    together = dock("Co-localisation")
    finish(together)
    assert {together.first.value, together.second.value} == {"cholesteryl ester", "carotene"}
    assert together.found[0].matrix[together.found[1].pair] > 0.3

    answer(tmp_path / "report.html")
    together.report.button.click()
    finish(together)
    page = (tmp_path / "report.html").read_text("utf-8")
    for words in ("Good match to carotene", "diseased / control", 'id="how-many"', "Welch"):
        assert words in page
    assert not [text for severity, text in notices if severity == "error"]

    # A look at another count loses neither the names nor the groups.
    sweep.bring_to_front()
    for count in (3, 4):
        click(sweep.diagram, count, 0)
        finish(sweep)
        assert session.settings.n_components == len(session.result.names) == count
        assert session.result.samples[0].group == "diseased"
    assert sorted(session.result.names) == sorted(COMPOUNDS)


def test_a_reference_is_fixed_and_a_poor_name_keeps_its_doubt(truth, session, dock, finish, library):
    session.show_result(truth)
    identify = dock("Identify")
    identify.load([library / "DNA.txt", library / "carotene.txt"])
    finish(identify)
    identify.component.index = 3
    identify.fix_button.click()
    assert [spectrum.name for spectrum in session.known] == ["carotene"]
    identify.component.index = 0
    assert identify.verdict.value.startswith("Poor match")
    identify.name_button.click()
    assert session.result.names[0].endswith("?")


def test_a_sheet_and_a_drawn_region_reach_the_exported_tables(
    truth, session, dock, finish, answer, qtbot, tmp_path
):
    session.show_result(core.assign_groups(truth, {}))
    groups = dock("Groups")
    (tmp_path / "sheet.csv").write_text("sample;group\nS0;=<b>a\nS1;b\n")
    answer(tmp_path / "sheet.csv")
    groups.sheet_button.click()
    groups.regions.draw_button.click()
    first = session.view.tiles[0]
    corners = [first.data_to_world(corner) for corner in [(-0.5, -0.5), (4.5, 9.5)]]
    groups.regions.ticked[0].add_rectangles(np.array(corners))
    qtbot.waitUntil(
        lambda: groups.comparison is not None and len(groups.comparison.regions) == 2, timeout=60_000
    )
    assert "Too few samples" in groups.notes.value

    answer(tmp_path)
    groups.export_button.click()
    with (tmp_path / "samples.csv").open(newline="") as file:
        inside = next(row for row in csv.DictReader(file) if row["region"] == "Regions")
    assert (inside["group"], inside["pixels"]) == ("'=<b>a", "50")
    assert float(inside["collagen"]) == pytest.approx(truth.maps[0][:5, :10, 0].mean(dtype=float))


def test_clicking_the_matrix_chooses_the_pair(truth, session, dock, finish, click):
    session.show_result(truth)
    together = dock("Co-localisation")
    finish(together)
    click(together.matrix, 1, 0)
    finish(together)
    assert together.summary.value.startswith("paraffin and collagen: r = -")
    together.overlay_button.click()
    assert session.view.included == [True, True, False, False]


def test_figures_are_saved_beside_the_report(session, dock, finish, answer, tmp_path):
    session.show_result(result_of([np.ones((3, 3, 1))]))
    groups = dock("Groups")
    report = groups.report
    answer(tmp_path / "one.html")
    report.figures.value = "With SVGs"
    report.button.click()
    finish(groups)
    assert sorted(path.name for path in tmp_path.glob("one-figures/*")) == [
        "component-1.svg",
        "residuals.svg",
    ]
    session.rename(0, "fat")
    report.figures.value = "HTML only"
    report.button.click()
    finish(groups)
    assert not list(tmp_path.glob("one-figures/*.svg"))
    assert (tmp_path / "one-figures" / "outdated" / "component-1.svg").is_file()


def test_findings_go_with_their_result(truth, session, dock, finish, library, findings):
    session.show_result(truth)
    identify = dock("Identify")
    identify.load([library])
    finish(identify)
    session.rename(0, "fibres")
    assert findings.report().matches is not None
    session.show_result(replace(truth, maps=[one.copy() for one in truth.maps]))
    assert findings.report().matches is None


@pytest.mark.parametrize("name", ["Sweep", "Identify", "Groups", "Co-localisation"])
def test_without_data_a_dock_says_what_to_do(dock, notices, name):
    widget = dock(name)
    (widget.run_button if name == "Sweep" else widget.report.button).click()
    assert notices[-1][0] == "error" and "yet" in notices[-1][1]
