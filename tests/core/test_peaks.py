import numpy as np
import pytest
from scipy import signal

from napari_qhiu.core.axis import segments
from napari_qhiu.core.peaks import main_peaks, prominences


@pytest.mark.parametrize("seed", range(5))
def test_prominences_agree_with_scipy_on_plateaus_and_ties(seed):
    values = np.random.default_rng(seed).integers(0, 6, 200).astype(float)
    indices, properties = signal.find_peaks(values, prominence=0)
    assert prominences(values) == list(zip(indices, properties["prominences"], strict=True))


def test_the_most_prominent_bands_are_chosen_in_spite_of_noise():
    axis = np.arange(600.0, 1800)
    bands = {785: 0.5, 1004: 1.0, 1300: 0.2, 1440: 0.8}
    spectrum = sum(height / (1 + ((axis - at) / 6) ** 2) for at, height in bands.items())
    spectrum += np.random.default_rng(0).normal(0, 0.002, axis.size)
    assert axis[main_peaks(spectrum, axis, 3)].tolist() == [785, 1004, 1440]
    assert len(main_peaks(spectrum, axis, 10)) == 4


def test_the_edge_of_a_gap_is_no_peak():
    axis = np.r_[0:10, 100:110].astype(float)
    assert segments(axis) == [slice(0, 10), slice(10, 20)]
    assert main_peaks(np.r_[0:10, 0:10], axis, 3).size == 0


@pytest.mark.parametrize("spectrum", [np.zeros(9), np.full(9, np.nan)])
def test_a_featureless_spectrum_has_no_peaks(spectrum):
    assert main_peaks(spectrum, np.arange(9), 3).size == 0
