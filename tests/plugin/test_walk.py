"""A seeded random walk over the docks' and napari's own actions. QHIU_WALKS=20 takes 20 longer ones."""

import gc
import os
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from napari.layers._layer_actions import _duplicate_layer

from napari_qhiu.plugin.layers import cubes as cube_module
from napari_qhiu.plugin.layers.cubes import add_cubes, cube_layer_data
from napari_qhiu.plugin.layers.outlines import start_drawing
from napari_qhiu.plugin.widgets.base import open_docks
from napari_qhiu.plugin.widgets.docks import open_named

WALKS = int(os.environ.get("QHIU_WALKS", "0"))
DRAWN = bool(WALKS)
DOCKS = ("Measure", "Spectra", "Components", "Groups", "Co-localisation", "Q-HIU", "Samples", "BGF")


def actions(viewer, session, rng, region):
    view = session.view

    def pick(things):
        things = list(things)
        return things[rng.integers(len(things))]

    def compare():
        return open_named(viewer, "Compare")

    def other():
        return pick(
            [one for one in viewer.layers if one is not region] or [viewer.add_points(units=("µm", "µm"))]
        )

    def duplicate():
        viewer.layers.selection.active = other()
        _duplicate_layer(viewer.layers)

    def toggle(thing, name):
        setattr(thing, name, not getattr(thing, name))

    def hover():
        viewer.cursor.position = (*viewer.dims.point[:-2], *pick(view.frames).to_world((3, 3)))

    def close():
        viewer.window.remove_dock_widget(pick(open_docks(viewer) or [compare()]).native)

    return {
        "duplicate": duplicate,
        "delete": lambda: viewer.layers.remove(other()),
        "rename layer": lambda: setattr(other(), "name", f"layer {rng.integers(9)}"),
        "hide or show": lambda: toggle(other(), "visible"),
        "reorder": lambda: viewer.layers.move(viewer.layers.index(other()), 0),
        "nudge the map": lambda: view.map.layer and setattr(view.map.layer, "translate", (5, 7)),
        "grid": lambda: toggle(viewer.canvas.grid, "enabled"),
        "roll": viewer.dims.roll,
        "collect": gc.collect,
        "open": lambda: open_named(viewer, pick(DOCKS)),
        "close": close,
        "hover": hover,
        "step": lambda: compare().step(1),
        "mode": lambda: pick(compare().modes.values()).click(),
        "side by side": lambda: toggle(compare().side_by_side, "value"),
        "fit": lambda: compare().fit(),
        "go to": lambda: setattr(compare().sample, "index", rng.integers(3)),
        "keep": lambda: compare().keep(every=False, apart=False),
        "rename component": lambda: session.rename(rng.integers(3), f"compound {rng.random()}"),
        "show again": lambda: session.show_result(session.snapshot()),
    }


@pytest.mark.parametrize("seed", range(WALKS or 1))
def test_a_random_walk_raises_nothing_and_changes_no_number(
    viewer, session, cubes, result, notices, map_of, qtbot, monkeypatch, seed
):
    # Every other walk has its data in one layer, as a cohort does.
    monkeypatch.setattr(cube_module, "OWN_LAYERS", 8 * (seed % 2))
    rng, numbers = np.random.default_rng(seed), deepcopy([result.maps, [cube.data for cube in cubes]])
    # In every fourth, they are the slices of a volume.
    told = [{"volume": ("cell", z)} if seed % 4 == 2 else cube.metadata for z, cube in enumerate(cubes)]
    piled = [
        cube_layer_data(replace(one, origin=(0, 0), metadata=own))
        for one, own in zip(cubes, told, strict=True)
    ]
    session.show_result(result, add_cubes(viewer, piled))
    region = start_drawing(viewer)
    region.add_rectangles(session.view.frames[1].to_world([[1.5, 2.5], [5.5, 8.5]]))
    region.mode = "pan_zoom"
    session.tidy()
    masks, held = session.snapshot().annotations.regions[0].masks, {}
    moves = actions(viewer, session, rng, region)
    for name in rng.permutation([*moves] * (4 if WALKS else 1)):
        print(name)
        moves[name]()
        qtbot.wait(1)
        session.tidy()
        for layer in viewer.layers:
            if isinstance(layer.data, np.ndarray) and layer.data.ndim == 2 and layer.data.dtype.kind == "f":
                held.setdefault(id(layer.data), (layer.data, layer.data.copy()))
        for array, copy in held.values():
            np.testing.assert_array_equal(array, copy)
        (now,) = (one for one in session.snapshot().annotations.regions if one.name == region.name)
        np.testing.assert_equal(now.masks, masks)
        view = session.view
        in_sight = session.side_by_side and not view.sites[1].hidden and view.map.layer is not None
        if view.mode == "component" and in_sight:
            np.testing.assert_array_equal(map_of(1), result.maps[1][..., view.component])
    np.testing.assert_equal([session.result.maps, [cube.data for cube in cubes]], numbers)
    assert [text for severity, text in notices if severity == "error"] == []
