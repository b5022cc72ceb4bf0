from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from napari_qhiu import core, io, report
from napari_qhiu.core.blocks.tasks import evaluate
from napari_qhiu.core.prepare.alignment import aligned
from napari_qhiu.core.prepare.study import prepare
from napari_qhiu.core.simulate.compounds import compound_spectrum
from tests.core import mixtures

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
AXIS = np.arange(500, 1800, 2.0)
TISSUE = ("collagen", "triglyceride", "DNA")
QUICK = core.Settings(3, replicates=2, resamples=0)


def compounds(*names):
    return lambda axis: np.array([compound_spectrum(name, axis) for name in names])


def line(centre, width=4):
    return lambda axis: np.array([1 / (1 + ((axis - centre) / width) ** 2)])


def sample(seed, shift=0.0, stretch=0.0, spectra=None, axis=AXIS, noise=0.02, shape=(18, 18), tissue=None):
    """The band recorded at `axis` truly lies `shift` higher, and `stretch` times its distance from 1150."""
    rng, true = (
        np.random.default_rng(seed if tissue is None else tissue),
        axis + shift + stretch * (axis - 1150),
    )
    rows = (spectra or compounds(*TISSUE))(true)
    amounts = np.stack([(mixtures.texture(rng, shape) + 0.6).clip(0) for _ in rows], axis=-1)
    grain = noise * np.random.default_rng([seed, 1]).normal(size=(*shape, len(axis)))
    return core.Cube(amounts @ rows + 3 * np.exp(-true / 900) + grain, axis, f"S{seed}")


def align(cubes, ranges=(), despike=False):
    return aligned(prepare(cubes, ranges, despike, sinc=True))


def moves(study):
    return np.array([drift.at(np.array([650, 1650])) for drift in study.drifts])


def spectra_of(study, index):
    return evaluate(study.read(study.tiles[index]))


@pytest.mark.parametrize("step", [0.5, 2, 5])
@pytest.mark.parametrize(("shift", "stretch"), [(0.3, 0), (-2, 0), (10, 0), (0, 0.002), (-4, -0.006)])
def test_the_sample_that_is_off_is_corrected_and_no_other_touched(step, shift, stretch):
    axis = np.arange(500, 1800, step)
    cubes = [sample(0, axis=axis), sample(1, shift, stretch, axis=axis), sample(2, axis=axis)]
    study = align(cubes)
    np.testing.assert_allclose(moves(study)[1], shift + stretch * np.array([-500, 500]), atol=0.08)
    kept = np.isin(axis, study.wavenumbers)
    for index in (0, 2):
        np.testing.assert_array_equal(spectra_of(study, index), cubes[index].data[..., kept])
    error = spectra_of(study, 1) - sample(1, axis=axis, noise=0).data[..., kept]
    assert error.std() == pytest.approx(0.02, rel=0.06)
    assert np.abs(error.mean(axis=(0, 1))).max() < (0.02 if step < 5 else 0.04)  # one band is 8 cm-1 wide
    assert ("left out" in study.warnings[0]) == (not kept.all())


def test_each_sample_may_have_its_own_drift_in_any_order():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(14, 2)) * (3, 0.001)
    cubes = [sample(i, *drift) for i, drift in enumerate(truth)]
    study, order = align(cubes), rng.permutation(14)
    left = moves(study) - truth @ [[1, 1], [-500, 500]]
    assert np.ptp(left, axis=0).max() < 0.1
    np.testing.assert_allclose(moves(align([cubes[i] for i in order])), moves(study)[order], atol=1e-6)
    assert len(study.warnings) == 1
    assert "13 of 14 samples" in study.warnings[0]
    assert "and 7 more" in study.warnings[0]


def test_of_two_samples_the_same_one_moves_in_either_order():
    cubes = [sample(0), sample(1, 2)]
    found = moves(align(cubes))
    np.testing.assert_allclose(found[1] - found[0], 2, atol=0.05)
    np.testing.assert_allclose(moves(align(cubes[::-1]))[::-1], found, atol=1e-9)


