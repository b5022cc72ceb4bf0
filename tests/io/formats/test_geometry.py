"""Spectra end up where their coordinates say."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from napari_qhiu import io
from tests.io.formats import writers
from tests.io.formats.writers import AXIS, MAP, ORIGIN, RASTER, STEP, long_rows, save, text, wide_rows

ORDERS = {
    "column first": sorted(RASTER, key=lambda pixel: pixel[::-1]),
    "snake": [(y, 3 - x if y % 2 else x) for y, x in RASTER],
    "backwards": RASTER[::-1],
    "shuffled": [RASTER[i] for i in np.random.default_rng(0).permutation(12)],
}
WRITERS = {
    "long": lambda path, order: save(path, text(long_rows(order))),
    "wide": lambda path, order: save(path, text(wide_rows(order))),
    "wdf": writers.wdf,
}


def read_points(path, points, titles=("y", "x")):
    """Each spectrum starts with its own number."""
    rows = [(*point, i, 5, 3) for i, point in enumerate(points)]
    return io.read(save(path / "points.csv", text([(*titles, 600, 700, 800), *rows], ",")))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("layout", WRITERS)
def test_the_order_of_scanning_does_not_matter(layout, order, tmp_path):
    (cube,) = io.read(WRITERS[layout](tmp_path / "scan", ORDERS[order]))
    assert_array_equal(cube.data[:], MAP)
    assert (cube.pixel_size, cube.origin) == (STEP, ORIGIN)


@pytest.mark.parametrize(("order", "flags"), [("column first", 2), ("snake", 4)])
def test_a_wdf_map_without_positions_follows_its_flags(order, flags, tmp_path):
    (cube,) = io.read(writers.wdf(tmp_path / "scan", ORDERS[order], flags=flags, positions=False))
    assert_array_equal(cube.data[:], MAP)


@pytest.mark.parametrize("key", [lambda row: row[2], lambda row: hash(row)])
def test_the_rows_of_a_long_table_may_come_in_any_order(key, tmp_path):
    rows = [("y", "x", "wavenumber", "intensity"), *sorted(long_rows(), key=key)]
    assert_array_equal(io.read(save(tmp_path / "scan.txt", text(rows)))[0].data, MAP)


@pytest.mark.parametrize(
    ("write", "measured"),
    [
        (lambda path: WRITERS["long"](path, RASTER[:9]), 9),
        (lambda path: WRITERS["wide"](path, RASTER[:10]), 10),
        (lambda path: writers.wdf(path, RASTER[:3]), 3),
        (lambda path: writers.wip(path, valid=(1, 1, 0)), 8),
        (lambda path: writers.wip(path, by_row=True, valid=(1, 0, 0)), 4),
    ],
)
def test_an_unfinished_map_keeps_its_grid(write, measured, tmp_path):
    (cube,) = io.read(write(tmp_path / "scan"))
    mask = np.arange(12).reshape(3, 4) < measured
    assert_array_equal(cube.mask, mask)
    assert_array_equal(cube.data[:], np.where(mask[..., None], MAP, np.nan))
    assert any(f"{12 - measured} of the 12 pixels" in warning for warning in cube.warnings)


@pytest.mark.parametrize("bad", ["NaN", "inf", ""])
@pytest.mark.parametrize("rows", [long_rows, wide_rows])
def test_a_spectrum_without_coordinates_is_left_out_with_a_warning(rows, bad, tmp_path):
    content = text(rows()).replace("1.0\t10.5\t", f"1.0\t{bad}\t")
    (cube,) = io.read(save(tmp_path / "scan.txt", content))
    expected = MAP.copy()
    expected[1, 1] = np.nan
    assert_array_equal(cube.data, expected)
    assert any("NaN or infinite coordinates" in warning for warning in cube.warnings)


@pytest.mark.parametrize("seed", range(25))
def test_a_grid_is_found_through_jitter_rounding_and_holes(seed, tmp_path):
    random = np.random.default_rng(seed)
    shape, step = random.integers(4, 30, 2), 10 ** random.uniform(-1, 2, 2)
    nodes = np.argwhere(np.ones(shape))
    nodes = random.permutation(nodes[(random.random(len(nodes)) < 0.9) | (nodes == 0).any(axis=1)])
    jitter = random.uniform(-1, 1, nodes.shape) * random.choice([0, 0.01, 0.08])
    (cube,) = read_points(tmp_path, ((nodes + jitter) * step + random.uniform(-5e4, 5e4, 2)).round(3))
    assert cube.shape[:2] == tuple(shape)
    assert_array_equal(cube.data[nodes[:, 0], nodes[:, 1], 0], range(len(nodes)))
    assert_allclose(cube.pixel_size, step, rtol=0.03)


@pytest.mark.parametrize("count", [3, 4, 5, 9, 20, 200])
def test_scattered_points_are_not_forced_onto_a_grid(count, tmp_path):
    for seed in range(8):
        points = np.random.default_rng(seed).uniform(0, 100, (count, 2)).round(seed % 3)
        (cube,) = read_points(tmp_path, points)
        assert (cube.shape[:2], cube.pixel_size) == ((1, count), None)
        assert_array_equal(cube.positions, points)


@pytest.mark.parametrize("direction", [(0, 5), (5, 0), (3, 4), (-4, 3)])
def test_a_line_in_any_direction_is_one_row(direction, tmp_path):
    (cube,) = read_points(tmp_path, np.outer(range(10), direction))
    assert (cube.shape[:2], cube.positions) == ((1, 10), None)
    assert cube.pixel_size == pytest.approx((5, 5))


def test_a_turned_grid_is_shown_upright(tmp_path):
    turn = np.radians(20)
    points = (np.array(RASTER) * STEP) @ [[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]
    (cube,) = read_points(tmp_path, points.round(4))
    assert_array_equal(cube.data[:, :, 0], np.arange(12).reshape(3, 4))
    assert cube.pixel_size == pytest.approx(STEP, rel=1e-3)
    assert "turned by 20.0 degrees" in cube.warnings[0]


def test_a_volume_becomes_one_cube_a_plane(tmp_path):
    cubes = read_points(tmp_path, [(y, x, z) for y, x in RASTER for z in (0, 2.5)], "yxz")
    assert [cube.name for cube in cubes] == ["points z=0", "points z=2.5"]
    assert_array_equal(np.dstack([cube.data[:, :, 0] for cube in cubes]), np.arange(24).reshape(3, 4, 2))
    planes = io.read(writers.npz(tmp_path / "a.npz", cube=[MAP, MAP + 1], wavenumbers=AXIS))
    assert_array_equal([cube.data[:] for cube in planes], [MAP, MAP + 1])
    volume = np.stack([writers.PLANES, writers.PLANES + 1])
    planes = io.read(writers.tiff(tmp_path / "a.tif", volume, ome=True, metadata={"axes": "ZCYX"}))
    assert [cube.name for cube in planes] == ["a z0", "a z1"]
    assert_array_equal([cube.data[:] for cube in planes], [MAP, MAP + 1])


def test_a_focus_that_follows_the_surface_makes_no_volume(tmp_path):
    (cube,) = read_points(tmp_path, [(y, x, 0.1 * ((y * x) % 3)) for y, x in RASTER], "yxz")
    assert cube.shape[:2] == (3, 4)


def test_a_vertical_slice_has_depths_as_rows(tmp_path):
    (cube,) = read_points(tmp_path, [(7, x, 2 * z) for z, x in RASTER], "yxz")
    assert_array_equal(cube.data[:, :, 0], np.arange(12).reshape(3, 4))
    assert cube.pixel_size == (2, 1)


def test_a_column_of_sample_names_separates_maps_but_not_regions(tmp_path):
    samples = [(name, group, y, x) for name, group in (("b", "ill"), ("a", "well")) for y, x in RASTER]
    cubes = read_points(tmp_path, samples, ("sample", "group", "y", "x"))
    assert [(c.name, c.metadata["group"], c.data[0, 0, 0]) for c in cubes] == [
        ("points b", "ill", 0),
        ("points a", "well", 12),
    ]
    (cube,) = read_points(
        tmp_path, [("wall" if y else "plaque", y, x) for y, x in RASTER], ("name", "y", "x")
    )
    assert cube.shape[:2] == (3, 4)


def test_rows_and_columns_give_no_pixel_size(tmp_path):
    (cube,) = read_points(tmp_path, RASTER, ("row", "col"))
    assert (cube.shape[:2], cube.pixel_size) == ((3, 4), None)
