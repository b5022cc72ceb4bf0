import numpy as np
import pytest

from napari_qhiu.core import QhiuError, simulate_study
from napari_qhiu.core.simulate import COMPOUNDS, compound_spectrum

SMALL = {"size": 20, "n_bands": 120}


def raman(study, sample):
    return study.maps[sample] @ np.array([spectrum.intensity for spectrum in study.spectra])


@pytest.mark.parametrize("oversampling", [(1, 1, 1), (3, 2, 4)])
def test_the_truth_is_the_data_without_noise_and_fluorescence(oversampling):
    study = simulate_study(noise=False, fluorescence=0, counts=7, oversampling=oversampling, **SMALL)
    for sample, cube in enumerate(study.cubes):
        np.testing.assert_allclose(cube.data, raman(study, sample), rtol=1e-5)
    assert np.concatenate([maps.sum(axis=2).ravel() for maps in study.maps]).mean() == pytest.approx(1)
    assert [spectrum.intensity.mean() for spectrum in study.spectra] == pytest.approx([7] * 9)


@pytest.mark.parametrize("counts", [0.5, 10, 1000])
def test_the_noise_is_shot_noise(counts):
    noisy, clean = (
        np.concatenate(
            [cube.data.ravel() for cube in simulate_study(counts=counts, noise=noise, **SMALL).cubes]
        )
        for noise in (True, False)
    )
    deviations = (noisy - clean) / np.sqrt(clean)
    assert (noisy == noisy.round()).all()
    assert (deviations.mean(), deviations.std()) == pytest.approx((0, 1), abs=0.01)
    assert np.mean(deviations**3) == pytest.approx(np.mean(clean**-0.5), abs=0.03)


@pytest.mark.parametrize("background", ["peaked", "sloping", "exponential"])
def test_fluorescence_has_its_strength_and_shape(background):
    study = simulate_study(noise=False, fluorescence=100, background=background, **SMALL)
    glow = np.array([(cube.data - raman(study, i)).mean(axis=(0, 1)) for i, cube in enumerate(study.cubes)])
    assert glow.mean() == pytest.approx(100 * 60, rel=0.2)
    start, middle, end = glow.mean(axis=0)[[0, 60, -1]]
    bend = np.round(2 * middle / (start + end) - 1, 1)
    assert np.sign(bend) == {"peaked": 1, "sloping": 0, "exponential": -1}[background]


def test_cosmic_rays_are_where_the_truth_says():
    hit, spared = simulate_study(cosmic_rays=0.1, **SMALL), simulate_study(**SMALL)
    for with_rays, without, spikes in zip(hit.cubes, spared.cubes, hit.spikes, strict=True):
        assert np.argwhere(with_rays.data != without.data).tolist() == sorted(spikes.tolist())
        assert len(np.unique(spikes[:, :2], axis=0)) == round(0.1 * without.data[..., 0].size)


def test_one_seed_gives_one_study():
    first, again, other = (simulate_study(seed, **SMALL).cubes[0].data for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_plaque_sets_the_groups_apart():
    study = simulate_study(size=48, n_bands=8, compounds=["cholesteryl ester", "cholesterol", "carotene"])
    assert [cube.metadata["group"] for cube in study.cubes] == ["diseased"] * 3 + ["control"] * 3
    assert len({cube.shape for cube in study.cubes}) == 6
    means = np.array([maps.mean(axis=(0, 1)) for maps in study.maps])
    assert (means[:3].min(axis=0) > 3 * means[3:].max(axis=0)).all()
    assert (np.corrcoef(study.maps[0].reshape(-1, 3).T) > 0.3).all()


def test_the_strongest_bands_are_the_known_ones():
    axis = np.arange(400, 1800)
    strongest = {name: axis[compound_spectrum(name, axis).argmax()] for name in COMPOUNDS}
    expected = {"hydroxyapatite": 961, "paraffin": 1296, "carotene": 1520, "DNA": 786, "triglyceride": 1440}
    assert {name: strongest[name] for name in expected} == pytest.approx(expected, abs=1)


@pytest.mark.parametrize(
    "bad", [{"compounds": 12}, {"compounds": ["gold"]}, {"size": 1}, {"background": "flat"}, {"counts": 0}]
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(QhiuError, match=next(iter(bad))):
        simulate_study(**bad)