def with_band(centre, height):
    return lambda axis: compounds("actin")(axis) + height * line(centre, 8)(axis)


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (compounds("actin"), compounds("triglyceride")),
        (compounds("actin"), compounds("elastin")),
        (compounds("cholesterol"), compounds("cholesteryl ester")),
        (compounds("hydroxyapatite"), compounds("carotene")),
        (line(620), line(621.5)),
        (with_band(1520, 1), with_band(1524, 1)),
        (with_band(1520, 100), with_band(1522, 100)),
        (lambda axis: np.zeros((1, len(axis))),) * 2,
    ],
    ids=["lipid", "proteins", "sterols", "unrelated", "strain", "one band", "one tall band", "blank"],
)
def test_what_is_no_drift_is_left_alone(first, second, noise):
    study = prepare(
        [sample(0, spectra=first, noise=noise), sample(1, spectra=second, noise=noise)], (), False
    )
    assert aligned(study) is study


def test_families_without_common_bands_are_aligned_each_in_itself():
    kinds = [compounds("actin")] * 4 + [compounds("paraffin")] * 3
    shifts = [0, 0, 0, 1, 0, 0, -3]
    found = moves(align([sample(i, shifts[i], spectra=kind) for i, kind in enumerate(kinds)]))
    np.testing.assert_allclose(found.mean(axis=1), shifts, atol=0.05)


def test_drift_is_found_in_another_composition_and_despite_some_within_the_maps():
    other = sample(2, 1.5, spectra=compounds("collagen", "paraffin", "carotene"))
    np.testing.assert_allclose(moves(align([sample(0), sample(1), other]))[2], 1.5, atol=0.1)

    def bowed(seed, shift):
        rows = [sample(seed, shift + bow).data[y] for y, bow in enumerate(np.linspace(-0.5, 0.5, 18))]
        return core.Cube(np.array(rows), AXIS, f"S{seed}")

    np.testing.assert_allclose(moves(align([bowed(0, 0), bowed(1, 0), bowed(2, 2)]))[2], 2, atol=0.3)


def test_a_wide_dim_axis_with_laser_water_and_substrate():
    names, shifts = ["collagen", "actin", "triglyceride", "water"], [0, 0, 0, 0, 2, -5]
    options = {"size": 24, "span": (100, 4000), "n_bands": 900, "laser": 30, "bare": 0.3, "counts": 20}
    assert not any(align(core.simulate_study(compounds=names, **options).cubes).drifts)
    cubes = core.simulate_study(compounds=names, **options).cubes
    cubes = [replace(c, wavenumbers=c.wavenumbers - shift) for c, shift in zip(cubes, shifts, strict=True)]
    np.testing.assert_allclose(moves(align(cubes)).mean(axis=1), shifts, atol=0.3)


def test_data_beyond_the_range_are_used_and_repaired():
    off = sample(2, 6)
    off.data[3, 3, AXIS == 696] += 50
    off.data[5, 5, AXIS == 694] = np.nan
    off.data[7, 7, AXIS == 1200] += 50
    study = align([sample(0), sample(1), off], ((700, 1000), (1100, 1700)), despike=True)
    kept = ((AXIS >= 700) & (AXIS <= 1000)) | ((AXIS >= 1100) & (AXIS <= 1700))
    np.testing.assert_array_equal(study.wavenumbers, AXIS[kept])
    np.testing.assert_allclose(spectra_of(study, 2), sample(2, noise=0).data[..., kept], atol=0.15)
    assert study.spike_maps[2][3, 3] == study.spike_maps[2][7, 7] == 1


@pytest.mark.parametrize("dead", [0, np.nan])
def test_a_dead_end_that_the_range_cut_off_stays_out(dead):
    off = sample(2, 5)
    off.data[..., AXIS < 700] = dead
    study = align([sample(0), sample(1), off], ((700, 1700),), despike=True)
    assert study.wavenumbers[0] == 706
    truth = sample(2, noise=0).data[..., np.isin(AXIS, study.wavenumbers)]
    np.testing.assert_allclose(spectra_of(study, 2), truth, atol=0.15)


def test_a_sample_on_another_axis_keeps_its_bands_and_noise():
    study = align([sample(0), sample(1, axis=np.arange(497, 1803, 1.9))])
    assert not any(study.drifts)
    assert (spectra_of(study, 1) - sample(1, noise=0).data).std() == pytest.approx(0.02, rel=0.05)


def test_large_chunked_and_scattered_samples():
    large = sample(0, 1, shape=(80, 70))
    chunked = replace(large, data=da.from_array(large.data, chunks=(40, 35, -1)))
    points = np.random.default_rng(0).permutation(sample(1, -2).data.reshape(-1, len(AXIS)))
    scattered = core.Cube(points[None], AXIS, "points", positions=points[:, :2])
    found = moves(align([chunked, scattered, sample(2), sample(3)]))
    np.testing.assert_allclose(found.mean(axis=1), [1, -2, 0, 0], atol=0.05)


