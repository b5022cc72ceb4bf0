import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from napari_qhiu import core
from napari_qhiu.core.simulate import compound_spectrum
from tests.core import mixtures
from tests.true_results import result_of, truth_of

GROUPS = ["diseased"] * 4 + ["Control"] * 3


@pytest.fixture
def maps():
    rng = np.random.default_rng(0)
    maps = [rng.random((5 + index, 7, 3)) * rng.lognormal(size=3) for index in range(7)]
    maps[0][0, :3] = np.nan
    return maps


def means_of(maps):
    return np.array([np.nanmean(one, axis=(0, 1)) for one in maps])


def test_fold_changes_agree_with_scipy_on_the_means_of_samples(maps):
    comparison = core.compare_groups(result_of(maps, GROUPS), level=0.9)
    means = means_of(maps)
    test = stats.ttest_ind(np.log(means[:4]), np.log(means[4:]), equal_var=False)
    found = np.array([(c.fold, c.low, c.high, c.p, c.q) for c in comparison.contrasts]).T
    expected = [
        stats.gmean(means[:4]) / stats.gmean(means[4:]),
        *np.exp(test.confidence_interval(0.9)),
        test.pvalue,
        stats.false_discovery_control(test.pvalue),
    ]
    np.testing.assert_allclose(found, expected)
    assert comparison.contrasts[0].title == "diseased / Control, whole sample (n = 4, 3)"
    first = comparison.group_means[0]
    assert first.high == pytest.approx(stats.ttest_1samp(means[4:, 0], 0).confidence_interval(0.9).high)


def test_more_pixels_give_no_more_certainty(maps):
    few, many = (
        core.compare_groups(result_of([np.tile(one, (n, n, 1)) for one in maps], GROUPS)) for n in (1, 40)
    )
    assert many.contrasts[0].p == pytest.approx(few.contrasts[0].p)


def test_a_region_is_paired_with_the_rest_of_its_samples(maps):
    masks = [np.indices(one.shape[:2])[0] < 2 for one in maps[:4]] + [None] * 3
    comparison = core.compare_groups(result_of(maps, GROUPS), regions={"plaque": masks})
    inside, outside = means_of([one[:2] for one in maps[:4]]), means_of([one[2:] for one in maps[:4]])
    np.testing.assert_allclose(comparison.means[1, :4], inside)
    assert comparison.pixels[1].tolist() == [11, 14, 14, 14, 0, 0, 0]
    paired = [contrast.p for contrast in comparison.contrasts if contrast.paired]
    np.testing.assert_allclose(paired, stats.ttest_rel(np.log(inside), np.log(outside)).pvalue)
    assert "plaque: no analysed pixel in S4, S5, S6." in comparison.notes


def test_too_few_samples_give_a_fold_change_but_no_test(maps):
    comparison = core.compare_groups(result_of(maps), {"S0": "a", "S1": "b", "S2": "b"}, control="b")
    contrast, means = comparison.contrasts[0], means_of(maps)[:, 0]
    assert contrast.fold == pytest.approx(means[0] / np.sqrt(means[1] * means[2]))
    assert np.isnan([contrast.low, contrast.high, contrast.p, contrast.q]).all()
    assert "S3, S4, S5, S6" in comparison.notes[0]
    assert comparison.notes[1].startswith("Too few samples")


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_absent_and_constant_components_get_no_made_up_numbers(maps):
    for one in maps[4:]:
        one[..., 0] = 0
    for one in maps:
        one[..., 1:] = one[..., :1] * 0 + (0, 0.3)
    absent, nowhere, constant = core.compare_groups(result_of(maps, GROUPS)).contrasts
    limit = np.median(core.compare_groups(result_of(maps, GROUPS)).limits[0, :4, 0])
    assert absent.fold == pytest.approx(stats.gmean(means_of(maps)[:4, 0]) / limit)
    assert absent.p == pytest.approx(stats.ttest_1samp(np.log(means_of(maps)[:4, 0] / limit), 0).pvalue)
    assert absent.high == np.inf and "not detected in Control" in absent.note
    assert nowhere.note.startswith("not detected")
    assert np.isnan([nowhere.fold, nowhere.p, constant.p]).all()
    assert np.isnan(core.colocalise(result_of(maps)).matrix[0, 1:]).all()


