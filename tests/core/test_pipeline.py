import threading
from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import core, io
from tests.core import mixtures

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
BOTH = pytest.mark.parametrize(
    "settings",
    [core.Settings(3, replicates=2, resamples=2), core.Settings.paper(3, replicates=2)],
    ids=["default", "paper"],
)


@pytest.mark.parametrize(
    ("files", "changes", "kept", "error"),
    [
        (["hySpc.read.txt/chondro.xz"], {"shifts": (3, 1, 1)}, [0, 1, 2, 3, 4, 5, 6], 0.013227),
        (
            [f"hySpc.read.mat/P_A32_00{number}_Spec_Data_1.mat" for number in (6, 7)],
            {"ranges": [(600, 1800)]},
            [0, 1, 2, 3, 5, 6, 7, 8, 9, 10, 13],
            0.056902,
        ),
    ],
)
def test_real_maps_give_the_values_of_an_independent_implementation(real_data, files, changes, kept, error):
    cubes = [cube for file in files for cube in io.read(real_data / file)]
    result = core.qhiu(cubes, core.Settings.paper(4, replicates=4, **changes))
    assert result.svd.kept.tolist() == kept
    assert result.error == pytest.approx(error, rel=1e-4)


def test_the_published_result_is_a_normalised_minimum_for_the_corrected_data():
    cubes = mixtures.study()[0]
    axis = 600 + 1200 * np.linspace(0, 1, 200) ** 1.2
    cubes = [replace(cube, wavenumbers=axis) for cube in cubes]
    settings = core.Settings.paper(3, replicates=2, mask_noisy=False, unmix_ranges=[(700, 1700)])
    result = core.qhiu(cubes, settings)
    denoised = mixtures.flat([cube.data for cube in core.svd_adc(cubes).cubes])
    corrected = (denoised - core.bgf(denoised, axis))[:, (axis >= 700) & (axis <= 1700)]
    amounts = mixtures.flat(result.maps)
    of_amounts, of_spectra = mixtures.kkt_violations(corrected, amounts, result.spectra)
    assert max(of_amounts, of_spectra.max()) < 1e-4
    residual = corrected - amounts @ result.spectra
    assert result.error == pytest.approx(np.linalg.norm(residual) / np.linalg.norm(corrected))
    np.testing.assert_allclose(
        result.residual_maps[0].ravel(), np.sqrt((residual[: 22 * 30] ** 2).mean(axis=1))
    )
    integrals = np.trapezoid(result.spectra, result.wavenumbers)
    np.testing.assert_allclose(integrals, integrals[0])
    assert amounts.sum(axis=1).mean() == pytest.approx(1)


def test_published_known_spectra_lose_their_own_background():
    cubes, spectra, _ = mixtures.study()
    axis, reference = cubes[0].wavenumbers, spectra[1] + 2
    result = core.qhiu(
        cubes, core.Settings.paper(3, replicates=2), [core.Spectrum(reference[::-1], axis[::-1], "wax")]
    )
    found, expected = result.spectra[result.names.index("wax")], reference - core.bgf(reference, axis)
    np.testing.assert_allclose(found / found.sum(), expected / expected.sum(), atol=1e-12)
    assert result.known == [name == "wax" for name in result.names]


@BOTH
def test_the_three_steps_give_the_same_numbers_as_one_call(settings):
    cubes = mixtures.study()[0]
    whole = core.qhiu(cubes, settings)
    stepwise = core.unmix(core.remove_background(core.denoise(cubes, settings), settings), settings)
    np.testing.assert_array_equal(mixtures.flat(stepwise.maps), mixtures.flat(whole.maps))
    assert stepwise.settings == whole.settings == settings


@BOTH
def test_what_lies_under_a_mask_does_not_matter(settings):
    cubes = mixtures.study()[0]
    settings = replace(settings, mask_noisy=False)
    mask = np.ones((22, 30), bool)
    mask[3:9, 10:] = False
    spoiled = np.where(mask[..., None], cubes[0].data, 1e6 * np.random.default_rng(0).random(200))
    first, second = (
        core.qhiu([replace(cubes[0], data=d, mask=mask), cubes[1]], settings)
        for d in (cubes[0].data, spoiled)
    )
    np.testing.assert_array_equal(first.maps[0], second.maps[0])
    np.testing.assert_array_equal(np.isfinite(first.maps[0]).all(axis=2), mask)


@BOTH
def test_progress_rises_to_one_on_the_callers_thread_and_can_cancel(settings):
    cubes, steps, threads = mixtures.study()[0], [], set()
    core.qhiu(cubes, settings, progress=lambda step: (steps.append(step), threads.add(threading.get_ident())))
    fractions = [step.fraction for step in steps]
    assert min(np.diff(fractions)) > -1e-12
    assert fractions[-1] == 1
    assert sum(bool(step.history) for step in steps) == 2
    assert threads == {threading.get_ident()}
    for stage in {step.stage for step in steps}:

        def cancel(step, stage=stage):
            if step.stage == stage:
                raise core.Cancelled

        with pytest.raises(core.Cancelled):
            core.qhiu(cubes, settings, progress=cancel)


def test_repairs_are_issued_as_warnings():
    cubes = mixtures.study()[0]
    cubes[1] = replace(cubes[1], wavenumbers=cubes[1].wavenumbers + 0.03)
    with pytest.warns(core.QhiuWarning, match="resampled"):
        result = core.qhiu(cubes, core.Settings.paper(3, replicates=1))
    assert any("resampled" in warning for warning in result.warnings)
