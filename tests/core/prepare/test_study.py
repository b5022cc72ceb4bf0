from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import core
from napari_qhiu.core.blocks.tasks import evaluate
from napari_qhiu.core.blocks.tiles import cut
from napari_qhiu.core.prepare.study import prepare


def prepared(cubes, ranges=()):
    study = prepare(cubes, ranges, False)
    return study, [evaluate(study.read(tile)) for tile in study.tiles]


def random_cube(axis, seed=0, name="a"):
    return core.Cube(np.random.default_rng(seed).random((3, 4, len(axis))), axis, name)


@pytest.mark.parametrize("seed", range(8))
def test_other_axes_are_interpolated_onto_the_coarsest_overlap(seed):
    rng = np.random.default_rng(seed)
    fine = random_cube((500 + np.cumsum(rng.uniform(0.5, 2, 400)))[::-1], name="fine")
    coarse = random_cube(450 + np.cumsum(rng.uniform(3, 6, 100)), name="coarse")
    study, (first, second) = prepared([fine, coarse], ((400, 600), (650, 2000)))
    axis = coarse.wavenumbers
    inside = (axis >= fine.wavenumbers[0]) & (axis <= fine.wavenumbers[-1]) & ((axis <= 600) | (axis >= 650))
    np.testing.assert_array_equal(study.wavenumbers, axis[inside])
    np.testing.assert_array_equal(second, coarse.data[..., inside])
    np.testing.assert_allclose(first[2, 1], np.interp(axis[inside], fine.wavenumbers, fine.data[2, 1]))
    assert "fine resampled" in study.warnings[0]


def test_repeated_wavenumbers_are_averaged():
    cube = random_cube(np.array([1.0, 2, 2, 2, 3, 4, 4, 5]))
    study, (tile,) = prepared([cube], ((2, 4),))
    expected = [cube.data[..., 1:4].mean(axis=2), cube.data[..., 4], cube.data[..., 5:7].mean(axis=2)]
    np.testing.assert_allclose(tile, np.stack(expected, axis=2))
    assert "3 repeated" in study.warnings[0]


def test_a_few_missing_values_are_interpolated_and_empty_pixels_masked():
    axis = np.cumsum(np.random.default_rng(0).uniform(1, 3, 100))
    data = random_cube(axis).data
    data[0, 0, [0, 1, 40, 41, 42, 99]] = [np.nan, np.inf, np.nan, -np.inf, np.nan, np.nan]
    data[1, 1], data[1, 2], data[2, 3, :30] = np.nan, 0, np.nan
    before = data.copy()
    study, (tile,) = prepared([core.Cube(data, axis)])
    finite = np.isfinite(data[0, 0])
    np.testing.assert_allclose(tile[0, 0], np.interp(axis, axis[finite], data[0, 0, finite]))
    assert np.argwhere(~study.masks[0]).tolist() == [[1, 1], [1, 2], [2, 3]]
    assert "6 missing values" in " ".join(study.warnings)
    np.testing.assert_array_equal(data, before)


def test_missing_values_between_the_intervals_do_not_count():
    cube = random_cube(np.arange(100.0))
    cube.data[..., 30:70] = np.nan
    study, (tile,) = prepared([cube], ((0, 29), (70, 99)))
    assert not study.warnings
    np.testing.assert_array_equal(tile, np.delete(cube.data, np.s_[30:70], axis=2))
    with pytest.raises(core.QhiuError, match=r"40 bands between 30\.0 and 69\.0"):
        prepared([cube])


def test_samples_with_one_name_are_told_apart():
    cube = random_cube(np.arange(5.0))
    study = prepared([cube, cube, replace(cube, name="a (2)")])[0]
    assert [cube.name for cube in study.cubes] == ["a", "a (3)", "a (2)"]


@pytest.mark.parametrize("seed", range(30))
def test_tiles_cover_a_map_once_and_stay_small(seed):
    rng = np.random.default_rng(seed)

    class Store:
        shape = (*(int(10 ** rng.uniform(0, 3.3)) for _ in range(2)), 1000)
        chunks = tuple(int(10 ** rng.uniform(0, 3.3)) for _ in range(3)) if seed % 2 else None

    covered = np.zeros(Store.shape[:2], int)
    for tile in cut(0, Store):
        covered[tile.box] += 1
        assert np.prod(tile.shape) <= 20_000
    assert (covered == 1).all()
