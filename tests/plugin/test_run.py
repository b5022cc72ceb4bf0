"""The Q-HIU dock: samples, settings, masks and known spectra."""

from dataclasses import fields

import numpy as np
import pytest
from qtpy.QtCore import Qt

from napari_qhiu import core, io
from napari_qhiu.plugin.layers.geometry import frame_of
from napari_qhiu.plugin.widgets.choices import ChooseDialog
from tests.plugin.precision import assert_equal_but_for_rounding

QUICK = {"n_components": 3, "replicates": 2, "resamples": 0}


def test_run_shows_the_cores_maps_and_a_second_run_reuses_the_layers(
    viewer, session, dock, add_cubes, cubes, finish, on_canvas, map_of, monkeypatch
):
    sources = add_cubes(cubes)
    run = dock("Q-HIU")
    run.update(QUICK)
    run.run_button.click()
    run.run()
    finish(run)
    expected = core.qhiu(cubes, core.Settings(**QUICK))
    assert session.previous is None
    for source, maps in zip(sources, expected.maps, strict=True):
        layer = viewer.layers["Component 1"]
        np.testing.assert_array_equal(on_canvas(layer, source), maps[..., 0])
        assert [str(unit) for unit in layer.units] == ["micrometer"] * 2
        assert not source.visible
    assert {dock.title for dock in viewer.window.dock_widgets.values()} == {"Q-HIU", "Compare", "Components"}

    before = list(viewer.layers)
    run.n_components.value = 2
    with monkeypatch.context() as patch:
        patch.setattr("napari_qhiu.core.pipeline.svd_adc_step", None)  # the earlier steps are reused
        run.run_button.click()
        finish(run)
    assert list(viewer.layers) == before
    np.testing.assert_array_equal(map_of(1), session.result.maps[1][..., 0])
    assert len(session.result.names) == 2

    run.samples.list.topLevelItem(0).setCheckState(0, Qt.CheckState.Unchecked)
    run.run_button.click()
    finish(run)
    np.testing.assert_allclose(frame_of(layer, viewer).box, frame_of(sources[1], viewer).box)


def test_every_setting_has_a_control_and_goes_through_a_file(session, dock, choose_file, tmp_path):
    run = dock("Q-HIU")
    controls = {field.name: run[field.name] for field in fields(core.Settings)}
    assert all(control.tooltip for control in controls.values())
    controls["ranges"].value, controls["shifts"].value = "2800 to 3050; -50-1800", "3, 1, 2"
    controls["sigma"].value, controls["max_seconds"].value = 150, "2,5"
    choose_file(tmp_path / "mine.json")
    run.save_button.click()
    wanted = core.Settings(ranges=[(-50, 1800), (2800, 3050)], shifts=(3, 1, 2), sigma=150, max_seconds=2.5)
    assert io.load_settings(tmp_path / "mine.json") == wanted

    run.paper_button.click()
    assert session.settings == core.Settings.paper(ranges=wanted.ranges)
    assert "published" in run.more_section.title
    run.load_button.click()
    assert session.settings == wanted
    assert (run.ranges.native.text(), run.shifts.native.text()) == ("-50-1800, 2800-3050", "3 1 2")
    assert dock("BGF").sigma.value == 150


def test_bad_input_is_a_notification_and_nothing_runs(session, dock, add_cubes, cubes, finish, notices):
    run = dock("Q-HIU")
    run.run_button.click()
    add_cubes(cubes[:1])
    for ranges in ("600 and more", "5000-6000"):
        run.ranges.value = ranges
        run.run_button.click()
        finish(run)
    assert [severity for severity, _ in notices] == ["error"] * 3
    for (_, message), cause in zip(notices, ("Drop one", "600-1800", "5000"), strict=True):
        assert cause in message
    assert session.result is None
    assert run.run_button.enabled


@pytest.mark.parametrize("inside", [True, False])
def test_a_drawn_mask_limits_the_sample_under_it(
    viewer, session, dock, add_cubes, cubes, finish, world, inside
):
    sources = add_cubes(cubes)
    session.change_settings(**QUICK)
    run = dock("Q-HIU")
    run.mask.draw()
    run.mask_side.value = "inside" if inside else "outside"
    session.change_settings(drop=[2])
    viewer.layers["Regions"].add_rectangles(
        np.array([world(sources[1], 1.5, 2.5), world(sources[1], 9.5, 11.5)])[:, 1:]
    )
    assert session.settings.drop == (), "drawing renumbers the singular pairs"
    run.run_button.click()
    finish(run)
    drawn = np.zeros(cubes[1].shape[:2], bool)
    drawn[2:10, 3:12] = True
    np.testing.assert_array_equal(np.isfinite(session.result.maps[1][..., 0]), drawn == inside)
    assert np.isfinite(session.result.maps[0]).all()
    assert any("no region on this sample" in note for note in session.result.warnings) == inside


def test_known_spectra_come_from_files_regions_and_results(
    viewer, session, dock, shown, cubes, finish, choose_file, dialog, tmp_path
):
    run = dock("Q-HIU")
    known = run.known
    np.savetxt(tmp_path / "wax.txt", np.column_stack([shown.wavenumbers, shown.spectra[2]]))
    choose_file(tmp_path / "wax.txt")
    known.add_files()
    finish(run)

    labels = np.zeros(cubes[0].shape[:2], np.uint8)
    labels[3:6, 4:9] = 7
    viewer.add_labels(labels, name="pure", scale=cubes[0].pixel_size, units=("µm", "µm"))
    known.add_regions()
    finish(run)

    choose_file(io.save_result(shown.renamed(1, "saved"), tmp_path / "result"))
    for add in (known.add_components, known.add_saved):
        add()
        question = dialog(ChooseDialog)
        question.names.item(1).setCheckState(Qt.CheckState.Checked)
        question.accept()

    wax, region, component, saved = session.known
    np.testing.assert_allclose(wax.intensity, shown.spectra[2])
    assert_equal_but_for_rounding(region.intensity, cubes[0].data[3:6, 4:9].mean(axis=(0, 1)), terms=15)
    assert_equal_but_for_rounding([component.intensity, saved.intensity], shown.spectra[[1, 1]])
    known.list.item(1).setSelected(True)
    known.remove_button.click()
    assert [spectrum.name for spectrum in session.known] == ["wax", shown.names[1], "saved"]

    session.set_known([wax])
    session.change_settings(**QUICK)
    run.run_button.click()
    finish(run)
    assert session.result.known[session.result.names.index("wax")]


def test_a_better_range_is_offered_and_one_click_takes_it(session, dock, add_cubes, cubes, finish):
    run = dock("Q-HIU")
    add_cubes(cubes[:1])
    run.samples.refresh()
    finish(run)
    assert run.range_hint.native.isHidden()
    lit = core.simulate_study(size=10, n_bands=200, span=(100, 1800), laser=30).cubes[-1]
    run.samples.value = add_cubes([lit])
    finish(run)
    assert not run.range_hint.native.isHidden() and "laser's tail" in run.range_hint.note.value
    assert session.settings.ranges == ()
    run.range_hint.button.click()
    assert run.ranges.value == (core.suggest_range(lit),) and run.range_hint.native.isHidden()
