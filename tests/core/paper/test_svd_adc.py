from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import core
from napari_qhiu.core.paper import gram
from napari_qhiu.core.prepare.study import prepare
from tests.core import mixtures


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    """Make pairs of pixels cross the borders of tiles."""
    monkeypatch.setattr("napari_qhiu.core.blocks.tiles.TILE_VALUES", 25_000)


def pearson(first, second):
    both = np.isfinite(first) & np.isfinite(second)
    return abs(np.corrcoef(first[both], second[both])[0, 1])


def direct(cubes, shifts, bands=slice(None), gap_at=None):
    """SVD-ADC by the book: singular values, both coefficients, and the denoised rows."""
    masks = [np.ones(c.shape[:2], bool) if c.mask is None else c.mask for c in cubes]
    rows = np.concatenate([c.data[m][:, bands] for c, m in zip(cubes, masks, strict=True)]).astype(float)
    left, values, right = np.linalg.svd(rows, full_matrices=False)
    s, dy, dx = shifts
    padded = right if gap_at is None else np.insert(right, [gap_at] * s, np.nan, axis=1)
    spectral = np.array([pearson(row[s:], row[:-s]) for row in padded])
    spatial = []
    for column in left.T:
        maps = [np.full(mask.shape, np.nan) for mask in masks]
        for image, mask, part in zip(
            maps, masks, np.split(column, np.cumsum([m.sum() for m in masks])), strict=False
        ):
            image[mask] = part
        down = np.concatenate([[m[dy:].ravel(), m[:-dy].ravel()] for m in maps], axis=1)
        across = np.concatenate([[m[:, dx:].ravel(), m[:, :-dx].ravel()] for m in maps], axis=1)
        spatial.append(max(pearson(*down), pearson(*across)))
    kept = np.flatnonzero((spectral + spatial) / 2 > 0.5)
    return values, spectral, np.array(spatial), kept, (left * values)[:, kept] @ right[kept]


@pytest.mark.parametrize(
    ("shapes", "shifts"),
    [(((22, 30), (27, 19)), (1, 1, 1)), (((22, 30), (27, 19)), (3, 1, 2)), (((9, 11),), (1, 2, 1))],
)
def test_equals_a_direct_svd(shapes, shifts):
    cubes = mixtures.study(shapes=shapes)[0]
    cubes[0] = replace(cubes[0], mask=np.random.default_rng(0).random(shapes[0]) > 0.1)
    values, spectral, spatial, kept, rows = direct(cubes, shifts)
    found = core.svd_adc(cubes, shifts=shifts)
    np.testing.assert_allclose(found.singular_values, values, rtol=1e-7)
    np.testing.assert_allclose(found.spectral_r, spectral, atol=1e-5)
    np.testing.assert_allclose(found.spatial_r, spatial, atol=1e-5)
    np.testing.assert_array_equal(found.kept, kept)
    denoised = mixtures.flat([cube.data for cube in found.cubes])
    np.testing.assert_allclose(denoised[np.isfinite(denoised[:, 0])], rows, atol=1e-8)


def test_float32_under_fluorescence_a_thousand_times_the_signal():
    cubes = mixtures.study(fluorescence=1000, dtype=np.float32)[0]
    values, spectral, spatial, kept, rows = direct(cubes, (1, 1, 1))
    found = core.svd_adc(cubes)
    assert len(kept) == 4
    np.testing.assert_array_equal(found.kept, kept)
    np.testing.assert_allclose(found.singular_values, values, rtol=1e-3)
    np.testing.assert_allclose(found.spectral_r[:6], spectral[:6], atol=2e-3)
    np.testing.assert_allclose(found.spatial_r[:6], spatial[:6], atol=2e-3)
    np.testing.assert_allclose(mixtures.flat([cube.data for cube in found.cubes]), rows, atol=3e-3)


def test_band_pairs_do_not_cross_a_gap():
    cubes = mixtures.study()[0]
    axis = cubes[0].wavenumbers
    bands = np.flatnonzero((axis <= 1000) | (axis >= 1050))
    spectral = direct(cubes, (2, 1, 1), bands, gap_at=int((axis <= 1000).sum()))[1]
    found = core.denoise(cubes, core.Settings.paper(shifts=(2, 1, 1), ranges=[(1050, 1800), (600, 1000)]))
    np.testing.assert_allclose(found.spectral_r, spectral, atol=1e-5)


def test_any_pair_can_be_inspected_kept_or_dropped():
    cubes = mixtures.study()[0]
    found = core.svd_adc(cubes)
    spectrum, maps = found.pair(50)
    left = np.concatenate([image.ravel() for image in maps])
    rows = mixtures.flat([cube.data for cube in cubes])
    np.testing.assert_allclose(left @ rows, found.singular_values[50] * spectrum, atol=1e-7)
    chosen = found.reselect(core.Settings.paper(keep=[50], drop=[1]))
    assert chosen.kept.tolist() == [0, 2, 3, 50]
    with pytest.raises(core.QhiuError, match="no pattern 200"):
        found.pair(200)


