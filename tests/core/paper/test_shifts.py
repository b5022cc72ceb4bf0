import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from napari_qhiu import core, io
from napari_qhiu.core.paper.shifts import choose_shifts


def patches(arrays):
    tiles = [np.asarray(array[:24, :24]) for array in arrays]
    return [(tile, np.isfinite(tile).all(axis=2)) for tile in tiles]


def simulated(**options):
    return [cube.data for cube in core.simulate_study(**{"size": 28, "n_bands": 400} | options).cubes]


@pytest.fixture(scope="module")
def white():
    return simulated()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"counts": 1, "fluorescence": 0},
        {"counts": 1e5, "compounds": 11},
        {"fluorescence": 100, "cosmic_rays": 0.2},
        {"noise": False},
        {"size": 4},
    ],
)
def test_white_noise_and_no_noise_need_no_shift(options):
    assert choose_shifts(patches(simulated(**options))) == (1, 1, 1)


@pytest.mark.parametrize("factors", [(3, 1, 1), (1, 2, 1), (1, 1, 4), (2, 3, 2), (5, 2, 2)])
def test_interpolation_is_measured_along_each_axis(factors):
    assert choose_shifts(patches(simulated(oversampling=factors))) == factors


def test_repeated_pixels_and_smoothed_spectra(white):
    assert choose_shifts(patches([white[0].repeat(2, axis=0).repeat(3, axis=1)])) == (1, 2, 3)
    assert choose_shifts(patches([uniform_filter1d(white[0], 5)])) == (4, 1, 1)


def test_one_oversampled_sample_among_six_decides(white):
    assert choose_shifts(patches([white[0].repeat(3, axis=1), *white[1:]] * 2)) == (1, 1, 3)


def test_a_line(white):
    line = white[0].reshape(1, -1, 400)[:, :100].repeat(2, axis=1)
    assert choose_shifts([(line, np.ones((1, 200), bool))]) == (1, 1, 2)


def test_masked_pixels_have_no_say(white):
    data = white[0].copy()
    data[:, 10:] = np.nan
    assert choose_shifts(patches([data])) == (1, 1, 1)


def test_nothing_to_measure(white):
    assert choose_shifts([]) == (1, 1, 1)
    for data in white[0][:1, :1], white[0][..., :3], np.zeros((9, 9, 50)), np.ones((9, 9, 50)):
        assert choose_shifts(patches([data])) == (1, 1, 1)


def test_the_chosen_shifts_remove_noise_that_shifts_of_one_keep():
    options = {"size": 40, "n_bands": 400, "compounds": 4, "oversampling": (3, 2, 2)}
    noisy, clean = (core.simulate_study(noise=noise, **options).cubes for noise in (True, False))
    chosen = choose_shifts(patches([cube.data for cube in noisy]))
    with_ones, with_chosen = (
        np.linalg.norm(core.svd_adc(noisy, shifts=shifts).cubes[0].data[:] - clean[0].data)
        for shifts in ((1, 1, 1), chosen)
    )
    assert with_chosen < 0.4 * with_ones


def test_the_noise_of_the_cartilage_is_white(real_data):
    (cube,) = io.read(real_data / "hySpc.read.txt/chondro.xz")
    assert choose_shifts(patches([cube.data])) == (1, 1, 1)
