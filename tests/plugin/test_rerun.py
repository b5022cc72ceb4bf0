"""What a second run inherits from the first: names and colours, but no hand-picked pairs of other data."""

from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import io
from napari_qhiu.plugin.app import show_saved_result
from napari_qhiu.plugin.naming import named_like


@pytest.fixture
def run(session, dock, add_cubes, cubes):
    add_cubes(cubes)
    session.change_settings(n_components=3, replicates=1, resamples=0)
    return dock("Q-HIU")


def press(run):
    run.run_button.click()
    run.wait()
    return run.session.result


def dropped_in_a_run(run):
    used = []
    run.samples.with_samples(lambda _, settings: used.extend(settings.drop))
    return used


def test_a_rerun_keeps_names_and_colours_even_after_another_try(session, run):
    press(run)
    session.rename(1, "wax")
    session.recolor(1, "#123456")
    named = session.result
    again = press(run)
    assert again.maps is not named.maps
    assert (again.names, again.colors) == (named.names, named.colors)
    run.ranges.value = (700, 1500)
    assert "wax" not in press(run).names
    run.ranges.value = ()
    assert press(run).names == named.names


def test_names_follow_the_spectra_and_nothing_else(result):
    earlier = replace(result, names=["wax", "fat", "Component 3"], colors=["#f07818", "#000002", "#000003"])
    mixed = 0.8 * result.spectra[1] + 0.2 * result.spectra[0]
    later = replace(result, spectra=np.array([result.spectra[2], mixed, result.spectra[0]]))
    found = named_like(later, earlier)
    assert found.names == ["Component 1", "Component 2", "wax"]
    assert found.colors[::2] == ["#000003", "#f07818"]
    assert found.colors[1] not in earlier.colors

    twice = replace(result, spectra=result.spectra[[0, 0, 2]])
    assert named_like(twice, earlier).names == ["wax", "Component 2", "Component 3"]
    elsewhere = replace(result, samples=[replace(one, name=f"other {one.name}") for one in result.samples])
    assert named_like(elsewhere, earlier) is elsewhere
    known = replace(result, names=["paraffin", *result.names[1:]], known=[True, False, False])
    assert named_like(known, earlier).names == ["paraffin", "fat", "Component 3"]


def test_warnings_show_a_components_new_name(session, dock, result):
    doubt = "{} is hardly identified: its amount changes by 68% when the pixels are resampled."
    doubtful = replace(result, warnings=[doubt.format("Component 3")])
    session.show_result(doubtful)
    components = dock("Components")
    components.select(2)
    components.component_name.value = "wax"
    assert components.warnings.value == doubt.format("wax")
    session.show_computed(doubtful, None)
    assert components.warnings.value == doubt.format("wax")


def test_picked_pairs_are_cleared_aloud_when_the_input_changes(session, run, notices):
    layer = run.samples.value[0]
    for change in (
        lambda: run.update(samples=[layer]),
        lambda: run.update(ranges="700-1500"),
        lambda: run.update(despike=False),
        lambda: setattr(layer, "data", layer.data[:, ::-1]),
        lambda: session.change_settings(ranges=[(800, 1500)], drop=[2]),
    ):
        run.update(drop=[2], n_components=2, threshold=0.4, shifts=(1, 1, 1))
        assert (dropped_in_a_run(run), notices) == ([2], [])
        change()
        assert (dropped_in_a_run(run), run.drop.value) == ([], ())
        assert [(kind, "(drop 2)" in text) for kind, text in notices] == [("warning", True)]
        notices.clear()


def test_picked_pairs_are_cleared_when_the_mask_is_moved(viewer, run, cubes, notices):
    labels = np.zeros(cubes[0].shape[:2], np.uint8)
    labels[2:12, 2:12] = 1
    run.mask.value = viewer.add_labels(labels, scale=cubes[0].pixel_size, units=("µm", "µm"))
    run.drop.value = [2]
    assert dropped_in_a_run(run) == [2]
    run.mask.value.translate = (4, 4)
    assert dropped_in_a_run(run) == []
    assert "(drop 2)" in notices[-1][1]


def test_picked_pairs_do_not_come_in_with_a_file(
    viewer, session, dock, result, choose_file, notices, tmp_path
):
    picked = replace(result.settings, keep=[7, 9], drop=[2], sigma=150)
    choose_file(io.save_settings(picked, tmp_path / "settings.json"))
    dock("Q-HIU").load_button.click()
    assert session.settings == replace(picked, keep=(), drop=())
    show_saved_result(viewer, io.save_result(replace(result, settings=picked), tmp_path / "result"))
    assert (session.settings.keep, session.result.settings.keep) == ((), (7, 9))
    assert [(kind, "keep 7, 9; drop 2" in text) for kind, text in notices] == [("warning", True)] * 2


def test_no_pair_is_offered_from_samples_that_were_unticked_during_the_analysis(run, dock):
    svd = dock("SVD-ADC")
    svd.analyse_button.click()
    svd.samples.value = svd.samples.value[:1]
    svd.wait()
    assert not svd.inspector.visible
    svd.analyse_button.click()
    svd.wait()
    assert svd.inspector.visible
    assert len(svd.map.images) == 1
