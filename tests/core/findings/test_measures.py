from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from skimage.measure import profile_line
from skimage.transform import AffineTransform

from napari_qhiu import core
from tests.true_results import cells_on_glass, result_of

KINDS = np.array([[1, 0.1, 0], [0.1, 1, 0], [0.5, 0.1, 0.3]])
AXIS = np.linspace(900, 1500, 301)


@pytest.fixture
def truth():
    rng = np.random.default_rng(0)
    return [rng.choice(3, (20 + index, 30), p=[0.6, 0.35, 0.05]) for index in range(6)]


@pytest.fixture
def result(truth):
    rng = np.random.default_rng(1)
    maps = [KINDS[kinds] * rng.lognormal(0, 0.05, (*kinds.shape, 3)) for kinds in truth]
    maps[0][0, 0] = np.nan
    return result_of(maps, ["control"] * 3 + ["case"] * 3)


def test_classes_are_the_true_kinds_in_every_sample(result, truth):
    classes = core.classify(result, 3)
    expected = [kinds + 1 for kinds in truth]
    expected[0][0, 0] = 0
    for labels, kinds in zip(classes.labels, expected, strict=True):
        np.testing.assert_array_equal(labels, kinds)
    np.testing.assert_allclose(classes.means, KINDS, rtol=0.02)
    np.testing.assert_allclose(classes.spectra, classes.means @ result.spectra)
    assert classes.areas[1, 2] == 4 * (truth[1] == 2).sum()
    assert classes.names[2] == "Class 3, rich in C3"
    assert len(core.compare_groups(result, regions=classes.regions).regions) == 4


def test_classes_by_share_ignore_brightness_and_bare_pixels_get_none(result, truth):
    tissue = [np.indices(kinds.shape)[1] > 4 for kinds in truth]
    uneven = replace(result, maps=[maps * 5**index for index, maps in enumerate(result.maps)], tissue=tissue)
    np.testing.assert_array_equal(
        core.classify(uneven, 3, relative=True).labels[5], (truth[5] + 1) * tissue[5]
    )


@pytest.mark.parametrize("thresholds", [None, [0.5]])
def test_a_component_can_be_thresholded(result, truth, thresholds):
    classes = core.classify(result, 2, component=1, thresholds=thresholds)
    np.testing.assert_array_equal(classes.labels[2], 1 + (truth[2] == 1))
    assert classes.names[1].startswith("C2 over 0.5")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: core.classify(r, 1), "from 2 to 20"),
        (lambda r: core.classify(r, thresholds=[1]), "the component that they are of"),
        (lambda r: core.classify(result_of([np.ones((4, 4, 2))]), 2), "too alike"),
        (lambda r: core.ratio_map(r, 1, 1), "two different"),
        (lambda r: core.line_profile(r, 0, [(1, 1), (1, 1)]), "two different"),
        (lambda r: core.line_profile(r, 9, [(1, 1), (2, 2)]), "no sample 9"),
        (lambda r: core.place_image([(0, 0), (1, 1), (2, 2)], [(0, 0), (1, 5), (2, 2)]), "on a line"),
        (lambda r: core.band_map([peaks(1, 1)], (1400, 1600)), "too few values"),
        (lambda r: core.band_map([peaks(1, 1)], (1000, 1100), "ratio"), "second band"),
        (
            lambda r: core.compare_groups(r, measurement=core.Measurement("m", [np.ones((2, 2))])),
            "other samples",
        ),
    ],
)
def test_bad_input_is_named(result, call, message):
    with pytest.raises(core.QhiuError, match=message):
        call(result)


def test_a_ratio_is_hidden_where_its_denominator_is_noise_and_goes_to_groups(result, truth):
    for maps in result.maps:
        maps[..., 2] += 1e-3
    ratio = core.ratio_map(result, 0, 2)
    np.testing.assert_array_equal(np.isfinite(ratio.maps[1]), truth[1] == 2)
    logs = np.log(
        [(m[..., 0] / m[..., 2])[np.isfinite(r)].mean() for m, r in zip(result.maps, ratio.maps, strict=True)]
    )
    (contrast,) = core.compare_groups(result, measurement=ratio).contrasts
    assert contrast.p == pytest.approx(stats.ttest_ind(logs[3:], logs[:3], equal_var=False).pvalue)


