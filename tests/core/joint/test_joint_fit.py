from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls

from napari_qhiu import core
from tests.core import mixtures

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
DEFAULT = core.Settings(5, replicates=2, resamples=0)
PAPER = core.Settings.paper(5, replicates=2, mask_noisy=False)


def as_known(spectra, cubes):
    return [core.Spectrum(row, cubes[0].wavenumbers, f"known {i}") for i, row in enumerate(spectra)]


@pytest.mark.parametrize("fluorescence", [5, 100])
@pytest.mark.parametrize("n_known", [0, 2, 5])
def test_concentrations_are_closer_to_the_truth_than_as_published(fluorescence, n_known):
    cubes, spectra, truth = mixtures.study(1, count=5, fluorescence=fluorescence, noise=0.2)
    known = as_known(spectra[:n_known], cubes)
    ours, published = (
        mixtures.concentration_error(core.qhiu(cubes, s, known).maps, truth) for s in (DEFAULT, PAPER)
    )
    assert ours < 0.05
    assert ours < published / 2


def test_the_result_is_the_exact_fit_that_it_describes():
    cubes = mixtures.study(2, count=5, dtype=np.float32)[0]
    result = core.qhiu(cubes, DEFAULT)
    denoised = mixtures.flat([cube.data for cube in core.denoise(cubes, DEFAULT).cubes]).astype(float)
    curves, amounts = result.background_basis, mixtures.flat(result.maps)
    design = np.vstack([result.spectra, curves, -curves]).T
    expected = [nnls(design, row, maxiter=5000)[0][:5] for row in denoised[::40]]
    np.testing.assert_allclose(amounts[::40], expected, atol=1e-4)
    fitted = mixtures.flat([cube.data for cube in result.fitted])
    background, residual = denoised - fitted, fitted - amounts @ result.spectra
    np.testing.assert_allclose(background, background @ curves.T @ curves, atol=1e-3)
    assert result.error == pytest.approx(np.linalg.norm(residual) / np.linalg.norm(fitted), rel=1e-3)
    assert "together with a smooth background" in result.description
    assert result.spectra.min() >= 0


def test_a_reference_with_fluorescence_of_its_own_loses_it():
    cubes, spectra, truth = mixtures.study(3, count=5)
    glow = 20 * np.exp(-(((cubes[0].wavenumbers - 1400) / 320) ** 2) / 2)
    result = core.qhiu(cubes, DEFAULT, as_known(spectra[:1] + glow, cubes))
    assert mixtures.concentration_error(result.maps, truth) < 0.12
    assert any("known 0 has a background" in warning for warning in result.warnings)


def test_a_known_compound_too_weak_for_svd_adc_is_still_measured():
    cubes, spectra, truth = mixtures.study(4, count=3, noise=0.3)
    trace = mixtures.band_spectra(np.random.default_rng(9), 1, cubes[0].wavenumbers)
    cubes[0] = replace(cubes[0], data=cubes[0].data + 0.01 * trace)
    result = core.qhiu(cubes, replace(DEFAULT, n_components=4), as_known(np.r_[spectra, trace], cubes))
    assert len(result.svd.kept) == 4
    with_trace, without = (
        result.means[:, result.names.index("known 3")] * mixtures.flat(truth).sum(axis=1).mean()
    )
    assert 0.004 < with_trace - without < 0.012


def test_components_beyond_those_in_the_data_are_absent():
    cubes, _, truth = mixtures.study(5, count=3)
    result = core.qhiu(cubes, DEFAULT)
    assert not mixtures.flat(result.maps)[:, 3:].any()
    assert mixtures.concentration_error([maps[..., :3] for maps in result.maps], truth) < 0.03
    assert any("only 3 of the 5" in warning for warning in result.warnings)


def test_too_few_bands_fall_back_on_bgf_and_say_so():
    result = core.qhiu(mixtures.study(6, bands=100)[0], replace(DEFAULT, n_components=3, sigma=20))
    assert result.background_basis is None
    assert "less their BGF background" in result.description
    assert any("not fitted with the spectra" in warning for warning in result.warnings)


@pytest.mark.parametrize("noise", [0.2, 4], ids=["bright", "dim"])
def test_a_crystal_of_twelve_pixels_is_found(noise):
    cubes = mixtures.study(7, shapes=((90, 90), (80, 100)), noise=noise, dtype=np.float32)[0]
    mineral = 12 * np.exp(-(((cubes[0].wavenumbers - 961) / 9) ** 2)) * max(noise, 1) * 3
    cubes[0].data[40:43, 50:54] += mineral
    result = core.qhiu(cubes, replace(DEFAULT, n_components=4))
    found = result.maps[0][..., np.corrcoef(mineral, result.spectra)[0, 1:].argmax()]
    crystal = found[40:43, 50:54].copy()
    found[40:43, 50:54] = 0
    assert crystal.min() > 3 * found.max()
