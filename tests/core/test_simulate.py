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


CLEAN = {"size": 12, "noise": False, "fluorescence": 0}


def test_drift_moves_a_band_as_the_truth_says():
    given = [(shift, 1 + shift / 500) for shift in (-3, -1, 0, 0.5, 1, 2)]
    for drift in (given, 2.0):
        study = simulate_study(compounds=["paraffin"], span=(1280, 1700), n_bands=4201, drift=drift, **CLEAN)
        found = [cube.wavenumbers[cube.data.sum(axis=(0, 1)).argmax()] for cube in study.cubes]
        expected = [1490 + stretch * (1296 - 1490) + shift for shift, stretch in study.drift]
        assert found == pytest.approx(expected, abs=0.06) and np.ptp(found) > 1
        assert drift == 2.0 or study.drift == given


def test_water_and_labels_have_their_bands_and_their_truth():
    names = ["actin", "water", "alkyne label", "deuterated lipid"]
    study = simulate_study(compounds=names, span=(100, 4000), **CLEAN)
    strongest = [spectrum.wavenumbers[spectrum.intensity.argmax()] for spectrum in study.spectra]
    assert strongest == pytest.approx([2932, 3400, 2122, 2105], abs=12)
    np.testing.assert_allclose(study.cubes[0].data, raman(study, 0), rtol=1e-5)
    assert (study.maps[0].max(axis=(0, 1)) > 0.1).all() and len(COMPOUNDS) == 11


def test_the_laser_shows_only_near_its_filter():
    plain, lit = (simulate_study(span=(-100, 900), n_bands=101, laser=n, **CLEAN).cubes[0] for n in (0, 20))
    mean = dict(zip(lit.wavenumbers.round(), lit.data.mean(axis=(0, 1)) / 60, strict=True))
    assert mean[0] == pytest.approx(20, rel=0.01) and mean[60] < 0.01 and mean[140] > 2 * mean[200] > 6
    np.testing.assert_allclose(lit.data[..., -10:], plain.data[..., -10:], atol=0.5)


def test_bare_substrate_replaces_the_tissue():
    shares = [0, 0.2, 0.4, 0.5, 0.6, 0.8]
    whole, study = (simulate_study(bare=bare, everywhere=0.3, **CLEAN) for bare in (0, shares))
    assert [1 - tissue.mean() for tissue in study.tissue] == pytest.approx(shares, abs=0.01)
    cube, tissue = study.cubes[3], study.tissue[3]
    np.testing.assert_array_equal(cube.data[tissue], whole.cubes[3].data[tissue])
    assert not study.maps[3][~tissue].any()
    assert cube.wavenumbers[cube.data[~tissue].argmax(axis=1)] == pytest.approx(520, abs=1)


def test_the_lumen_is_no_tissue():
    tissue = simulate_study(size=40, n_bands=8, compounds=5).tissue[3]
    assert not tissue[16:20, 18:22].any() and 0.3 < tissue.mean() < 0.9


def test_a_compound_that_is_everywhere_keeps_its_amount():
    patchy, spread = (simulate_study(everywhere=share, n_bands=8, **CLEAN).maps[0] for share in (0, 0.4))
    np.testing.assert_allclose(spread.mean(axis=(0, 1)), patchy.mean(axis=(0, 1)))
    assert (spread >= 0.399 * patchy.mean(axis=(0, 1))).all()


def test_groups_differ_by_the_folds_alone_and_subjects_by_the_variation():
    def log_means(**options):
        study = simulate_study(subjects=8, maps_each=2, compounds=3, n_bands=8, **CLEAN, **options)
        assert [cube.metadata["subject"] for cube in study.cubes[15:18]] == ["diseased-8", *["control-1"] * 2]
        return np.log([maps.mean(axis=(0, 1)) for maps in study.maps]).reshape(2, 8, 2, 3)

    null = log_means(folds={})
    assert np.subtract(*null.mean(axis=(1, 2))) == pytest.approx([0, 0, 0], abs=0.2)
    change = log_means(folds={"elastin": 1.5}) - null
    assert np.exp(change[0] - change[1]).reshape(-1, 3) == pytest.approx(np.tile([1, 1.5, 1], (16, 1)))
    added = log_means(folds={}, variation=0.5) - null
    np.testing.assert_allclose(added[:, :, 0], added[:, :, 1], atol=1e-9)
    assert added.std() == pytest.approx(0.5, rel=0.25)


def test_each_sample_may_have_its_own_fluorescence():
    even, uneven = (
        simulate_study(subjects=(1, 2), noise=False, fluorescence=glow, **SMALL) for glow in (1, [1, 2, 5])
    )
    glows = [[(cube.data - raman(s, i)).mean() for i, cube in enumerate(s.cubes)] for s in (uneven, even)]
    assert np.divide(*glows) == pytest.approx([1, 2, 5], rel=1e-4)


@pytest.mark.parametrize(
    "bad",
    [
        *({"compounds": 12}, {"compounds": ["gold"]}, {"size": 1}, {"background": "flat"}, {"counts": 0}),
        *({"drift": -1}, {"drift": [(0, 1)]}, {"bare": 1}, {"fluorescence": [1, 2]}, {"laser": -1}),
        *({"subjects": 0}, {"subjects": 1.5}, {"maps_each": 0}, {"folds": {"DNA": 2}}, {"everywhere": 2}),
    ],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(QhiuError, match=next(iter(bad))):
        simulate_study(**bad)
