"""A spectrum shows no band that the data lack, and loses none that they have."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize

from napari_qhiu import core, io
from napari_qhiu.core.arrays import correlations, least_squares_within
from napari_qhiu.core.joint.baseline import above_baseline, smooth_curves

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
QUICK = {"replicates": 3, "resamples": 0, "align": False}


def waving(result, low=1900, high=2600):
    """How high each spectrum waves in a quiet stretch, against its bands."""
    axis = result.wavenumbers
    quiet = gaussian_filter1d(result.spectra, 5, axis=1)[:, (axis > low) & (axis < high)]
    return np.ptp(quiet, axis=1) / result.spectra[:, axis > 300].max(axis=1)


@pytest.fixture(scope="module", params=["peaked", "exponential"])
def wide(request):
    compounds = ["collagen", "cholesteryl ester", "water", "alkyne label"]
    options = {"span": (150, 4000), "laser": 30, "counts": 400, "background": request.param}
    study = core.simulate_study(1, size=24, n_bands=800, compounds=compounds, subjects=(2, 1), **options)
    result = core.qhiu(study.cubes, core.Settings(4, **QUICK))
    found, truth = (np.vstack([m.reshape(-1, 4) for m in maps]).T for maps in (result.maps, study.maps))
    return study, result, dict(zip(compounds, correlations(truth, found).argmax(axis=1), strict=True))


def test_the_quiet_region_is_flat_beside_water_and_a_laser_tail(wide):
    assert waving(wide[1], 2300, 2600).max() < 0.02


def test_water_is_kept_whole(wide):
    study, result, place = wide
    band = (result.wavenumbers > 3050) & (result.wavenumbers < 3800)
    assert np.corrcoef(result.spectra[place["water"], band], study.spectra[2].intensity[band])[0, 1] > 0.99


def test_a_label_in_the_quiet_region_survives(wide):
    study, result, place = wide
    quiet = (result.wavenumbers > 1900) & (result.wavenumbers < 2600)
    found = result.spectra[place["alkyne label"]]
    assert np.corrcoef(found[quiet], study.spectra[3].intensity[quiet])[0, 1] > 0.99
    assert found[quiet].max() > 0.3 * found.max()


def test_no_hump_grows_around_a_negative_band():
    axis = np.linspace(150, 3200, 1200)
    line, band = (1 / (1 + ((axis - at) / width) ** 2) for at, width in ((520, 4), (2680, 16)))
    smooth, spectrum = smooth_curves(axis, 300), (band - 0.6 * line)[None]
    found = above_baseline(spectrum + np.exp(-axis / 900), spectrum, smooth, smooth, axis)
    assert found[0, axis < 1500].max() < 0.01
    np.testing.assert_allclose(found[0, axis > 2500], band[axis > 2500], atol=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_bounded_least_squares_equals_scipy(seed):
    rng = np.random.default_rng(seed)
    design, target, rows = rng.normal(size=(30, 5)), 5 * rng.normal(size=30), rng.normal(size=(40, 5))
    limits = rng.random(40) * 10.0 ** (seed - 3)
    below = {"type": "ineq", "fun": lambda x: limits - rows @ x}
    expected = minimize(
        lambda x: ((design @ x - target) ** 2).sum() / 1e3, np.zeros(5), constraints=below, tol=1e-14
    )
    found = least_squares_within(design.T @ design, design.T @ target, rows, limits)
    np.testing.assert_allclose(found, expected.x, atol=1e-5)


def test_measured_cells_do_not_wave_where_they_have_no_band(real_data):
    cubes = [io.read(path)[0] for path in sorted(real_data.glob("hySpc.read.mat/P_A32_*.mat"))]
    result = core.qhiu(cubes, core.Settings(4, ranges=[(100, 4000)], **QUICK))
    assert waving(result).max() < 0.02
    water = gaussian_filter1d(result.spectra[0], 5)[np.searchsorted(result.wavenumbers, [3200, 3320, 3420])]
    assert water.min() > 0.8 * water.max()