def test_shares_are_blind_to_the_brightness_of_a_sample(maps):
    brighter = [one * (index + 1) for index, one in enumerate(maps)]
    one, other = (core.compare_groups(result_of(m, GROUPS), relative=True) for m in (maps, brighter))
    np.testing.assert_allclose(one.means, other.means)
    np.testing.assert_allclose(one.means.sum(axis=2), 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": {"S9": "a"}}, "no sample 'S9'"),
        ({"control": "sham"}, "no group 'sham'"),
        ({"regions": {"r": [None]}}, "1 masks for 7 samples"),
        ({"regions": {"r": [np.ones((7, 5))] * 7}}, r"shape \(7, 5\) in S0"),
        ({"subjects": {"S9": "a"}}, "no sample 'S9'"),
        ({"paired": True}, "share no subject"),
        ({"relative_to": 3}, "no component 3"),
        ({"between": [("plaque", "wall")]}, "not two different regions"),
        ({"level": 95}, "between 0 and 1"),
    ],
)
def test_bad_input_is_named(maps, options, message):
    with pytest.raises(core.QhiuError, match=message):
        core.compare_groups(result_of(maps, GROUPS), **options)


def test_correlations_agree_with_numpy_and_ignore_differences_between_samples(maps):
    pixels = [one[np.isfinite(one[..., 0])] for one in maps]
    found = core.colocalise(result_of([one + 100 * index for index, one in enumerate(maps)]))
    np.testing.assert_allclose(found.by_sample, [np.corrcoef(one.T) for one in pixels])
    np.testing.assert_allclose(found.matrix, np.corrcoef(np.vstack([one - one.mean(0) for one in pixels]).T))


def test_density_agrees_with_numpy_within_a_group_and_region(maps):
    region = [np.indices(one.shape[:2])[1] > 1 for one in maps]
    density = core.pair_density(result_of(maps, GROUPS), 2, 0, group="Control", region=region, bins=8)
    pixels = np.vstack([one[:, 2:].reshape(-1, 3) for one in maps[4:]])
    ranges = [(0, pixels[:, 2].max()), (0, pixels[:, 0].max())]
    np.testing.assert_array_equal(density.counts, np.histogram2d(pixels[:, 2], pixels[:, 0], 8, ranges)[0])


def test_the_simulated_plaque_is_found():
    result = truth_of(core.simulate_study(size=40, n_bands=20))
    ester, cholesterol = (result.names.index(name) for name in ("cholesteryl ester", "cholesterol"))
    assert core.compare_groups(result).contrasts[ester].low > 1
    assert core.colocalise(result).matrix[ester, cholesterol] > 0.4


def test_a_mean_near_zero_does_not_swing_the_test(maps):
    found = []
    for trace in (0, 1e-6, 1e-9):
        for index, one in enumerate(maps[4:]):
            one[..., 0] = trace * index
        contrast = core.compare_groups(result_of(maps, GROUPS)).contrasts[0]
        found.append((contrast.fold, contrast.p))
    np.testing.assert_allclose(found, [found[0]] * 3, rtol=1e-4)


def test_a_subjects_maps_count_once(maps):
    twice = [one * factor for one in maps for factor in (0.9, 1.1)]
    subjects = {f"S{index}": f"patient {index // 2}" for index in range(14)}
    found = core.compare_groups(result_of(twice, np.repeat(GROUPS, 2).tolist()), subjects=subjects).contrasts[
        0
    ]
    expected = core.compare_groups(result_of(maps, GROUPS)).contrasts[0]
    assert found.samples == (4, 3)
    assert (found.fold, found.p) == pytest.approx((expected.fold, expected.p))


