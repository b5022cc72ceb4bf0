import numpy as np
import pytest

from napari_qhiu.core.resampling import interpolated

AXIS = 500 + 2 * np.arange(400.0) + 5e-4 * np.arange(400.0) ** 2


@pytest.mark.parametrize("shift", [0.3, 1.1, -7.7])
def test_a_sharp_band_keeps_its_height_and_a_steep_tail_its_values(shift):
    def spectrum(axis):
        return np.exp(-(((axis - 900) / 3.5) ** 2) / 2) + 1000 * np.exp(-(axis - 500) / 80)

    wanted = AXIS[10:-10] + shift
    np.testing.assert_allclose(interpolated(wanted, AXIS, spectrum(AXIS)), spectrum(wanted), atol=0.004)


def test_noise_stays_white_and_as_strong():
    noise = np.random.default_rng(0).normal(size=(500, len(AXIS)))
    halfway = interpolated((AXIS[1:] + AXIS[:-1]) / 2, AXIS, noise)
    assert halfway.var() > 0.93
    assert abs(np.mean(halfway[:, 1:] * halfway[:, :-1])) < 0.07


@pytest.mark.parametrize("seed", range(5))
def test_a_line_comes_through_any_axis_and_nothing_crosses_a_gap(seed):
    rng = np.random.default_rng(seed)
    steps = np.r_[np.ones(30), 3 * np.ones(30), rng.uniform(0.5, 4, 30), 500, np.ones(30)]
    axis = np.cumsum(steps)
    wanted = np.sort(rng.uniform(axis[0], axis[89], 300))
    values = np.where(axis > 500, 1e9, 2 * axis)
    np.testing.assert_allclose(interpolated(wanted, axis, values), 2 * wanted, atol=0.3)
