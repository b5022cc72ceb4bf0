"""docs/tutorial.md, step by step in the real window. Controls are found by the words that it gives."""

from pathlib import Path

import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractButton, QMenu

from napari_qhiu import core, io
from napari_qhiu.core.peaks import main_peaks
from napari_qhiu.plugin.widgets.choices import ChooseDialog
from napari_qhiu.plugin.widgets.docks import open_named

ROOT = Path(__file__).parents[2]
TUTORIAL = " ".join((ROOT / "docs" / "tutorial.md").read_text("utf-8").split())


@pytest.fixture(scope="module")
def study():
    return core.simulate_study()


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

    # 3. Read the components
    told("1063, 1133 and 1295")
    peaks = [result.wavenumbers[main_peaks(one, result.wavenumbers, 5)] for one in result.spectra]
    (wax,) = (
        index
        for index, at in enumerate(peaks)
        if all(np.abs(at - band).min() <= 2 for band in (1063, 1133, 1295))
    )
    components = open_named(viewer, "Components")
    components.plot.component_clicked.emit(wax)
    components.component_name.native.selectAll()
    qtbot.keyClicks(components.component_name.native, told("paraffin"))
    qtbot.keyClick(components.component_name.native, Qt.Key.Key_Return)
    assert_wax_is_fitted(session.result, study)

    # 4. Compare the samples
    plaque = result.means[:, likeness[study.names.index("cholesteryl ester")].argmax()]
    assert plaque[:3].min() > 2 * plaque[3:].max()
    compare = open_named(viewer, "Compare")
    for mode in ("Overlay", "Residual"):
        press(compare, mode)
        assert session.view.mode == mode.lower()

    # 5. Look at single pixels
    press(compare, "Spectra")
    press(compare, "Data")
    assert viewer.layers["control-1"].visible

    # 6. Save
    choose_file(tmp_path / "result")
    press(components, "Save result…")
    finish(components)
    assert io.load_result(tmp_path / "result").names[wax] == "paraffin"
    assert (tmp_path / "result" / "report.html").is_file()

    # 7. Give a known spectrum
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
