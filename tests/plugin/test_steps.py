"""The docks of the three steps."""

import numpy as np
import pytest
from qtpy.QtCore import Qt

from napari_qhiu import core
from tests.plugin.precision import assert_equal_but_for_rounding


def test_the_three_steps_give_the_numbers_of_the_one_button(
    viewer, session, dock, add_cubes, cubes, finish, on_canvas, map_of
):
    sources = add_cubes(cubes)
    session.change_settings(n_components=3, replicates=3, resamples=0, ranges=[(700, 1750)], mask_noisy=True)
    svd, bgf, nmf = dock("SVD-ADC"), dock("BGF"), dock("Q-US/PS-NMF")
    svd.run_button.click()
    finish(svd)
    bgf.with_background.value = True
    bgf.with_mask.value = True
    bgf.run_button.click()
    finish(bgf)

    name = cubes[1].name
    corrected, background, denoised = (
        viewer.layers[f"{name} {role}"] for role in ("corrected", "background", "denoised")
    )
    assert not any(isinstance(layer.data, np.ndarray) for layer in (corrected, background, denoised))
    stage = core.remove_background(core.denoise(cubes, session.settings), session.settings)
    # Both come from a sum over bands, of values as large as the data.
    rounding = {"terms": len(stage.wavenumbers), "largest": cubes[1].data}
    assert_equal_but_for_rounding(corrected.data[5], stage.cubes[1].data[:, :, 5], **rounding)
    assert_equal_but_for_rounding(background.data[5], stage.backgrounds[1].data[:, :, 5], **rounding)
    np.testing.assert_array_equal(on_canvas(viewer.layers["Pixels in use"], sources[1]), stage.masks[1])
    np.testing.assert_allclose(corrected.extent.world[:, 1:], sources[1].extent.world[:, 1:])
    # The slider shows one wavenumber in the raw layer and in the cropped one.
    assert cubes[1].wavenumbers[int(corrected.translate[0])] == stage.wavenumbers[0]

    live = []
    nmf.job.runner.stepped.connect(lambda _: live.append(len(nmf.plot.series)))
    nmf.run_button.click()
    finish(nmf)
    expected = core.qhiu(cubes, session.settings)
    np.testing.assert_array_equal(session.result.spectra, expected.spectra)
    np.testing.assert_array_equal(map_of(1), expected.maps[1][..., 0])
    assert {1, 2, 3} <= set(live)
    np.testing.assert_array_equal(nmf.plot.series["Restart 2"][1], 100 * expected.restarts[1].history)
    assert nmf.minima.value.startswith(f"{core.count_minima(expected.restarts)[0][1]} of 3 restarts")

    svd.run_button.click()
    finish(svd)
    roles = [layer.name.rpartition(" ")[2] for layer in viewer.layers]
    assert (roles.count("denoised"), roles.count("corrected")) == (2, 0)


def test_svd_adc_is_steered_by_its_line_and_its_points(
    viewer, session, dock, add_cubes, cubes, finish, drag, notices
):
    add_cubes(cubes)
    svd = dock("SVD-ADC")
    svd.analyse_button.click()
    finish(svd)
    expected = core.denoise(cubes, session.settings)
    np.testing.assert_array_equal(
        svd.plot.series["Kept"], [expected.spectral_r[expected.kept], expected.spatial_r[expected.kept]]
    )
    assert (
        "Shifts {} (bands), {} (y), {} (x), chosen from the data".format(*expected.shifts) in svd.note.value
    )

    drag(svd.plot, (0.3, 0.7), (0.1, 0.5))
    finish(svd)
    assert session.settings.threshold == pytest.approx(0.3, abs=0.02)
    np.testing.assert_array_equal(svd.denoised.kept, expected.reselect(session.settings).kept)

    pair = int(expected.kept[np.argmin(expected.spatial_r[expected.kept])])
    svd.pair.value = len(expected.singular_values) - 1
    drag(svd.plot, (expected.spectral_r[pair], expected.spatial_r[pair]))
    finish(svd)
    spectrum, maps = expected.pair(pair)
    np.testing.assert_array_equal(svd.spectrum.series["Spectrum of the pattern"][1], spectrum)
    np.testing.assert_array_equal(svd.map.images[1].image, maps[1])
    svd.keep_pair.value = False
    svd.run_button.click()
    finish(svd)
    assert session.settings.drop == (pair,)
    without = expected.reselect(session.settings)
    assert pair not in without.kept
    assert_equal_but_for_rounding(
        viewer.layers[f"{cubes[0].name} denoised"].data[9], without.cubes[0].data[:, :, 9], len(without.kept)
    )

    svd.samples.list.topLevelItem(0).setCheckState(0, Qt.CheckState.Unchecked)
    assert session.settings.drop == ()
    assert "has changed" in notices[-1][1]
    svd.shifts.value = "2 1 3"
    svd.analyse_button.click()
    finish(svd)
    assert svd.denoised.shifts == (2, 1, 3)


def test_bgf_previews_the_clicked_pixel_as_sigma_moves(session, dock, add_cubes, cubes, finish, world):
    sources = add_cubes(cubes)
    bgf = dock("BGF")
    finish(bgf)
    np.testing.assert_allclose(
        bgf.plot.series["Spectrum"][1], cubes[0].data[cubes[0].shape[0] // 2, cubes[0].shape[1] // 2]
    )
    bgf.choose_pixel(world(sources[1], 4, 7))
    bgf.slider.value = 200
    finish(bgf)
    assert session.settings.sigma == 100
    spectrum, axis = cubes[1].data[4, 7], cubes[1].wavenumbers
    background = core.bgf(spectrum, axis, 100)
    for name, values in {
        "Spectrum": spectrum,
        "Background": background,
        "Difference": spectrum - background,
    }.items():
        np.testing.assert_array_equal(bgf.plot.series[name][0], axis)
        assert_equal_but_for_rounding(bgf.plot.series[name][1], values, len(axis), spectrum)
