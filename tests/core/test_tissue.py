import numpy as np
import pytest

from napari_qhiu import core, io
from napari_qhiu.core.simulate import compound_spectrum
from tests.core import mixtures
from tests.true_results import result_of

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
AXIS = np.linspace(500, 3100, 600)
DISC = np.hypot(*np.mgrid[-15:15, -15:15]) < 10
SUBSTRATES = {
    "nothing": 1e-3 + 0 * AXIS,
    "glass": 3 * np.exp(-(((AXIS - 1090) / 70) ** 2)),
    "wax": compound_spectrum("paraffin", AXIS),
    "water": compound_spectrum("water", AXIS),
}


def found(maps, spectra, bands=slice(None)):
    return core.find_tissue(result_of(maps, spectra=np.array(spectra)[:, bands], wavenumbers=AXIS[bands]))


def section(seed=0):
    return DISC * np.exp(0.2 * mixtures.texture(np.random.default_rng(seed), DISC.shape))


@pytest.mark.parametrize("name", SUBSTRATES)
@pytest.mark.parametrize("beneath", [0, 1])
def test_a_section_is_told_from_what_surrounds_it(name, beneath):
    maps = [power * np.stack([section(), 2.0 * (~DISC | beneath)], axis=-1) for power in (1, 0.3, 3)]
    for tissue in found(maps, [compound_spectrum("actin", AXIS), SUBSTRATES[name]]).tissue:
        np.testing.assert_array_equal(tissue, DISC)


def test_the_stretch_of_ch_serves_alone_and_marking_wax_helps_it():
    maps, high = [np.stack([section(), 1.0 * ~DISC], axis=-1)], AXIS > 2600
    protein = compound_spectrum("actin", AXIS)
    np.testing.assert_array_equal(found(maps, [protein, SUBSTRATES["water"]], high).tissue[0], DISC)
    waxed = found(maps, [protein, SUBSTRATES["wax"]], high)
    assert waxed.tissue[0].all()
    np.testing.assert_array_equal(core.find_tissue(waxed.marked(1, tissue=False)).tissue[0], DISC)


def test_a_crystal_inside_is_tissue_and_masked_pixels_are_not():
    plate = np.hypot(*np.mgrid[-15:15, -15:15]) < 4
    maps = np.stack([section() * ~plate, 1.0 * ~DISC, 1.5 * plate], axis=-1)
    maps[10, 10] = np.nan
    spectra = [
        compound_spectrum("collagen", AXIS),
        SUBSTRATES["wax"],
        compound_spectrum("carotene", AXIS),
    ]
    np.testing.assert_array_equal(found([maps], spectra).tissue[0], DISC & np.isfinite(maps[..., 0]))


def test_thinner_tissue_is_still_tissue():
    maps = [(0.4 + 0.6 * DISC)[..., None] * np.ones(2)]
    assert found(maps, [compound_spectrum(name, AXIS) for name in ("actin", "collagen")]).tissue[0].all()


def test_a_run_finds_the_bare_substrate_of_a_simulated_study():
    compounds = ["collagen", "actin", "triglyceride", "paraffin"]
    study = core.simulate_study(size=24, n_bands=200, compounds=compounds, bare=[0, 0.2, 0.5] * 2)
    result = core.qhiu(study.cubes, core.Settings(5, replicates=2, resamples=0))
    for tissue, truth in zip(result.tissue, study.tissue, strict=True):
        assert (tissue & ~truth).mean() < 0.02
        assert (tissue == truth).mean() > 0.85


def test_measured_cartilage_is_all_tissue(real_data):
    assert (
        core.qhiu(io.read(real_data / "hySpc.read.txt/chondro.xz"), core.Settings(4, resamples=0))
        .tissue[0]
        .all()
    )


def test_debris_that_is_dragged_along_rows_is_not_tissue():
    debris = 0.4 * (np.indices(DISC.shape)[0] > 18)
    maps = np.stack([1.0 * DISC + debris, 2 + 0 * debris], axis=-1)
    np.testing.assert_array_equal(
        found([maps], [compound_spectrum("actin", AXIS), SUBSTRATES["water"]]).tissue[0], DISC
    )


def test_a_layer_of_bone_at_the_rim_is_tissue():
    bone = np.indices(DISC.shape)[0] > 18
    maps = np.stack([1 - 0.8 * bone, 1.0 * bone], axis=-1)
    assert (
        found([maps], [compound_spectrum(name, AXIS) for name in ("collagen", "hydroxyapatite")])
        .tissue[0]
        .all()
    )
