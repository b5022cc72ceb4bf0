import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from napari_qhiu import core, io
from napari_qhiu.core import Spectrum
from napari_qhiu.core.findings.identification import format_hqi, quality
from napari_qhiu.core.simulate import COMPOUNDS, compound_spectrum

AXIS = np.arange(400.0, 1801)
FLUORESCENCE = 20 * np.exp(-(((AXIS - 900) / 900) ** 2))


def pure(name, axis=AXIS):
    values = compound_spectrum(name, axis)
    return values / values.mean()


def band(at, width=12):
    return np.exp(-(((AXIS - at) / width) ** 2))


@pytest.fixture(scope="module")
def library():
    return [Spectrum(pure(name), AXIS, name) for name in COMPOUNDS]


def identified(values, library, axis=AXIS, **options):
    return core.identify([Spectrum(values, axis)], library, **options)[0]


def test_each_compound_finds_itself_and_is_no_mixture(library):
    for name, found in zip(COMPOUNDS, core.identify(library, library), strict=True):
        assert (found.matches[0].name, found.matches[0].quality) == (name, "good")
        assert found.matches[0].hqi == pytest.approx(100)
        assert found.mixture.formula == f"100% {name}"
        assert np.all(np.diff([match.hqi for match in found.matches]) <= 0)


def test_hqi_is_the_squared_correlation():
    # Of two like bands far apart, a reference with one explains half.
    found = identified(band(800, 5) + band(1400, 5), [Spectrum(band(800, 5), AXIS)])
    assert found.matches[0].hqi == pytest.approx(50, abs=3)
    upside_down = identified(1 - band(800), [Spectrum(band(800), AXIS)])
    assert (upside_down.matches[0].hqi, upside_down.mixture) == (0, None)


CHANGES = {
    "background": lambda values: Spectrum(values + FLUORESCENCE, AXIS),
    "resolution": lambda values: Spectrum(gaussian_filter1d(values, 8), AXIS),
    "range": lambda values: Spectrum(values[300:1200], AXIS[300:1200]),
    "coarse, descending": lambda values: Spectrum(values[::-6], AXIS[::-6]),
    "gap": lambda values: Spectrum(np.delete(values, slice(700, 800)), np.delete(AXIS, slice(700, 800))),
    "tiny and negative": lambda values: Spectrum(1e-12 * (values - 3), AXIS),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_either_side_may_differ_in_range_resolution_or_background(change):
    plain, changed = Spectrum(pure("cholesterol"), AXIS), change(pure("cholesterol"))
    one, other = (core.identify([a], [b])[0].matches[0].hqi for a, b in ((plain, changed), (changed, plain)))
    assert one > 98
    assert one == pytest.approx(other, abs=0.5)


def test_a_mixture_has_its_true_ratios_whatever_the_scale_and_background_of_the_references():
    library = [
        Spectrum(scale * (band(at) + FLUORESCENCE / 50), AXIS, name)
        for name, at, scale in (("a", 700, 1), ("b", 1000, 1e4), ("c", 1300, 1e-3), ("d", 1600, 1))
    ]
    mixture = identified(5 * band(1000) + 3 * band(700) + 2 * band(1300) + FLUORESCENCE, library).mixture
    assert [part.name for part in mixture.parts] == ["b", "a", "c"]
    assert [part.ratio for part in mixture.parts] == pytest.approx([0.5, 0.3, 0.2], abs=0.01)
    np.testing.assert_allclose(mixture.fit, mixture.spectrum, atol=0.01)


def test_a_pair_is_found_though_a_third_reference_is_nearer_than_either():
    a, b = band(700), band(1000)
    library = [Spectrum(a, AXIS, "a"), Spectrum(b, AXIS, "b"), Spectrum(a + b + band(1500), AXIS, "decoy")]
    found = identified(a + b, library, max_parts=2)
    assert found.matches[0].name == "decoy"
    assert {part.name for part in found.mixture.parts} == {"a", "b"}


def test_ratios_of_alike_references_are_called_uncertain():
    a, b, c = band(1000) + 0.4 * band(700), band(1000) + 0.4 * band(1300), band(1600)
    library = [Spectrum(values, AXIS, name) for values, name in zip((a, b, c), "abc", strict=True)]
    assert "ratios are uncertain" in identified(a + b, library).verdict
    assert "uncertain" not in identified(a + c, library).verdict


def test_a_compound_that_the_library_lacks_is_called_poor(library):
    found = identified(pure("hydroxyapatite"), [one for one in library if one.name != "hydroxyapatite"])
    assert found.matches[0].quality == "poor"
    assert found.verdict.startswith("Poor match")


def test_rivals_are_named_and_each_name_is_listed_once():
    library = [Spectrum(band(1000 + shift), AXIS, name) for shift, name in ((0, "a"), (1, "a"), (1, "b"))]
    found = identified(band(1000), library)
    assert [match.name for match in found.matches] == ["a", "b"]
    assert "About as good: b" in found.verdict


@pytest.mark.parametrize("values", [np.zeros(AXIS.size), np.full(AXIS.size, 3.0)])
def test_a_featureless_spectrum_matches_nothing(values, library):
    assert identified(values, library).matches[0].hqi == 0
    assert identified(pure("DNA"), [Spectrum(values, AXIS)]).matches[0].hqi == 0


def test_short_references_are_left_out_aloud(library):
    found = identified(pure("DNA"), [Spectrum(pure("DNA")[350:450], AXIS[350:450], "snippet"), *library])
    assert "snippet" not in [match.name for match in found.matches]
    assert "snippet" in found.warnings[0]
    with pytest.raises(core.QhiuError, match="No reference shares"):
        identified(pure("DNA"), library, AXIS + 2000)


def test_the_number_shown_agrees_with_the_grade():
    assert (format_hqi(84.99), quality(84.99), format_hqi(100 - 1e-12)) == ("84.9", "fair", "100.0")


@pytest.mark.parametrize(("file", "name"), [("collagen_0s.wdf", "collagen"), ("olive_oil.wdf", "triolein")])
def test_measured_spectra_are_named_among_the_best_in_ramanbiolib(real_data, file, name):
    library = io.read_library(real_data / "ramanbiolib" / "raman_spectra_db.csv")
    found = core.identify(io.read_spectra(real_data / "orpl" / file), library.spectra)[0]
    assert name in [match.name for match in found.matches[:2] if match.quality == "good"]
    assert name in found.verdict.partition("As a mixture")[0]
    assert "melanin" not in found.mixture.formula
