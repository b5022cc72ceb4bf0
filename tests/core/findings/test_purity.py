from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import core, io
from napari_qhiu.core.arrays import correlations
from napari_qhiu.core.findings.purity import _sampled
from napari_qhiu.core.simulate import compound_spectrum
from tests.core import mixtures
from tests.true_results import result_of

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
AXIS = np.linspace(450, 1800, 450)
QUICK = core.Settings(2, replicates=2, resamples=2)


def planted(guest, host="collagen", seed=0):
    """A guest in patches, in a host that is everywhere. Return the result, the guest's place and truth."""
    rng = np.random.default_rng(seed)
    spectra = np.array(
        [compound_spectrum(name, AXIS) if isinstance(name, str) else name for name in (guest, host)]
    )
    patches, even = (
        (mixtures.texture(rng, (30, 30)) - 0.3).clip(0),
        np.exp(0.1 * mixtures.texture(rng, (30, 30))),
    )
    amounts = np.stack([0.3 * patches, even], axis=-1)
    result = core.qhiu(
        [core.Cube(amounts @ spectra + 2 + 0.02 * rng.normal(size=(30, 30, 450)), AXIS)], QUICK
    )
    place = correlations(patches.reshape(1, -1), result.maps[0].reshape(-1, 2).T).argmax()
    return result, place, spectra[0], amounts[..., 0].mean() * spectra[0].mean()


def amount(result, place, means=None):
    return (result.means if means is None else means)[0, place] * result.spectra[place].mean()


@pytest.fixture(scope="module", params=["cholesterol", "DNA"])
def mixed(request):
    return planted(request.param)


def test_a_guest_gets_its_own_spectrum_and_amount(mixed):
    result, place, spectrum, truth = mixed
    pure = core.purify(result, [place])
    assert amount(result, place) > 1.5 * truth
    assert amount(pure, place) == pytest.approx(truth, rel=0.25)
    assert np.corrcoef(pure.spectra[place], spectrum)[0, 1] > 0.97
    assert pure.purified[place] == pytest.approx(1 - amount(pure, place) / amount(result, place), abs=0.01)
    assert any(w.startswith("guest was purified") for w in pure.renamed(place, "guest").warnings)


def test_the_fit_the_order_and_the_scale_stay(mixed):
    result = mixed[0]
    before, pure = result.maps[0].copy(), core.purify(result)
    np.testing.assert_allclose(pure.maps[0] @ pure.spectra, before @ result.spectra, atol=1e-9)
    np.testing.assert_allclose(np.trapezoid(pure.spectra, AXIS), np.trapezoid(result.spectra, AXIS))
    np.testing.assert_array_equal(result.maps[0], before)
    assert pure.names == result.names and pure.maps[0].min() >= 0
    assert (pure.trust.mean_low <= pure.means).all() and (pure.means <= pure.trust.mean_high).all()
    np.testing.assert_allclose(core.purify(pure).means, pure.means, rtol=0.05)


def test_the_range_holds_the_truth_and_both_versions(mixed):
    result, place, _, truth = mixed
    pure = core.purify(result, [place])
    for version in (result, pure):
        low, high = (amount(version, place, end) for end in core.amount_ranges(version))
        assert low < min(truth, amount(pure, place))
        assert 0.97 * amount(result, place) < high


def test_the_defaults_take_a_substrate_out_of_what_lies_on_it():
    silicon = 100 / (1 + ((AXIS - 520) / 5) ** 2) + 4 * np.exp(-(((AXIS - 965) / 35) ** 4))
    result, place, spectrum, truth = planted("carotene", silicon)
    assert np.corrcoef(result.spectra[place], spectrum)[0, 1] > 0.99
    assert amount(result, place) == pytest.approx(truth, rel=0.15)
    assert result.trust.resample_agreement[place] > 0.99


def test_compounds_that_are_each_absent_somewhere_are_left_alone():
    result = core.qhiu(mixtures.study()[0], replace(QUICK, n_components=4))
    assert core.purify(result) is result
    for end in core.amount_ranges(result):
        np.testing.assert_allclose(end, result.means, rtol=0.15)


def test_a_known_or_missing_component_is_refused(mixed):
    with pytest.raises(core.QhiuError, match="no component 2"):
        core.purify(mixed[0], [2])
    known = replace(mixed[0], known=[True, True])
    with pytest.raises(core.QhiuError, match="given as known"):
        core.purify(known, [0])
    assert core.purify(known) is known


def test_measured_cartilage_gives_clean_paraffin(real_data):
    result = core.qhiu(io.read(real_data / "hySpc.read.txt/chondro.xz"), core.Settings(4, resamples=0))
    wax = compound_spectrum("paraffin", result.wavenumbers)
    found = result.spectra[correlations(wax[None], result.spectra).argmax()]
    protein = found[np.searchsorted(result.wavenumbers, [855, 938, 1003, 1245])]
    assert protein.max() < 0.1 * found.max()


def test_the_defaults_do_not_take_a_line_from_its_own_broadened_twin():
    narrow, broad = (100 / (1 + ((AXIS - 520) / width) ** 2) for width in (5, 5.5))
    assert planted(broad, narrow)[0].purified is None


def test_a_few_pixels_stand_for_large_maps_with_their_specks():
    maps = np.random.default_rng(0).random((400, 400, 2)) * [1, 0]
    maps[:20], maps[200, 1:4, 1] = np.nan, [5, 6, 7]
    amounts, weights = _sampled(result_of([maps]))
    assert len(amounts) < maps[..., 0].size / 4
    np.testing.assert_allclose(weights @ amounts, np.nansum(maps, axis=(0, 1)), rtol=0.01)
