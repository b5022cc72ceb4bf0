"""Whatever the user does during a job does no harm."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest

from napari_qhiu import core


@pytest.fixture
def held(monkeypatch, result):
    """Make a run report progress until it is released or cancelled."""
    gate = SimpleNamespace(release=threading.Event(), cancelled=threading.Event(), calls=0)

    def run(self, cubes, settings, known, progress):
        gate.calls += 1
        try:
            while not gate.release.wait(0.01):
                progress(core.Step("Unmixing", 0.25))
        except core.Cancelled:
            gate.cancelled.set()
            raise
        return result

    monkeypatch.setattr("napari_qhiu.core.rerun.Rerun.run", run)
    yield gate
    gate.release.set()


def test_cancel_and_closing_the_dock_stop_the_work(
    viewer, session, dock, add_cubes, cubes, held, qtbot, notices
):
    add_cubes(cubes[:1])
    run = dock("Q-HIU")
    run.run_button.click()
    qtbot.waitUntil(lambda: run.job.stage.value == "Unmixing (25%)", timeout=30_000)
    run.run()
    run.job.cancel_button.click()
    assert run.run_button.enabled
    assert held.cancelled.wait(30)
    assert held.calls == 1

    held.cancelled.clear()
    run.run_button.click()
    run.native.parent().destroyOnClose()
    assert held.cancelled.wait(30)
    add_cubes(cubes[1:])
    assert (session.result, notices) == (None, [])


def test_layers_may_be_renamed_and_removed_during_a_run(
    viewer, session, dock, add_cubes, cubes, held, result, finish, map_of
):
    first, second = add_cubes(cubes)
    run = dock("Q-HIU")
    run.run_button.click()
    second.name = "renamed"
    viewer.layers.remove(first)
    held.release.set()
    finish(run)
    for sample, (tile, cube) in enumerate(zip(session.view.tiles, cubes, strict=True)):
        np.testing.assert_array_equal(map_of(sample), result.maps[sample][..., 0])
        assert tuple(tile.scale) == cube.pixel_size
    np.testing.assert_allclose(tile.translate, second.translate[1:])


def test_closing_the_viewer_stops_the_work(window, cubes, held, qtbot):
    import napari

    from napari_qhiu.plugin.layers.cubes import cube_layer_data
    from napari_qhiu.plugin.widgets.docks import open_named

    other = napari.Viewer(show=False)
    data, options, _ = cube_layer_data(cubes[0])
    other.add_image(data, **options)
    open_named(other, "Q-HIU").run_button.click()
    other.close()
    assert held.cancelled.wait(30)
    qtbot.wait(50)
    assert len(other.layers) == 0
