from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import core
from tests.core import mixtures

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
DEFAULT = core.Settings(3, replicates=2, resamples=0)
PAPER = core.Settings.paper(3, replicates=2)


@pytest.mark.parametrize("unmix_ranges", [(), [(700, 1100), (1200, 1700)]])
@pytest.mark.parametrize("settings", [DEFAULT, PAPER], ids=["default", "paper"])
def test_the_same_samples_give_the_same_maps(settings, unmix_ranges):
    cubes = mixtures.study()[0]
    result = core.qhiu(cubes, replace(settings, unmix_ranges=unmix_ranges)).renamed(1, "lipid")
    again = core.apply(result, cubes)
    np.testing.assert_allclose(mixtures.flat(again.maps), mixtures.flat(result.maps), atol=1e-3)
    np.testing.assert_array_equal(again.spectra, result.spectra)
    assert again.names == result.names


def test_a_richer_sample_on_another_axis_and_background_keeps_the_scale():
    cubes, spectra, truth = mixtures.study(bands=400)
    result = core.qhiu(cubes, DEFAULT)
    axis = np.linspace(595, 1805, 700)
    resampled = np.array([np.interp(axis, cubes[0].wavenumbers, row) for row in spectra])
    rng = np.random.default_rng(1)
    glow = np.exp(mixtures.texture(rng, truth[0].shape[:2]))[..., None] * 10 * np.exp(-axis / 500)
    data = 3 * truth[0] @ resampled + glow + 0.05 * rng.normal(size=glow.shape)
    new = core.apply(result, [core.Cube(data, axis, "new")])
    np.testing.assert_allclose(new.means[0], 3 * result.means[0], rtol=0.02)


def test_a_new_compound_and_a_short_axis_are_named():
    cubes = mixtures.study()[0]
    result = core.qhiu(cubes, DEFAULT)
    assert any("other components" in w for w in core.apply(result, mixtures.study(1)[0]).warnings)
    with pytest.raises(core.QhiuError, match="need 600 to 1800"):
        core.apply(result, [core.Cube(cubes[0].data[..., :150], cubes[0].wavenumbers[:150])])


def test_pairs_picked_by_hand_are_not_dropped_silently():
    cubes = mixtures.study()[0]
    picked = core.apply(core.qhiu(cubes, replace(DEFAULT, keep=(20,))), cubes)
    assert 20 not in picked.svd.kept
    assert picked.settings.keep == ()
    assert any("by hand" in warning for warning in picked.warnings)
    assert not any("by hand" in warning for warning in core.apply(picked, cubes).warnings)
