from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import core
from napari_qhiu.plugin import measure
from napari_qhiu.plugin.layers.regions import Region
from tests.true_results import result_of


def test_regions_keep_their_digits_over_blocks_and_skip_empty_pixels(monkeypatch):
    monkeypatch.setattr(measure, "VALUES_AT_ONCE", 50)
    rng = np.random.default_rng(0)
    data, mask = 1e9 + rng.normal(size=(9, 7, 6)), rng.random((9, 7)) < 0.6
    mask[0, :3] = True
    data[0, 0], data[0, 1], data[0, 2, 4] = np.nan, 0, np.nan
    (found,) = measure.region_spectra([core.Cube(data, np.arange(6))], [Region("blob", [mask])])
    pixels = data[mask][2:]
    assert found.pixels == len(pixels)
    np.testing.assert_allclose(found.mean.intensity, np.nanmean(pixels, axis=0), rtol=1e-14)
    np.testing.assert_allclose(found.spread, np.nanstd(pixels, axis=0), rtol=1e-6)


@pytest.mark.parametrize("fitted_background", [True, False])
def test_a_reopened_residual_is_the_band_that_the_fit_lacks(fitted_background):
    axis = np.linspace(600, 1800, 1201)

    def band(wavenumbers, centre):
        return np.exp(-(((wavenumbers - centre) / 8) ** 2))

    result = result_of([np.full((1, 1, 1), 2.0)], spectra=band(axis, 1600)[None], wavenumbers=axis)
    line = np.array([np.ones_like(axis), axis]) if fitted_background else None
    sample = replace(result.samples[0], shift=3, stretch=1.002)
    recorded = np.linspace(550, 1850, 2000)
    true = 1200 + 3 + 1.002 * (recorded - 1200)
    raw = 2 * band(true, 1600) + 0.3 * band(true, 1000) + 50 - true / 100
    reopened = replace(result, samples=[sample], background_basis=line)
    data, fit, _ = measure.pixel_parts(reopened, 0, 0, 0, core.Cube(raw[None, None], recorded))
    np.testing.assert_allclose(data - fit, 0.3 * band(axis, 1000), atol=0.03)
