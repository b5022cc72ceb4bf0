import numpy as np

from napari_qhiu import core
from napari_qhiu.plugin import measure
from napari_qhiu.plugin.layers.regions import Region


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


def test_a_band_above_its_baseline_ignores_any_straight_background():
    axis = np.array([0, 10, 11, 15, 20, 30.0])
    slopes = np.arange(6).reshape(2, 3, 1)
    cube = core.Cube((100 + slopes * axis + [0, 0, 8, 4, 0, 0]).astype(np.uint16), axis)
    np.testing.assert_allclose(measure.band_image(cube, 10, 20, above_baseline=True), 3)
    assert np.isnan(measure.band_image(cube, 21, 29, above_baseline=False)).all()
