import numpy as np
import pytest
from scipy import stats

from napari_qhiu import core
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
    assert absent.fold == np.inf and np.isnan(absent.low)
    assert absent.p == pytest.approx(stats.ttest_1samp(means_of(maps)[:4, 0], 0).pvalue)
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
