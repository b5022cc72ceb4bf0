from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import core
from napari_qhiu.plugin.session import same_svd
from tests.true_results import guest_in_host


@pytest.fixture
def components(session, dock, finish):
    session.show_result(guest_in_host())
    widget = dock("Components")
    finish(widget)
    return widget


def test_purifying_is_shown_and_undone_and_keeps_what_the_user_gave(session, components, finish, map_of):
    mixed, panel, layer = session.result, components.purity, session.view.map.layer
    expected = core.purify(mixed, [1])
    components.select(1)
    session.recolor(1, "#00ff00")
    components.component_name.value = "nuclei"
    limit = layer.contrast_limits[1]
    panel.button.native.menu().actions()[0].trigger()
    finish(components)
    np.testing.assert_array_equal(map_of(0), expected.maps[0][..., 1])
    assert layer.contrast_limits[1] < limit / 3
    before, after = panel.plot.series.values()
    np.testing.assert_array_equal([before[1], after[1]], [mixed.spectra[1], expected.spectra[1]])
    share = mixed.means[:, 1].sum() / mixed.means.sum()
    assert f"nuclei from {share:.0%} to" in panel.outcome.value and "two proteins" in panel.outcome.value
    assert "the data allow" in components.amount.value and "Purified of" in components.amount.value

    components.component_name.value = "DNA"
    assert [text.split(":")[0] for text in session.result.warnings] == ["DNA was purified"]
    session.amend(core.assign_groups(session.result, {mixed.samples[0].name: "other"}))
    panel.undo_button.click()
    finish(components)
    result = session.result
    np.testing.assert_array_equal(map_of(0), mixed.maps[0][..., 1])
    assert result.spectra is mixed.spectra and result.purified is None and not result.warnings
    assert (result.names[1], result.colors[1], result.samples[0].group) == ("DNA", "#00ff00", "other")
    assert not (panel.undo_button.visible or panel.plot.isVisible() or panel.outcome.value)


def test_it_says_when_nothing_can_be_taken(session, components, finish, notices):
    components.purity.purify_all()
    finish(components)
    pure = session.result
    assert session.view.component == 1 and "Not purified: host" in components.purity.outcome.value
    components.select(0)
    components.purity.purify_chosen()
    finish(components)
    assert session.result is pure and "Nothing can be taken from host" in components.purity.outcome.value

    session.show_result(replace(guest_in_host(), known=[True, False], pooled=np.array([3.5, 1])))
    assert not components.purity.undo_button.visible and "3.5 pixels" in components.amount.value
    components.purity.purify_chosen()
    finish(components)
    assert notices == [("error", "host was given as known, so it keeps its spectrum.")]


def test_pooling_leaves_the_svd_as_it_is():
    assert same_svd(core.Settings(pool=True), core.Settings(pool=False))
