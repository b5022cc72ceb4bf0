"""Drawn regions and the arrangement of samples, on a viewer without a window."""

import numpy as np
import pytest
from napari.components import ViewerModel

from napari_qhiu import core
from napari_qhiu.plugin.layers import arrangement
from napari_qhiu.plugin.layers.cubes import cube_layer_data, cube_of
from napari_qhiu.plugin.layers.geometry import frame_of, placement
from napari_qhiu.plugin.layers.pointer import pixel_at
from napari_qhiu.plugin.layers.regions import drawn_regions


def viewer_with(*grids):
    viewer = ViewerModel()
    for index, (shape, size, origin) in enumerate(grids):
        cube = core.Cube(np.ones((*shape, 5)), np.arange(5), f"sample {index}", size, origin=origin)
        data, options, _ = cube_layer_data(cube)
        viewer.add_image(data, **options)
    return viewer, list(viewer.layers)


@pytest.mark.parametrize("seed", range(4))
def test_arranged_samples_never_overlap_and_keep_their_true_origin(seed):
    rng = np.random.default_rng(seed)
    grids = [
        (rng.integers(1, 30, 2), tuple(rng.uniform(0.2, 5, 2)), (seed % 2 * 1e5 * i, 7.0)) for i in range(5)
    ]
    viewer, layers = viewer_with(*grids)
    assert arrangement.side_by_side(viewer)
    frames = [frame_of(layer, viewer) for layer in layers]
    for index, (layer, (shape, _, origin)) in enumerate(zip(layers, grids, strict=True)):
        for corner in ((0, 0), (0, shape[1] - 1), (shape[0] - 1, 0), shape - 1):
            assert pixel_at(frames, layer.data_to_world((0, *corner))) == (index, *corner)
        assert cube_of(layer).origin == pytest.approx(origin)


def test_neighbouring_tiles_stay_where_they_were_measured():
    viewer, _ = viewer_with(((10, 10), (1, 1), (0, 0)), ((10, 10), (1, 1), (0, 10)))
    assert not arrangement.side_by_side(viewer)


def test_drawings_move_with_their_sample():
    viewer, layers = viewer_with(((10, 10), (1, 1), (0, 0)), ((6, 8), (2, 1), (5000, 0)))
    labels = np.zeros((5, 6, 8), np.uint8)
    labels[3, 1, 2] = 4
    drawings = [
        viewer.add_shapes([[5001, 1.5], [5003, 2.5]], units=("µm", "µm")),
        viewer.add_labels(labels, scale=(1, 2, 1), translate=(0, 5000, 0), units=("pixel", "µm", "µm")),
    ]
    assert arrangement.side_by_side(viewer)
    for drawing in drawings:
        (region,) = drawn_regions(drawing, layers, viewer)
        assert [np.argwhere(mask).tolist() for mask in region.masks] == [[], [[1, 2]]]


def test_shapes_cover_the_pixels_whose_centres_they_hold():
    viewer, layers = viewer_with(((20, 10), (1, 2), (0, 0)))
    shapes = viewer.add_shapes(ndim=2, units=("mm", "mm"))
    shapes.add_ellipses(np.array([[9, 8], [6.2, 4.3]]) / 1000)
    shapes.add_polygons(np.array([[-0.5, -0.5], [10.2, -0.5], [-0.5, 10.2]]) / 1000)
    shapes.add_lines(np.array([[3, -50], [3, 50]]) / 1000)
    y, x = np.indices((20, 10)) * np.array([1, 2])[:, None, None]
    expected = [np.hypot((y - 9) / 6.2, (x - 8) / 4.3) < 1, y + x < 9.7, y == 3]
    np.testing.assert_array_equal(
        [region.masks[0] for region in drawn_regions(shapes, layers, viewer)], expected
    )


def test_a_transposed_mask_is_refused():
    viewer, layers = viewer_with(((4, 6), None, (0, 0)))
    with pytest.raises(core.QhiuError, match="transposed"):
        drawn_regions(viewer.add_labels(np.ones((6, 4), int)), layers, viewer)


@pytest.mark.parametrize(
    "transform", [{"rotate": 30}, {"scale": (1, -2, 3)}, {"affine": np.diag([1, 2, 5, 1.0])}]
)
def test_a_new_layer_lies_exactly_over_a_transformed_one(transform):
    viewer = ViewerModel()
    source = viewer.add_image(np.ones((5, 6, 7)), translate=(0, 3, 4), **transform)
    over = viewer.add_image(np.ones((6, 7)), **placement(source))
    np.testing.assert_allclose(over.data_to_world((2, 5)), source.data_to_world((0, 2, 5))[1:])
