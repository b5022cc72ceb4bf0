from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import core, io
from napari_qhiu.plugin.findings import findings_for
from napari_qhiu.report.tissue import corrected
from tests.true_results import cells_on_glass


def choose(button, words):
    next(action for action in button.native.menu().actions() if words in action.text()).trigger()


def column(table, place):
    return {table.item(line, 0).text(): table.item(line, place).text() for line in range(table.rowCount())}


@pytest.fixture
def cells(session):
    """Their pixels differ in size, and are not square in the second."""
    result = cells_on_glass()
    samples = [replace(result.samples[1], pixel_size=(3.1, 1.7)), *result.samples[2:]]
    session.show_result(replace(result, samples=[result.samples[0], *samples]))
    return session.result


def test_a_stroke_reaches_the_tests_and_outlives_merging(
    cells, viewer, session, dock, finish, qtbot, monkeypatch, map_of, tmp_path
):
    from qtpy.QtWidgets import QMessageBox

    qtbot.waitUntil(lambda: "Tissue" in viewer.layers)
    layer, maps = viewer.layers["Tissue"], session.view.tiles

    def cell(sample, y, x):
        return tuple(
            np.floor(np.add(layer.world_to_data(maps[sample].data_to_world((y, x))), 0.5)).astype(int)
        )

    for sample in (0, 1, 11):
        drawn = [layer.data[cell(sample, *pixel)] for pixel in np.ndindex(8, 8)]
        np.testing.assert_array_equal(drawn, cells.tissue[sample].ravel())
    components, groups = dock("Components"), dock("Groups")
    choose(groups.tissue.button, "Erase")
    layer.brush_size = 1
    layer.paint(cell(1, 2, 3), 0)
    finish(groups)
    expected = cells.tissue[1].copy()
    expected[2, 3] = False
    assert corrected(session.result) == [1] and groups.comparison.pixels[0, 1] == expected.sum() == 31
    layer.undo()
    finish(groups)
    assert groups.comparison.pixels[0, 1] == 32
    layer.redo()
    finish(groups)

    components.select(1)
    choose(components.purity.merge_button, "drug")
    assert session.result.names == ["protein", "lipid + drug", "wax", "glass"]
    np.testing.assert_allclose(map_of(7), cells.maps[7][..., 1:3].sum(axis=2))
    components.select(3)
    components.component_name.value = "slide"
    components.not_tissue.value = True
    finish(groups)
    assert list(column(groups.table, 1)) == ["protein", "lipid + drug", "wax"]
    components.purity.undo_button.click()
    finish(groups)
    saved = io.load_result(io.save_result(findings_for(session).report().result, tmp_path / "result"))
    assert saved.names == ["protein", "lipid", "drug", "wax", "slide"] and saved.not_tissue == (4,)
    np.testing.assert_array_equal(saved.tissue[1], expected)
    assert corrected(saved) == [1] and "merged" not in saved.description

    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Yes)
    choose(components.tissue.button, "Find again")
    assert session.result.tissue[1][2, 3] and layer.data[cell(1, 2, 3)] and not corrected(session.result)
    finish(components)


def test_the_choices_in_groups_reach_the_comparison(cells, viewer, session, dock, finish):
    groups = dock("Groups")
    finish(groups)
    folds = column(groups.table, 1)
    assert groups.view.value.endswith("(n = 3, 3)") and folds["wax"] == "not detected"
    assert folds["drug"].startswith("≥") and column(groups.table, 2)["drug"].endswith(" or more")
    groups.plot_kind.index = 1
    assert all(np.isfinite(x).all() for x, _ in groups.folds.series.values())

    groups.amounts.value, groups.tissue_only.value = "Relative to protein", False
    finish(groups)
    whole = cells.maps[0].mean(axis=(0, 1))
    np.testing.assert_allclose(groups.comparison.means[0, 0], whole / whole[0])
    assert "relative to protein, so they move together" in groups.notes.value
    groups.table.setCurrentCell(1, 0)
    assert session.view.component == 2

    groups.pairing.value = "Always pair by subject"
    finish(groups)
    assert groups.comparison is None and "share no subject" in groups.dots.message.value
    for line in range(6, 12):
        groups.samples.item(line, 2).setText(cells.samples[line - 6].subject)
    finish(groups)
    assert groups.view.value.endswith("(n = 3, paired)")

    first = session.view.tiles[0]
    parts = np.repeat([1, 2, 0, 0], 16).reshape(8, 8)
    groups.regions.tick([viewer.add_labels(parts, name="part", scale=first.scale, units=first.units)])
    finish(groups)
    assert any(
        (one.numerator, one.denominator) == ("part 1", "part 2") for one in groups.comparison.contrasts
    )


def test_compare_and_groups_give_the_same_means_and_glass_is_in_no_pair(cells, session, dock, finish):
    # Glass and wax now lie together better than any two compounds of the tissue.
    maps = [np.dstack([one[..., :3], one[..., 4], one[..., 4]]) for one in cells.maps]
    session.amend(replace(cells, maps=maps, not_tissue=(3, 4)))
    compare, groups, together = dock("Compare"), dock("Groups"), dock("Co-localisation")
    finish(groups), finish(together)
    assert compare.plot.x_label == "Mean in the tissue" and not compare.plot.intervals.isVisible()
    np.testing.assert_allclose(compare.plot.bars.opts["width"], [one[:4, :, 0].mean() for one in maps])
    np.testing.assert_allclose(compare.plot.bars.opts["width"], groups.comparison.means[0, :, 0])
    assert max(together.found[1].pair) < 3


def test_new_samples_join_the_result(shown, session, add_cubes, dock, finish, notices):
    components = dock("Components")
    session.rename(0, "fibres")
    choose(components.actions_bar.apply_button, "Join")
    finish(components)
    assert "All ticked samples are in the result" in notices[-1][1]
    new = core.simulate_study(size=18, n_bands=160, compounds=3).cubes[1]
    (layer,) = add_cubes([new])
    choose(components.actions_bar.apply_button, "Join")
    finish(components)
    result = session.result
    assert [one.name for one in result.samples] == [*(one.name for one in shown.samples), new.name]
    assert result.names[0] == "fibres" and result.maps[0] is shown.maps[0]
    assert session.view.sites[2] is layer.metadata["qhiu"].place
