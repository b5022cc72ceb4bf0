import numpy as np
import pytest

from napari_qhiu import core


def literal_minimum(intensity, axis, sigma):
    """The paper's equation: the lowest Gaussian through any two points i <= j < k."""
    i, k = np.triu_indices(len(axis), 1)
    centre = (axis[i] + axis[k]) / 2 + sigma**2 * np.log(intensity[k] / intensity[i]) / (axis[k] - axis[i])
    background = intensity.copy()
    for j in range(len(axis) - 1):
        spans = (i <= j) & (j < k)
        mu, start = centre[spans], i[spans]
        exponent = ((axis[start] - mu) ** 2 - (axis[j] - mu) ** 2) / (2 * sigma**2)
        background[j] = np.exp((np.log(intensity[start]) + exponent).min())
    return background


@pytest.mark.parametrize("seed", range(12))
def test_equals_the_minimum_over_pairs(seed):
    rng = np.random.default_rng(seed)
    axis = 400 + np.cumsum(rng.uniform(2, 20, rng.integers(2, 150)))
    sigma = rng.choice([30, 300, 3000])
    intensity = 2 + np.sin(axis / rng.uniform(20, 300)) + rng.choice([0, 0.01, 1]) * rng.random(len(axis))
    expected = literal_minimum(intensity, axis, sigma)
    np.testing.assert_allclose(core.bgf(intensity, axis, sigma), expected, rtol=1e-9)
    np.testing.assert_allclose(core.bgf(intensity.astype(np.float32), axis, sigma), expected, rtol=2e-6)


@pytest.mark.parametrize("seed", range(5))
def test_recovers_the_bands_of_the_papers_example(seed):
    rng = np.random.default_rng(seed)
    axis = np.linspace(370, 1783, 1000)
    heights, widths, centres = rng.uniform([0, 5, 450], [1, 20, 1700], (10, 3)).T[..., None]
    bands = (heights * np.exp(-(((axis - centres) / widths) ** 2) / 2)).sum(axis=0)
    spectrum = bands + np.exp(-(((axis - 1000) / 400) ** 2) / 2)
    recovered = spectrum - core.bgf(spectrum, axis, 300)
    # A Gaussian of 300 bulges a little above one of 400 between the points where it touches.
    assert np.abs(recovered - bands).max() < 0.06
    assert np.corrcoef(recovered, bands)[0, 1] > 0.998


def test_any_order_shape_and_scale():
    rng = np.random.default_rng(0)
    axis, data = np.linspace(500, 1500, 300), 1 + rng.random((70, 60, 300))
    before = data.copy()
    expected = core.bgf(data, axis)
    order = rng.permutation(300)
    np.testing.assert_allclose(core.bgf(data[..., order], axis[order]), expected[..., order], rtol=1e-12)
    np.testing.assert_allclose(core.bgf(data[3, 4] * 1e-12, axis), expected[3, 4] * 1e-12, rtol=1e-12)
    np.testing.assert_allclose(expected[69, 59], literal_minimum(data[69, 59], axis, 300), rtol=1e-9)
    np.testing.assert_array_equal(data, before)


def test_a_repeated_wavenumber_counts_with_its_lower_value():
    background = core.bgf([3.0, 5.0, 1.0, 3.0], [0, 1, 1, 2], sigma=1e5)
    np.testing.assert_allclose(background, [3, 1, 1, 3])


def test_values_that_are_not_positive_or_not_finite():
    axis, data = np.arange(5.0), np.array([[4.0, 0, 4, 4, 8], [4, np.nan, 4, 4, 4]])
    with pytest.warns(core.QhiuWarning, match="raised to 1%"):
        background = core.bgf(data, axis)
    assert background[0, 1] == pytest.approx(0.04)
    assert np.isnan(background[1]).all()
    with pytest.raises(core.QhiuError, match="not positive"):
        core.bgf(-data[0], axis)
    with pytest.raises(core.QhiuError, match="5 bands"):
        core.bgf(data, axis[:4])
