"""docs/tutorial.md, step by step in the real window. Controls are found by the words that it gives."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractButton, QMenu
from scipy.signal import find_peaks

from napari_qhiu import core, io
from napari_qhiu.plugin.widgets.choices import ChooseDialog
from napari_qhiu.plugin.widgets.docks import open_named

ROOT = Path(__file__).parents[2]
TUTORIAL = " ".join((ROOT / "docs" / "tutorial.md").read_text("utf-8").split())
PEAKS = {
    "paraffin": (1063, 1133, 1295),
    "cholesteryl ester": (1440, 1667, 701, 1740),
    "collagen": (855, 938, 1245),
}


@pytest.fixture(scope="module")
def study():
    """The sample study with a quarter of its pixels, to be quick."""
    return core.simulate_study(size=45)


def told(words):
    assert words in TUTORIAL
    return words


def press(dock, text):
    told(f"**{text}**")
    (button,) = (
        one
        for one in dock.native.findChildren(QAbstractButton)
        if one.text().strip("▸▾▶▼ ") == text and one.isVisibleTo(dock.native)
    )
    assert button.isEnabled()
    button.click()


def type_in(qtbot, box, text):
    box.native.selectAll()
    qtbot.keyClicks(box.native, told(f"`{text}`").strip("`"))
    qtbot.keyClick(box.native, Qt.Key.Key_Return)


def choose(parent, *titles):
    """Trigger the entry at the end of a path of menus."""
    for title in titles:
        (action,) = (one for one in parent.actions() if one.text().replace("&", "") == title)
        parent = next((one for one in parent.findChildren(QMenu) if one.menuAction() is action), None)
    action.trigger()


def assert_wax_is_fitted(result, study):
    """A misfit of the wax shows where the wax is: a coarse spectrum gave four times the residual there."""
    wax = np.concatenate([maps[..., study.names.index("paraffin")].ravel() for maps in study.maps])
    found = np.concatenate([maps[..., result.names.index("paraffin")].ravel() for maps in result.maps])
    residual = np.concatenate([one.ravel() for one in result.residual_maps])
    assert np.corrcoef(wax, found)[0, 1] > 0.95, "another component was called paraffin"
    assert residual[wax > np.quantile(wax, 0.9)].mean() < 1.3 * residual[wax < np.median(wax)].mean()
    assert np.corrcoef(wax, residual)[0, 1] < 0.2


def test_the_tutorial(
    viewer, session, study, finish, dialog, choose_file, notices, qtbot, monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)  # no file of the repository is at hand
    monkeypatch.setattr(core, "simulate_study", lambda: study)

    # 1. Open the maps
    path = told("File > Open Sample > Q-HIU > Six artery sections (simulated)").split(" > ")
    choose(viewer.window.file_menu, *path[1:])
    qtbot.waitUntil(lambda: bool(viewer.window.dock_widgets), timeout=60_000)
    (run,) = viewer.window.dock_widgets.values()

    # 2. Run
    run.n_components.value = int(told("set **Components** to 9")[-1])
    press(run, "Run")
    finish(run)
    result = session.result
    truth = np.array([one.intensity for one in study.spectra])
    likeness = np.corrcoef(truth, result.spectra)[:9, 9:]
    assert sorted(likeness.argmax(axis=1)) == list(range(9)) and likeness.max(axis=1).min() > 0.97

    # 3. Name the components
    components, number = open_named(viewer, "Components"), {}
    for name, peaks in PEAKS.items():
        number[name] = index = int(likeness[study.names.index(name)].argmax())
        tops = result.wavenumbers[
            find_peaks(result.spectra[index], prominence=0.03 * result.spectra[index].max())[0]
        ]
        assert all(np.abs(tops - int(told(str(peak)))).min() <= 6 for peak in peaks), name
        components.plot.component_clicked.emit(index)
        type_in(qtbot, components.component_name, name)
    wax = number["paraffin"]
    components.plot.component_clicked.emit(wax)
    press(components, "Not tissue")
    assert session.result.not_tissue == (wax,)
    assert_wax_is_fitted(session.result, study)

    # 4. Check the fit
    compare = open_named(viewer, "Compare")
    for button, mode in (("Overlay", "overlay"), ("Residual", "residual"), ("Map", "component")):
        press(compare, button)
        assert session.view.mode == mode
    press(compare, "Spectra")

    # 5. Find the plaque
    press(compare, "Measure")
    measure = open_named(viewer, "Measure")
    measure.n_classes.value = int(told("Ask for 4")[-1])
    press(measure, "Find classes")
    finish(measure)
    labels = np.concatenate([one.ravel() for one in session.result.annotations.classes.labels])
    for name, compound in (("plaque", "cholesteryl ester"), ("wall", "actin")):
        true = np.concatenate([maps[..., study.names.index(compound)].ravel() for maps in study.maps])
        held = np.bincount(labels, true)[1:]
        assert held.max() > 0.6 * true.sum(), f"no class is the {name}"
        measure.classes.table.setCurrentCell(int(held.argmax()), 0)
        type_in(qtbot, measure.class_name, name)
        finish(measure)

    # 6. Test plaque against wall
    press(measure, "To Groups")
    groups = open_named(viewer, "Groups")
    groups.update(region="plaque", other_region="wall")
    finish(groups)
    titles = [groups.view.native.itemText(index) for index in range(len(groups.view))]
    assert any(one.startswith(told("diseased / control, wall")) for one in titles)
    (groups.view.value,) = (one for one in titles if one.startswith(told("plaque / wall, diseased")))
    tested = {one.component: one for one in groups.comparison.contrasts if one.title == groups.view.value}
    ester = tested[number["cholesteryl ester"]]
    assert ester.paired and ester.samples == (3, 3) and ester.fold > 5 and wax not in tested

    # 7. Map a ratio
    press(measure, "Maps")
    measure.update(numerator="collagen", denominator="cholesteryl ester")
    press(measure, "Make map")
    finish(measure)
    (ratio,) = session.result.annotations.measurements
    maps, seen = session.result.maps[0], np.isfinite(ratio.maps[0])
    assert seen.any() and not seen.all()
    np.testing.assert_allclose(
        ratio.maps[0][seen] * maps[seen, ester.component], maps[seen, number["collagen"]], rtol=1e-5
    )
    press(measure, "To Groups")
    finish(groups)
    assert groups.comparison.components == [ratio.name]
    assert groups.comparison.means[0, 0, 0] == pytest.approx(ratio.maps[0][seen].mean(), rel=1e-4)

    # 8. Make the figure
    press(measure, "Figure")
    for item in measure.figure.rows.entries:
        if item.text() in ("cholesteryl ester", "collagen", "Classes"):
            item.setCheckState(Qt.CheckState.Checked)
    choose_file(tmp_path / "figure.svg")
    press(measure, "Save figure…")
    finish(measure)
    words = set(ElementTree.parse(tmp_path / "figure.svg").getroot().itertext())
    assert {"collagen", ratio.name, "plaque", "wall", "control-3"} <= words and "paraffin" not in words

    # 9. Save
    choose_file(tmp_path / "result")
    press(components, "Save result…")
    finish(components)
    assert (tmp_path / "result" / "report.html").is_file()
    script = Path(__file__).with_name("reopening.py")
    subprocess.run([sys.executable, script, tmp_path / "result", tmp_path], check=True, timeout=300)
    found, classes = np.load(tmp_path / "found.npz"), session.result.annotations.classes
    assert found["names"].tolist() == session.result.names
    assert found["classes"].tolist() == classes.names
    np.testing.assert_array_equal(found["labels"], viewer.layers["Classes"].data)
    np.testing.assert_allclose(found["ratio"], viewer.layers[ratio.name].data, rtol=1e-6)
    assert found["folds"] == pytest.approx([one.fold for one in tested.values()], rel=1e-4, nan_ok=True)
    assert set(ElementTree.parse(tmp_path / "again.svg").getroot().itertext()) == words

    # Giving a known spectrum
    press(run, "Known spectra")
    (add,) = (one for one in run.known.native.findChildren(QAbstractButton) if one.text() == "Add")
    choose(add.menu(), told("From the current result…"))
    question = dialog(ChooseDialog)
    question.names.item(wax).setCheckState(Qt.CheckState.Checked)
    question.accept()
    press(run, "Run")
    finish(run)
    held = session.result
    assert held.known == [name == "paraffin" for name in held.names]
    assert_wax_is_fitted(held, study)

    # Tuning one step at a time
    steps = {
        "SVD-ADC": ["Analyse", "Make denoised layers"],
        "BGF": ["Make corrected layers"],
        "NMF": ["Unmix"],
    }
    for title, buttons in steps.items():
        before = set(viewer.window.dock_widgets)
        press(run, title)
        (opened,) = set(viewer.window.dock_widgets) - before
        dock = viewer.window.dock_widgets[opened]
        for button in buttons:
            finish(dock)
            press(dock, button)
        finish(dock)
    assert session.result is not held
    assert_wax_is_fitted(session.result, study)
    assert "error" not in [severity for severity, _ in notices]


@pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
def test_the_paraffin_file_fits_the_sample_study(study):
    known = io.read_spectra(ROOT / "sample_data" / "paraffin.txt")
    assert_wax_is_fitted(core.qhiu(study.cubes, core.Settings(9, resamples=0), known), study)
