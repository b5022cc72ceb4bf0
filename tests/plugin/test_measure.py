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