def peaks(first, second, centre=1003.0, axis=AXIS, noise=0.0, seed=0):
    """Two Gaussians of these areas, on a slope."""
    bands = first * stats.norm.pdf(axis, centre, 6) + second * stats.norm.pdf(axis, 1440, 8)
    return core.Cube(
        bands + 5 - axis / 500 + noise * np.random.default_rng(seed).normal(size=(10, 12, len(axis))), axis
    )


@pytest.mark.parametrize("axis", [AXIS, 901 + 598 * np.linspace(0, 1, 420) ** 1.3])
def test_bands_give_their_true_area_ratio_and_position_on_any_axis(axis):
    cube = peaks(30, 60, 1004.3, axis)
    np.testing.assert_allclose(core.band_map([cube], (970, 1040)).maps[0], 30, rtol=2e-3)
    np.testing.assert_allclose(
        core.band_map([cube], (970, 1040), "ratio", over=(1395, 1485)).maps[0], 0.5, rtol=2e-3
    )
    np.testing.assert_allclose(core.band_map([cube], (970, 1040), "position").maps[0], 1004.3, atol=0.05)
    np.testing.assert_allclose(core.band_map([cube], (1100, 1200), baseline=False).maps[0], 270, rtol=1e-5)


def test_a_band_that_is_only_noise_gives_no_ratio_or_position():
    cubes = [peaks(30, second, noise=0.05) for second in (0, 60)]
    for measured in (
        core.band_map(cubes, (970, 1040), "ratio", over=(1395, 1485)),
        core.band_map(cubes, (1395, 1485), "position"),
    ):
        assert np.isfinite(measured.maps[0]).mean() < 0.05
        assert np.isfinite(measured.maps[1]).all()


def test_a_shift_of_a_peak_between_groups_is_given_in_wavenumbers():
    cubes = [peaks(30, 1, 1003 + 2 * (index > 2), noise=0.01, seed=index) for index in range(6)]
    result = result_of([np.ones((10, 12, 1))] * 6, ["control"] * 3 + ["case"] * 3)
    (contrast,) = core.compare_groups(
        result, measurement=core.band_map(cubes, (970, 1040), "position")
    ).contrasts
    assert contrast.q < 0.05
    assert float(contrast.note.split()[3]) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("width", [1, 3])
def test_a_profile_equals_scikit_images_and_counts_in_micrometres(result, width):
    result.samples[1] = replace(result.samples[1], pixel_size=(2.0, 0.5))
    profile = core.line_profile(result, 1, [(3, 4), (15.5, 22)], width=width)
    expected = profile_line(result.maps[1], (3, 4), (15.5, 22), linewidth=width, order=1)
    np.testing.assert_allclose(profile.values, expected, atol=1e-9)
    assert (profile.distances[-1], profile.unit) == (pytest.approx(np.hypot(25, 9)), "µm")


def test_a_profile_turns_corners_and_has_no_value_outside_or_where_masked(result):
    profile = core.line_profile(result, 0, [(0, -2), (0, 3), (0, 3), (4, 3)])
    assert np.isnan(profile.values[:3]).all()
    np.testing.assert_allclose(profile.values[3:], np.r_[result.maps[0][0, 1:4], result.maps[0][1:5, 3]])


def test_an_image_is_placed_by_its_points():
    true = AffineTransform(scale=(0.1, -0.13), rotation=0.4, shear=0.05, translation=(7, -3))
    points = np.random.default_rng(0).uniform(0, 500, (5, 2))
    placement, misfit = core.place_image(points, true(points))
    np.testing.assert_allclose(placement, true.params, atol=1e-9)
    assert misfit < 1e-9 < core.place_image(points, true(points)[::-1])[1]


def test_a_map_that_hides_bare_pixels_is_still_said_to_be_of_the_tissue():
    cells = cells_on_glass()
    comparison = core.compare_groups(cells, measurement=core.ratio_map(cells, 1, 0))
    np.testing.assert_array_equal(comparison.cover, [0.5] * 12)


def test_a_negative_mean_area_lies_within_its_interval():
    values = [-1.0, -2.0, -4.0]
    areas = core.Measurement("area", [np.full((2, 2), value) for value in values])
    (mean,) = core.compare_groups(result_of([np.ones((2, 2, 1))] * 3), measurement=areas).group_means
    assert (mean.low, mean.high) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
