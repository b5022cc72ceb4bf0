from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from napari_qhiu import core
from napari_qhiu.core.simulate import compound_spectrum
from napari_qhiu.core.trust import _standard_error

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")

AXIS = np.linspace(600, 1800, 150)
QUICK = core.Settings(3, replicates=3, resamples=4, despike=False)


def spectra(*names):
    return np.array([compound_spectrum(name, AXIS) for name in names])


def patchy(shape, n, seed=0):
    """Independent maps, each zero over half of its area, with an expected value of 1 / sqrt(2 pi)."""
    fields = gaussian_filter(np.random.default_rng(seed).normal(size=(*shape, n)), (1, 1, 0), mode="wrap")
    return (fields * 2 * np.sqrt(np.pi)).clip(0)


def cube(maps, pure, noise=0.02):
    return core.Cube(
        maps @ pure + np.random.default_rng(1).normal(0, noise, (*maps.shape[:2], len(AXIS))), AXIS
    )


def warned(result, words):
    return [message for message in result.warnings if words in message]


@pytest.fixture(scope="module")
def study():
    return core.simulate_study(size=20, n_bands=200, compounds=["collagen", "cholesteryl ester", "paraffin"])


@pytest.fixture(scope="module")
def clear(study):
    return core.qhiu(study.cubes, QUICK)


def test_clear_components_agree_and_raise_no_doubt(clear):
    assert (clear.trust.restart_agreement > 0.99).all()
    assert (clear.trust.resample_agreement > 0.99).all()
    assert not clear.warnings


def test_the_intervals_hold_the_true_means(study, clear):
    truth = np.array([maps.mean(axis=(0, 1)) for maps in study.maps])
    truth = truth[:, np.argsort(-truth.mean(axis=0))]
    assert np.mean((clear.trust.mean_low <= truth) & (truth <= clear.trust.mean_high)) > 0.8
    assert (clear.trust.mean_low <= clear.means).all()
    assert np.median((clear.trust.mean_high - clear.means) / clear.means) < 0.6


def test_resampling_is_seeded_and_leaves_the_result_alone(study, clear):
    np.testing.assert_array_equal(core.qhiu(study.cubes, QUICK).trust.mean_high, clear.trust.mean_high)
    without = core.qhiu(study.cubes, replace(QUICK, resamples=0))
    assert without.trust is None
    np.testing.assert_array_equal(without.spectra, clear.spectra)


def test_the_intervals_cover_the_mean_of_an_even_tissue_at_their_level():
    pure = spectra("collagen", "paraffin", "carotene")
    cubes = [cube(patchy((24, 24), 3, seed), pure) for seed in range(60)]
    known = [core.Spectrum(row, AXIS, str(index)) for index, row in enumerate(pure)]
    result = core.unmix(cubes, replace(QUICK, resamples=2), known)
    tissue = result.means.mean(axis=0)
    assert 0.85 < np.mean((result.trust.mean_low < tissue) & (tissue < result.trust.mean_high)) < 0.99


def test_noise_does_not_pass_for_a_compound_that_a_sample_lacks():
    pure, maps = spectra("collagen", "elastin", "paraffin"), patchy((40, 40), 3)
    known = [core.Spectrum(row, AXIS, str(index)) for index, row in enumerate(pure)]
    result = core.qhiu([cube(m, pure, 0.2) for m in (maps, maps * [1, 0, 1])], QUICK, known)
    elastin = result.names.index("1")
    assert result.trust.mean_low[0, elastin] > 0.2
    assert result.trust.mean_low[1, elastin] == 0 < result.means[1, elastin]


@pytest.mark.parametrize("shape", [(40, 40), (1, 1600), (1600, 1), (3, 500)])
def test_independent_pixels_give_the_usual_standard_error(shape):
    maps = np.random.default_rng(0).normal(size=(*shape, 300))
    maps[np.random.default_rng(1).random(shape) < 0.3] = np.nan
    errors, blocks = _standard_error(maps)
    assert blocks == 16
    assert np.sqrt(np.mean(errors**2) * np.isfinite(maps[..., 0]).sum()) == pytest.approx(1, abs=0.04)


def test_surplus_components_are_hardly_identified():
    data = cube(patchy((16, 16), 2), spectra("collagen", "paraffin"), noise=0.2)
    assert not warned(core.unmix([data], replace(QUICK, n_components=2)), "hardly identified")
    assert warned(core.unmix([data], replace(QUICK, n_components=5, max_iterations=100)), "hardly identified")


def test_similar_spectra_are_nearly_collinear():
    pure = np.array([[1, 0, 0], [0.9, 0.1, 0], [0, 0, 1]]) @ spectra("collagen", "elastin", "paraffin")
    known = [core.Spectrum(row, AXIS, name) for row, name in zip(pure, "ABC", strict=True)]
    (message,) = warned(core.unmix([cube(patchy((16, 16), 3), pure)], QUICK, known), "nearly collinear")
    assert message.startswith(("A and B", "B and A"))
    assert "their spectra" in message


def test_compounds_that_occur_together_are_nearly_collinear():
    maps = patchy((24, 24), 3)
    maps[..., 1] = maps[..., 0] + 0.08 * maps[..., 1]
    pure = spectra("carotene", "paraffin", "hydroxyapatite")
    known = [core.Spectrum(pure[0], AXIS, "carotene"), core.Spectrum(pure[2], AXIS, "mineral")]
    guess = [core.Spectrum(pure[1], AXIS)]
    result = core.unmix([cube(maps, pure, 0.002)], replace(QUICK, replicates=1), known, initial=guess)
    assert warned(result, "their maps")
    assert np.isnan(result.trust.restart_agreement).all()


def test_one_pixel_has_no_interval_and_an_absent_component_no_agreement(study):
    lone = replace(study.cubes[0], data=study.cubes[0].data[:1, :1], name="lone")
    trust = core.qhiu([*study.cubes[:2], lone], replace(QUICK, n_components=5)).trust
    assert np.isnan(trust.mean_high[2]).all()
    assert np.isfinite(trust.mean_high[:2]).all()
    assert np.isnan(trust.resample_agreement).tolist() == [False] * 3 + [True] * 2
