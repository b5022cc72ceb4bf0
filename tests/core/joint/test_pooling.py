from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import core
from napari_qhiu.core.joint import pooling
from tests.core import mixtures

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
POOLED = core.Settings(3, replicates=2, resamples=0, despike=False)
ALONE = replace(POOLED, pool=False)


def dim(seed=0, noise=4):
    cubes, spectra, truth = mixtures.study(seed, shapes=((40, 36), (30, 44)), noise=noise)
    return cubes, [core.Spectrum(row, cubes[0].wavenumbers, str(i)) for i, row in enumerate(spectra)], truth


def in_order(result, sample=0):
    return result.maps[sample][..., np.argsort(result.names)] * result.spectra.mean()


@pytest.mark.parametrize("known", [0, 3])
@pytest.mark.parametrize("fit_background", [True, False])
def test_dim_maps_come_closer_to_the_truth(known, fit_background):
    cubes, spectra, truth = dim()
    pooled, alone = (
        core.qhiu(cubes, replace(s, fit_background=fit_background), spectra[:known]) for s in (POOLED, ALONE)
    )
    assert mixtures.concentration_error(pooled.maps, truth) < 0.85 * mixtures.concentration_error(
        alone.maps, truth
    )
    assert alone.pooled is None
    assert any("borrowed" in warning for warning in pooled.warnings)


def test_the_amount_of_pooling_is_the_fall_in_the_squared_error():
    cubes, spectra, truth = dim()
    cubes = [replace(cube, data=cube.data + 3 * sum(s.intensity for s in spectra)) for cube in cubes]
    pooled, alone = (core.qhiu(cubes, settings, spectra) for settings in (POOLED, ALONE))
    after, before = (
        sum(((in_order(r, i) - 3 - truth[i]) ** 2).sum() for i in (0, 1)) for r in (pooled, alone)
    )
    assert pooled.pooled.mean() == pytest.approx(before / after, rel=0.2)
    np.testing.assert_allclose(
        pooled.means * pooled.spectra.mean(), alone.means * alone.spectra.mean(), rtol=0.005
    )


def test_bright_data_and_scattered_points_are_left_exactly_as_they_are():
    points = replace(dim()[0][0], data=dim()[0][0].data.reshape(1, 1440, -1), positions=np.zeros((1440, 2)))
    for cubes in (dim(noise=0.3)[0], [points]):
        pooled, alone = (core.qhiu(cubes, settings) for settings in (POOLED, ALONE))
        np.testing.assert_array_equal(pooled.maps[0], alone.maps[0])
        assert pooled.pooled is None


def test_a_droplet_of_one_pixel_and_an_edge_stay_sharp():
    cubes, spectra, truth = dim(noise=6)
    added = np.zeros_like(truth[0])
    added[10, 10, 0], added[25:, :, 1] = 8, 6
    cubes[0] = replace(cubes[0], data=cubes[0].data + added @ [s.intensity for s in spectra])
    result = core.qhiu(cubes, POOLED, spectra)
    error = in_order(result) - truth[0] - added
    assert result.pooled.min() > 1.5
    assert abs(error[10, 10, 0]) < 0.9
    assert abs(error[9:12, 9:12, 0].mean()) < 0.3
    assert np.abs(error[23:27, :, 1].mean(axis=1)).max() < 0.25


def test_strips_and_masked_pixels_change_nothing(monkeypatch):
    cubes, spectra, _ = dim()
    mask = np.random.default_rng(0).random((40, 36)) > 0.2
    expected = core.qhiu([replace(cubes[0], mask=mask)], POOLED, spectra)
    monkeypatch.setattr(pooling, "STRIP_VALUES", 1)
    spoiled = replace(cubes[0], mask=mask, data=np.where(mask[..., None], cubes[0].data, 1e6))
    assert expected.pooled is not None
    np.testing.assert_allclose(core.qhiu([spoiled], POOLED, spectra).maps[0], expected.maps[0], atol=1e-9)


def test_apply_pools_too():
    cubes = dim()[0]
    result = core.qhiu(cubes, POOLED)
    np.testing.assert_allclose(core.apply(result, cubes).maps[0], result.maps[0], atol=0.02)


def test_intervals_still_cover_the_mean_of_an_even_tissue():
    spectra = dim()[1]
    rng, axis = np.random.default_rng(1), spectra[0].wavenumbers
    clean = sum(spectrum.intensity for spectrum in spectra)
    cubes = [core.Cube(clean + 4 * rng.normal(size=(8, 8, len(axis))), axis, str(i)) for i in range(60)]
    result = core.qhiu(cubes, replace(POOLED, resamples=2, align=False), spectra)
    truth = 1 / result.spectra.mean()
    assert result.pooled.min() > 4
    assert np.mean((result.trust.mean_low < truth) & (truth < result.trust.mean_high)) > 0.92