def test_drifted_copies_of_one_tissue_do_not_differ_and_the_result_says_why(tmp_path):
    cubes = [sample(0, tissue=0), sample(1, tissue=0), sample(2, 2, 0.001, tissue=0)]
    result = core.qhiu(cubes, QUICK)
    np.testing.assert_allclose(result.means[2], result.means[0], rtol=0.01)
    assert [(s.shift, s.stretch) for s in result.samples[:2]] == [(0, 1)] * 2
    assert result.samples[2].shift == pytest.approx(2, abs=0.03)
    assert result.samples[2].stretch == pytest.approx(1.001, abs=1e-4)
    again = io.load_result(io.save_result(result, tmp_path / "result"))
    assert [(s.shift, s.stretch) for s in again.samples] == [(s.shift, s.stretch) for s in result.samples]
    page = report.render_html(again)
    assert "corrected in 1 of 3" in page
    for settings in (replace(QUICK, align=False), core.Settings.paper(3, replicates=2)):
        assert not any(s.shift for s in core.qhiu(cubes, settings).samples)
    assert not core.unmix(cubes, QUICK).settings.align
    assert not core.remove_background(cubes, QUICK).settings.align


def test_resampled_noise_is_not_kept_as_signal():
    def kept(shift):
        cubes = [sample(i, shift * (i == 2), axis=AXIS[100:400], shape=(60, 60)) for i in range(3)]
        return len(core.denoise(cubes, QUICK).kept)

    assert kept(1) <= kept(0) + 1


def test_new_samples_are_aligned_to_an_earlier_result():
    result = core.qhiu([sample(0), sample(1)], QUICK)
    new = core.apply(result, [sample(0, -3), sample(1)])
    assert new.samples[0].shift == pytest.approx(-3, abs=0.05)
    assert new.samples[1].shift == 0
    np.testing.assert_array_equal(new.wavenumbers, result.wavenumbers)
    np.testing.assert_allclose(new.means, result.means, rtol=0.01)
    assert any("earlier result" in warning and "stands in" in warning for warning in new.warnings)


@pytest.mark.parametrize(
    ("shift", "own_blur", "data_blur", "words"),
    [(3, 0, 0, "moved by +3.0"), (0, 0, 4, "broadened"), (-5, 3, 0, "sharpened")],
)
def test_a_known_spectrum_takes_the_data_s_calibration_and_resolution(shift, own_blur, data_blur, words):
    def seen(blur, names):
        fine = np.arange(400, 1900, 0.25)
        rows = gaussian_filter1d(compounds(*names)(fine), blur / 0.25 + 1e-3)
        return lambda axis: np.array([np.interp(axis, fine, row) for row in rows])

    cube, axis = (
        sample(0, spectra=seen(data_blur, ("collagen", "paraffin", "DNA"))),
        np.arange(480, 1820, 1.3),
    )
    known = core.Spectrum(seen(own_blur, ["paraffin"])(axis + shift)[0], axis, "wax")
    result = core.qhiu([cube], QUICK, [known])
    index = result.names.index("wax")
    assert np.corrcoef(result.spectra[index], seen(data_blur, ["paraffin"])(AXIS)[0])[0, 1] > 0.999
    assert any(w.startswith("paraffin") and words in w for w in result.renamed(index, "paraffin").warnings)


def test_an_exact_or_absent_known_spectrum_stays_as_given():
    known = [
        core.Spectrum(compound_spectrum("collagen", AXIS), AXIS, "exact"),
        core.Spectrum(compound_spectrum("elastin", AXIS + 4), AXIS, "absent"),
    ]
    settings = replace(QUICK, n_components=4)
    on, off = (core.qhiu([sample(0)], replace(settings, align=align), known) for align in (True, False))
    np.testing.assert_array_equal(on.spectra, off.spectra)


def test_settings_saved_before_there_was_alignment_say_so():
    saved = core.Settings(5).to_dict()
    earlier = {name: saved[name] for name in list(saved)[: list(saved).index("align")]}
    assert not core.Settings.from_dict(earlier).align
    assert core.Settings.from_dict(earlier).despike
    assert core.Settings.from_dict(saved) == core.Settings(5)
    assert core.Settings.from_dict({}) == core.Settings()
