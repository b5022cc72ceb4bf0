from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import core
from tests.core import mixtures

PAPER = core.Settings.paper(3, replicates=2)


def test_is_the_floor_and_then_bgf():
    cubes = mixtures.study(fluorescence=0.0, noise=0.2)[0]
    denoised = core.denoise(cubes, PAPER)
    corrected = core.remove_background(denoised, replace(PAPER, mask_noisy=False))
    data = mixtures.flat([cube.data for cube in denoised.cubes])
    raised = np.maximum(data, 0.01 * data.mean())
    background = core.bgf(raised, cubes[0].wavenumbers)
    np.testing.assert_allclose(mixtures.flat([c.data for c in corrected.backgrounds]), background, atol=1e-9)
    np.testing.assert_allclose(
        mixtures.flat([c.data for c in corrected.cubes]), raised - background, atol=1e-9
    )
    assert any("raised to 1%" in warning for warning in corrected.warnings)


@pytest.mark.parametrize("denoise", [True, False])
def test_a_band_a_pixel_and_the_preview_agree_with_the_whole(denoise, monkeypatch):
    monkeypatch.setattr("napari_qhiu.core.blocks.tiles.TILE_VALUES", 20_000)
    cubes = mixtures.study()[0]
    mask = np.random.default_rng(0).random(cubes[0].shape[:2]) > 0.2
    mask[5, 7] = True
    cubes[0] = replace(cubes[0], mask=mask)
    source = core.denoise(cubes, PAPER) if denoise else cubes
    corrected = core.remove_background(source, replace(PAPER, mask_noisy=False))
    for lazy in (corrected.cubes[0].data, corrected.backgrounds[0].data):
        whole = np.asarray(lazy)
        np.testing.assert_array_equal(np.isfinite(whole).all(axis=2), mask)
        for key in [(..., 0), (..., 77), (..., -1), (5, 7), (slice(3, 20, 4), slice(None, None, -1), 8)]:
            np.testing.assert_allclose(lazy[key], whole[key], atol=1e-9)
    np.testing.assert_allclose(core.preview_background(source, 0, 5, 7, 300)[2], whole[5, 7], atol=1e-9)


def test_noisy_pixels_are_masked_and_the_svd_is_repeated_without_them():
    cubes = mixtures.study()[0]
    data = cubes[0].data.copy()
    # A patch that ripples from band to band, far above its signal, survives SVD-ADC.
    data[4:12, 4:12] += 40 * (1 + np.random.default_rng(1).random(200))
    cubes[0] = replace(cubes[0], data=data)
    settings = replace(PAPER, threshold=0.4)
    corrected = core.remove_background(core.denoise(cubes, settings), settings)
    assert not corrected.masks[0][4:12, 4:12].any()
    assert corrected.masks[0].sum() > 500
    masked = [replace(cube, mask=mask) for cube, mask in zip(cubes, corrected.masks, strict=True)]
    np.testing.assert_allclose(
        corrected.denoised.singular_values, core.denoise(masked, settings).singular_values
    )
    rows = mixtures.flat([cube.data for cube in corrected.cubes])
    assert min(abs(np.corrcoef(r[1:], r[:-1])[0, 1]) for r in rows if np.isfinite(r[0])) >= 0.5
    assert any("BGF left only noise" in warning for warning in corrected.warnings)
