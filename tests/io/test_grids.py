import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.ndimage import gaussian_filter1d

from napari_qhiu import io
from napari_qhiu.io.grids import suggested
from tests.io.cohort import AXIS, save_list, scanned, smooth_map


@pytest.mark.parametrize("name", ["a_13x21", "a21X13", "13_x_21_50x", "50x_21×13", "a 50x 13 x 21 b"])
@pytest.mark.parametrize("order", ["rows", "snake"])
def test_a_size_in_the_name_gives_the_grid_whichever_way_it_is_written(name, order, tmp_path):
    values = smooth_map(13, 21)
    (cube,) = io.read(save_list(tmp_path / f"{name}.npz", values, order))
    assert_array_equal(cube.data[:], values)
    assert ["snake" in text for text in cube.warnings] == [False] + [True] * (order == "snake")


@pytest.mark.parametrize("name", ["a_50x", "a_13x20", "a_113x21", "a_13x21x5", "a_13x21um"])
def test_without_a_fitting_size_a_grid_is_only_suggested(name, tmp_path):
    (cube,) = io.read(save_list(tmp_path / f"{name}.npz", smooth_map(13, 21), "snake"))
    assert cube.shape[:2] == (1, 273)
    assert "13 rows of 21 in snake order" in cube.warnings[-1]
    (doubt,) = io.complete(cube, shape=(13, 21)).warnings
    assert "the order 'snake' makes a smoother map" in doubt
    assert io.read(cube.source, shape=(13, 21), order="snake")[0].warnings == ()


def test_noise_cannot_tell_the_rows_and_says_so(tmp_path):
    (cube,) = io.read(save_list(tmp_path / "a_13x21.npz", np.random.default_rng(0).random((13, 21, 40))))
    assert "hardly tell" in cube.warnings[-1]


@pytest.mark.parametrize("suffix", ["npy", "npz"])
def test_a_shape_that_is_given_overrules_the_name_even_afterwards(suffix, tmp_path):
    values = smooth_map(13, 21)
    path = save_list(tmp_path / f"a_13x21.{suffix}", values, "snake")
    for cube in (io.read(path, shape=(39, 7))[0], io.complete(io.read(path)[0], shape=(39, 7))):
        assert_array_equal(cube.data[3:30, 2:], scanned(values, "snake").reshape(39, 7, -1)[3:30, 2:])
        assert not any("name" in text for text in cube.warnings)


def test_references_stay_a_list_whatever_their_name(tmp_path):
    assert len(io.read_spectra(save_list(tmp_path / "plate_2x3.npz", smooth_map(2, 3)))) == 6


@pytest.mark.parametrize("seed", range(20))
def test_a_line_or_a_series_gets_no_suggestion(seed):
    random = np.random.default_rng(seed)
    steps, time = random.normal(size=(240, 3)), np.arange(240)[:, None]
    repeating = np.sin(time * np.pi / 6 + steps[0])
    for amounts in (
        steps,
        steps.cumsum(0),
        9 * gaussian_filter1d(steps, 1 + seed, axis=0),
        time / 50 * steps[0],
        repeating,
    ):
        spectra = amounts @ random.random((3, len(AXIS))) + random.normal(0, 0.05, (240, len(AXIS)))
        assert suggested(spectra[None]) is None


def test_the_real_cells_get_their_grids_with_one_warning(real_data):
    cubes = io.read(real_data / "cell-death")
    sizes = [tuple(map(int, re.search(r"(\d+)x(\d+)$", cube.name).groups()))[::-1] for cube in cubes]
    assert len(cubes) == 24 and [cube.shape[:2] for cube in cubes] == sizes
    assert len({text for cube in cubes for text in cube.warnings}) == 1
    found = [suggested(np.asarray(cube.data).reshape(1, -1, 1024)) for cube in cubes]
    assert found == [(*size, "rows") for size in sizes]