def test_two_patients_with_three_maps_each_give_no_test(maps):
    result = core.assign_groups(
        result_of(maps[:6]), {f"S{i}": "ab"[i // 3] for i in range(6)}, {f"S{i}": i // 3 for i in range(6)}
    )
    assert all(np.isnan(one.p) and one.samples == (1, 1) for one in core.compare_groups(result).contrasts)


def test_groups_that_share_subjects_are_paired(maps):
    subjects = dict(zip([f"S{i}" for i in range(7)], "abcdcab", strict=True))
    result, logs = result_of(maps, GROUPS), np.log(means_of(maps))
    comparison = core.compare_groups(result, subjects=subjects)
    np.testing.assert_allclose(
        [c.p for c in comparison.contrasts], stats.ttest_rel(logs[:3], logs[[5, 6, 4]]).pvalue
    )
    assert any("1 subject is in only one" in note for note in comparison.notes)
    assert core.compare_groups(result, subjects=subjects, paired=False).contrasts[0].samples == (4, 3)


def test_any_two_regions_can_be_compared(maps):
    regions = {
        name: [np.indices(one.shape[:2])[0] == row for one in maps]
        for name, row in (("plaque", 1), ("wall", 3))
    }
    comparison = core.compare_groups(result_of(maps), regions=regions, between=[("plaque", "wall")])
    plaque, wall = (np.log([one[row].mean(axis=0) for one in maps]) for row in (1, 3))
    found = [contrast.p for contrast in comparison.contrasts if contrast.denominator == "wall"]
    np.testing.assert_allclose(found, stats.ttest_rel(plaque, wall).pvalue)


def test_what_is_not_tissue_leaves_the_shares_and_the_tests(maps):
    result, means = result_of(maps, GROUPS).marked(1, tissue=False), means_of(maps)
    shares = core.compare_groups(result, relative=True)
    np.testing.assert_allclose(shares.means[0, :, 0], means[:, 0] / (means[:, 0] + means[:, 2]))
    assert [contrast.component for contrast in shares.contrasts] == [0, 2]
    assert any("move together" in note for note in shares.notes)
    ratios = core.compare_groups(result, relative_to=2)
    np.testing.assert_allclose(ratios.means[0, :, 0], means[:, 0] / means[:, 2])
    assert [contrast.component for contrast in ratios.contrasts] == [0]
    assert result.marked(1, tissue=True).not_tissue == ()
    with pytest.raises(core.QhiuError, match="At least one"):
        result.marked(0, tissue=False).marked(2, tissue=False)


def test_bare_pixels_leave_the_means_and_the_correlations(maps):
    wider = [np.concatenate([one, 0 * one[:, :index]], axis=1) for index, one in enumerate(maps)]
    result = replace(result_of(wider, GROUPS), tissue=[np.indices(one.shape[:2])[1] < 7 for one in wider])
    comparison = core.compare_groups(result)
    np.testing.assert_allclose(comparison.means[0], means_of(maps))
    np.testing.assert_allclose(comparison.cover, 7 / (7 + np.arange(7)))
    assert comparison.areas[0, 6] == 11 * 7 * 4
    np.testing.assert_allclose(core.colocalise(result).matrix, core.colocalise(result_of(maps)).matrix)
    np.testing.assert_allclose(core.compare_groups(result, tissue=False).means[0], means_of(wider))


def unmixed(amounts, noise, known=()):
    """Six samples of collagen, in which the last three are the cases."""
    rng, axis = np.random.default_rng(0), np.linspace(500, 1800, 260)
    cubes = []
    for index in range(6):
        maps = {"collagen": np.exp(0.1 * mixtures.texture(rng, (24, 24))), **amounts(rng, index // 3)}
        data = sum(one[..., None] * compound_spectrum(name, axis) for name, one in maps.items()) + 2
        data += noise[index // 3] * rng.normal(size=data.shape)
        cubes.append(core.Cube(data, axis, str(index), metadata={"group": ["control", "case"][index // 3]}))
    given = [core.Spectrum(compound_spectrum(name, axis), axis, name) for name in known]
    with warnings.catch_warnings(action="ignore", category=core.QhiuWarning):
        return core.qhiu(cubes, core.Settings(len({*maps, *known}), replicates=2, resamples=0), given)


def test_noise_is_no_finding_of_a_compound_that_is_absent_or_sparse():
    speck = np.pad(np.full((3, 3), 0.5), ((4, 17), (9, 12)))
    result = unmixed(
        lambda rng, case: {"hydroxyapatite": speck}, (0.03, 0.15), ["carotene", "DNA", "hydroxyapatite"]
    )
    comparison = core.compare_groups(result)
    found = {result.names[one.component]: one for one in comparison.contrasts}
    assert found["carotene"].note.startswith("not detected") and np.isnan(found["DNA"].q)
    assert not found["hydroxyapatite"].q < 0.05
    assert comparison.detected[0].all(axis=0).tolist() == [
        name not in ("carotene", "DNA") for name in result.names
    ]


def test_the_interval_holds_the_fold_change_of_a_compound_that_is_nowhere_absent():
    result = unmixed(
        lambda rng, case: {"DNA": 0.2 * 1.5**case * np.exp(0.2 * mixtures.texture(rng, (24, 24)))},
        (0.02, 0.02),
    )
    dna = max(core.compare_groups(result).contrasts, key=lambda contrast: contrast.fold)
    assert dna.fold > 1.8
    assert dna.q < 0.05 and dna.low < 1.5 < dna.high


def test_what_surrounds_the_tissue_is_not_tested(maps):
    wax = [np.concatenate([one, np.full((len(one), 3, 3), (0, 50.0, 0))], axis=1) for one in maps]
    result = replace(result_of(wax, GROUPS), tissue=[np.indices(one.shape[:2])[1] < 7 for one in wax])
    for options in ({}, {"relative": True}):
        first, around, last = core.compare_groups(result, **options).contrasts
        assert np.isfinite([first.q, around.fold, last.q]).all()
        assert np.isnan(around.p) and "surrounds" in around.note
    assert np.isfinite(core.compare_groups(result, tissue=False).contrasts[1].p)
