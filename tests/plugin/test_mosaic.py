"""Many samples in one layer, and maps that are safe to hold."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from napari.layers._layer_actions import _duplicate_layer

from napari_qhiu import core
from napari_qhiu.plugin import study
from napari_qhiu.plugin.layers.cubes import cube_layers
from napari_qhiu.plugin.layers.geometry import Frame
from napari_qhiu.plugin.layers.lattice import CellGrid
from napari_qhiu.plugin.opening import opened

DRAWN = True


def caption(viewer):
    line = viewer.canvas.overlays["qhiu_caption_0"]
    return line.text if line.visible else ""


@pytest.mark.parametrize("seed", range(6))
def test_every_pixel_has_a_cell_of_its_own(seed):
    rng = np.random.default_rng(seed)
    images = [rng.random(rng.integers(1, 9, 2)) for _ in range(4)]
    frames = [
        Frame(np.diag(rng.uniform(0.5, 3, 2) * rng.choice([-1, 1], 2)), np.array([0, 60.0 * n]), one.shape)
        for n, one in enumerate(images)
    ]
    lattice = CellGrid(frames)
    cells = lattice.joined(images)
    for part, image in zip(lattice.parted(cells, [0 * one for one in images]), images, strict=True):
        np.testing.assert_array_equal(part, image)
    assert set(cells[np.isfinite(cells)]) == {value for image in images for value in image.ravel()}


def test_held_duplicated_and_kept_maps_never_change(viewer, session, dock, shown, cubes, notices, tmp_path):
    compare, layer = dock("Compare"), session.view.map.layer
    viewer.layers.selection.active = layer
    _duplicate_layer(viewer.layers)
    compare.keep(every=False, apart=True)
    kept, copy = (viewer.layers[f"Component 1{end}"] for end in (f", {cubes[1].name}", " copy"))
    held, before = layer.data, layer.data.copy()
    kept.visible = True
    session.tidy()
    assert caption(viewer) == kept.name

    compare.step(1)
    session.arrange(False)
    assert layer.name == "Component 2"
    np.testing.assert_array_equal([held, copy.data], [before, before])
    np.testing.assert_array_equal(kept.data, shown.maps[1][..., 0])
    assert not np.shares_memory(kept.data, shown.maps[1])

    (path,) = kept.save(str(tmp_path / "kept.ome.tif"), plugin="napari-qhiu")
    pixels = tifffile.xml2dict(tifffile.tiffcomment(path))["OME"]["Image"]["Pixels"]
    assert (pixels["PhysicalSizeY"], pixels["PhysicalSizeX"]) == cubes[1].pixel_size
    np.testing.assert_array_equal(tifffile.imread(path).squeeze(), kept.data)


def test_regions_stay_with_their_samples_when_these_are_piled_and_parted(
    viewer, session, add_cubes, cubes, result
):
    session.show_result(result, add_cubes([replace(cube, origin=(0, 0)) for cube in cubes]))
    first, second = session.view.frames
    shapes = viewer.add_shapes(ndim=2, units=("µm", "µm"))
    shapes.add_ellipses(second.to_world([[1.5, 1.5], [1.5, 7.5], [6.5, 7.5], [6.5, 1.5]]))
    shapes.add_rectangles(np.array([first.to_world((10.5, 10.5)), second.to_world((14.5, 3.5))]))
    labels = viewer.add_labels(np.zeros((9, 150, 150), np.uint8), units=("pixel", "µm", "µm"))
    for frame, value in ((first, 1), (second, 2)):
        y, x = np.round(labels.world_to_data((0, *frame.to_world((4, 4))))[1:]).astype(int)
        labels.data[5, y - 1 : y + 2, x - 1 : x + 2] = value

    def masks():
        parts = [one.masks for one in session.regions(shapes)]
        whole = [np.any(masks, axis=0) for masks in zip(*parts, strict=True)]
        return [
            mask.tolist() for mask in (*whole, *(m for one in session.regions(labels) for m in one.masks))
        ]

    before = masks()
    assert [np.any(mask) for mask in before] == [True, True, True, False, False, True]
    for side_by_side in (False, True, False, True):
        session.arrange(side_by_side)
        assert masks() == before
    assert second.nearest(shapes.data[0].mean(axis=0))[1] and len(shapes.data) == 2
    viewer.layers["Sample names"].visible = False
    session.arrange(False)


def test_a_cohort_is_one_layer_by_group_and_runs_like_any_samples(
    viewer, session, dock, cubes, finish, on_canvas, world, qtbot
):
    rng = np.random.default_rng(0)
    cohort = [
        core.Cube(
            cubes[0].data[n % 6 :, :9, ::4] * rng.uniform(1, 2),
            cubes[0].axis[::4],
            f"cell {n}",
            (2, 2),
            metadata={"group": "ab"[n % 2]},
        )
        for n in range(12)
    ]
    assert opened("", lambda _: cohort) == [(None,)]
    qtbot.waitUntil(lambda: "Samples (Q-HIU)" in viewer.window.dock_widgets)
    assert [layer.name for layer in viewer.layers] == ["Sample names", "Raw data"]
    tiles, stack = cube_layers(viewer), viewer.layers["Raw data"]
    for tile, cube in zip(tiles[::5], cohort[::5], strict=True):
        np.testing.assert_allclose(on_canvas(stack, tile, 7), cube.data[..., 7], rtol=1e-6)
    assert max(tile.translate[1] for tile in tiles[::2]) < min(tile.translate[1] for tile in tiles[1::2])
    assert {"a (6)\ncell 0", "b (6)\ncell 1", "cell 11"} <= set(viewer.layers["Sample names"].text.values)
    study.describe(session, {tiles[0]: {"sample": "first", "group": "b"}})
    assert "b (7)\nfirst" in viewer.layers["Sample names"].text.values

    viewer.window.remove_dock_widget("all")
    spectra = dock("Spectra")
    viewer.cursor.position = world(tiles[5], 3, 4)
    finish(spectra)
    np.testing.assert_array_equal(spectra.plot.series["Cursor"][1], cohort[5].data[3, 4])

    session.change_settings(n_components=2, replicates=1, resamples=0, align=False)
    for title in ("SVD-ADC", "Q-HIU"):
        (widget := dock(title)).run_button.click()
        finish(widget)
    assert {"Denoised data", "Component 1"} < {layer.name for layer in viewer.layers} and len(
        viewer.layers
    ) < 6
    np.testing.assert_array_equal(on_canvas(session.view.map.layer, tiles[7]), session.result.maps[7][..., 0])
    compare = dock("Compare")
    compare.sample.value = 7
    assert session.view.pixel_at(viewer.scene.camera.center)[0] == 7

    compare.modes["data"].click()
    assert caption(viewer).startswith("Denoised: ")
    viewer.dims.roll()
    session.tidy()
    assert "Axes rolled" in caption(viewer)
    compare.fit()
    viewer.canvas.grid.enabled = True
    session.tidy()
    assert not caption(viewer) and stack.name_overlay.visible and "Sample names" not in viewer.layers
    viewer.canvas.grid.enabled = False

    table = dock("Samples")
    table.table.selectRow(3)
    table.close_button.click()
    assert cube_layers(viewer, "raw") == tiles[:3] + tiles[4:] and len(cube_layers(viewer)) == 22
    assert np.isnan(on_canvas(stack, session.view.tiles[3], 7)).all()