@pytest.mark.parametrize("shifts", [(1, 1, 1), (2, 1, 1)])
def test_isolated_specks_are_kept_by_default_and_named_when_dropped(shifts):
    cubes = mixtures.study()[0]
    data = cubes[0].data.copy()
    data[2::9, 3::11] += 0.6 * mixtures.band_spectra(np.random.default_rng(7), 1, cubes[0].wavenumbers)
    cubes[0] = replace(cubes[0], data=data)
    published = core.denoise(cubes, core.Settings.paper(shifts=shifts))
    assert published.kept.tolist() == [0, 1, 2, 3]
    assert any("isolated specks" in warning for warning in published.warnings)
    assert core.denoise(cubes, core.Settings(shifts=shifts)).kept.tolist() == [0, 1, 2, 3, 4]


def large_study(seed):
    """Too large to be judged on every pixel: uneven noise, a mask, points, a crystal and a faint layer."""
    rng = np.random.default_rng(seed)
    shapes = ((150, 190), (120, 130), (20, 30), (1, 500))
    first, second, third, points = mixtures.study(seed, shapes, bands=70, dtype=np.float32)[0]
    crystal, layer = np.exp(-(((first.wavenumbers - rng.uniform(700, 1700, (2, 1))) / 50) ** 2))
    first.data[70:73, 50:52] += 3 * crystal
    second.data[100:] += 0.03 * layer
    third.data[:] += rng.normal(0, 0.3, third.shape)
    mask = mixtures.texture(rng, shapes[1], 6) > -1.2
    return [first, replace(second, mask=mask), third, replace(points, positions=rng.random((500, 2)))]


@pytest.mark.parametrize("seed", range(3))
def test_large_maps_keep_the_pairs_that_every_pixel_would(seed, monkeypatch):
    monkeypatch.setattr("napari_qhiu.core.blocks.tiles.TILE_VALUES", 400_000)
    monkeypatch.setattr("napari_qhiu.core.paper.svd_adc.LEADING", 1)
    cubes = large_study(seed)
    exact, quick = core.svd_adc(cubes), core.denoise(cubes, core.Settings.paper())
    assert (quick._signal.svd.ceiling >= exact.spatial_r - 1e-4).all()
    assert np.median(quick._signal.svd.ceiling) < 0.7
    assert 1e-4 < np.abs(quick.spatial_r - exact.spatial_r)[10:].max() < 0.2
    for settings in (core.Settings(), *(core.Settings.paper(threshold=t) for t in (0.1, 0.3, 0.5, 0.8))):
        found, expected = quick.reselect(settings), exact.reselect(settings)
        np.testing.assert_array_equal(found.kept, expected.kept)
        np.testing.assert_allclose(found.spatial_r[found.kept], exact.spatial_r[found.kept], atol=1e-4)
        for one, other in zip(found.cubes, expected.cubes, strict=True):
            np.testing.assert_allclose(one.data[::7], other.data[::7], atol=1e-4)
    denoised = quick.reselect(core.Settings()).cubes[0].data
    np.testing.assert_allclose(denoised[71, 50], cubes[0].data[71, 50], atol=0.25)  # the crystal is 3 high


def test_svd_adc_alone_is_exact_at_any_size():
    cubes = mixtures.study(shapes=((220, 200),), bands=30)[0]
    np.testing.assert_allclose(core.svd_adc(cubes).spatial_r, direct(cubes, (1, 1, 1))[2], atol=1e-6)


@pytest.mark.parametrize(("ray", "read_again"), [(0, False), (1e5, True)])
def test_masking_takes_pixels_out_of_the_gram_matrix_unless_they_swamp_it(ray, read_again, monkeypatch):
    cubes = mixtures.study(dtype=np.float32)[0]
    data = cubes[0].data
    data[:4] = np.random.default_rng(0).normal(5, 0.05, data[:4].shape)
    data[1, 3, 77] += ray
    study = prepare(cubes, (), False)
    masks = [mask.copy() for mask in study.masks]
    masks[0][:4] = False
    before, read, moments = gram.eigen_of(study), [], gram._moments_of
    monkeypatch.setattr(gram, "_moments_of", lambda study: read.append(study.n_pixels) or moments(study))
    after = gram.eigen_after_masking(study.masked(masks), study, before)
    rows = np.concatenate([c.data[mask] for c, mask in zip(cubes, masks, strict=True)]).astype(float)
    _, values, spectra = np.linalg.svd(rows, full_matrices=False)
    assert read == [120, len(rows)][: 1 + read_again]
    np.testing.assert_allclose(np.sqrt(after.powers), values, rtol=1e-4)
    np.testing.assert_allclose(np.abs(after.spectra[:4] @ spectra[:4].T), np.eye(4), atol=1e-5)
    np.testing.assert_allclose(after.mean_spectrum, rows.mean(axis=0), rtol=1e-6)


@pytest.mark.parametrize("noise", [0.05, 1e-5, 0])
def test_the_spectra_of_few_pixels_are_orthonormal_however_weak(noise):
    cubes = mixtures.study(shapes=((6, 7),), noise=noise)[0]
    eigen, rows = gram.eigen_of(prepare(cubes, (), False)), mixtures.flat([cubes[0].data])
    np.testing.assert_allclose(eigen.spectra @ eigen.spectra.T, np.eye(42), atol=1e-6)
    np.testing.assert_allclose(np.abs(eigen.spectra[:2]), np.abs(np.linalg.svd(rows).Vh[:2]), atol=1e-8)
