import numpy as np
import pytest

from napari_qhiu import io
from napari_qhiu.core import Cube, simulate_study
from napari_qhiu.core.blocks import tiles
from napari_qhiu.core.prepare.spikes import HALO, find_spikes
from napari_qhiu.core.prepare.study import prepare
from napari_qhiu.core.simulate import compound_spectrum

AXIS = np.linspace(400, 1800, 500)


def find(data, valid=None, **options):
    """Return {(y, x, band): repaired value}."""
    valid = np.ones(data.shape[:2], bool) if valid is None else valid
    *where, values, _ = find_spikes(np.ascontiguousarray(data), valid, **options)
    return dict(zip(map(tuple, np.transpose(where).tolist()), values, strict=True))


def protein(shape=(9, 9), seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(50, 150, (*shape, 1)) * compound_spectrum("actin", AXIS) + 200


def measured(clean, seed=0):
    return np.random.default_rng(seed).poisson(clean).astype(np.float32)


@pytest.fixture(scope="module")
def study():
    return simulate_study(3, size=40, compounds=11, cosmic_rays=0.05)


def test_rays_are_repaired_and_little_else_is_touched(study):
    clean = simulate_study(3, size=40, compounds=11, noise=False)
    errors, touched = [], 0
    for cube, spikes, truth in zip(study.cubes, study.spikes, clean.cubes, strict=True):
        found = find(cube.data)
        for at in map(tuple, spikes.tolist()):
            errors.append((found.pop(at, cube.data[at]) - truth.data[at]) / np.sqrt(truth.data[at]))
        touched += len(found)
    assert len(errors) > 1000
    assert np.mean(np.abs(errors) < 3) >= 0.99
    assert touched < 1e-4 * sum(cube.data.size for cube in study.cubes)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_the_weakest_rays_are_found_anywhere(width):
    clean = protein((40, 40))
    data, wanted = measured(clean), set()
    starts = np.linspace(0, len(AXIS) - width, 196).astype(int)
    for (y, x), start in zip(3 * np.argwhere(np.ones((14, 14))), starts, strict=True):
        data[y, x, start : start + width] += 10 * np.sqrt(clean[y, x, start : start + width])
        wanted |= {(y, x, band) for band in range(start, start + width)}
    assert len(wanted & set(find(data))) >= 0.97 * len(wanted)


@pytest.mark.parametrize("compound", ["actin", "paraffin", "hydroxyapatite", "cholesterol", "triglyceride"])
@pytest.mark.parametrize("amount", [30, 300, 30000])
@pytest.mark.parametrize("pixels", [1, 2])
def test_a_droplet_or_crystal_survives(compound, amount, pixels):
    clean = protein()
    clean[4, 4 : 4 + pixels] += amount * compound_spectrum(compound, AXIS)
    assert not {(y, x) for y, x, _ in find(measured(clean))} & {(4, 4), (4, 5)}


def test_a_narrow_band_that_varies_on_its_own_survives():
    heights = np.random.default_rng(1).uniform(200, 2000, (12, 12, 1))
    assert not find(measured(protein((12, 12)) + heights * np.exp(-0.5 * ((AXIS - 1003) / 2.5) ** 2)))


def test_noise_free_data_are_untouched():
    for cube in simulate_study(size=24, n_bands=400, compounds=11, noise=False).cubes:
        assert not find(cube.data)
    assert not find(np.ones((4, 4, 50), np.float32))


def test_a_ray_that_marks_two_pixels_is_found_in_both():
    data = measured(protein())
    data[4, 4:6, 100] += [3000, 900]
    assert {at for at in find(data) if at[2] == 100} == {(4, 4, 100), (4, 5, 100)}


def test_tiles_with_a_halo_give_what_the_whole_gives(study):
    data, tiled = study.cubes[0].data, {}
    for top, bottom in (0, 7), (7, 8), (8, 40):
        first = max(top - HALO, 0)
        found = find(data[first : bottom + HALO])
        tiled |= {(y + first, x, b): value for (y, x, b), value in found.items() if top <= y + first < bottom}
    assert tiled == pytest.approx(find(data))


@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (1e30, 0), (1, -1e9)])
def test_scale_and_offset_do_not_matter(study, scale, offset):
    data = study.cubes[0].data.astype(float)
    changed = data * scale + offset
    changed.flags.writeable = False
    found = {at: (value - offset) / scale for at, value in find(changed).items()}
    assert found == pytest.approx(find(data), rel=1e-3)


@pytest.mark.parametrize("shape", [(1, 30), (30, 1), (2, 2), (1, 2)])
@pytest.mark.parametrize("scattered", [False, True])
def test_lines_and_tiny_maps(shape, scattered):
    data = measured(protein(shape))
    data[-1, -1, 100] += 1000
    assert set(find(data, scattered=scattered)) == {(shape[0] - 1, shape[1] - 1, 100)}


def test_invalid_pixels_and_lone_spectra_are_left_alone():
    data = measured(protein())
    data[2, 2, 50] = data[6, 6, 50] = 5000
    valid = np.ones((9, 9), bool)
    valid[2, 2] = False
    assert {at for at in find(data, valid) if at[2] == 50} == {(6, 6, 50)}
    assert not find(data, np.zeros_like(valid))
    assert not find(data[6:7, 6:7])
    assert not find(data[..., 45:55])


@pytest.mark.filterwarnings("error")
def test_odd_tiles_give_only_finite_lower_values_at_valid_pixels():
    rng, finds = np.random.default_rng(0), 0
    for _ in range(150):
        shape = (*rng.integers(1, 7, 2), rng.choice([1, 9, 24, 25, 40, 130]))
        data = rng.choice([rng.standard_cauchy(shape), rng.poisson(0.05, shape), rng.normal(size=shape) ** 9])
        data = (data * 10.0 ** rng.integers(-12, 12)).astype(np.float32).repeat(rng.integers(1, 3), axis=1)
        valid = rng.random(data.shape[:2]) < 0.8
        for at, value in find(data, valid, scattered=bool(rng.integers(2))).items():
            assert valid[at[:2]]
            assert -np.inf < value < data[at]
            finds += 1
    assert finds > 100


def test_real_rays(real_data):
    (cube,) = io.read(real_data / "hySpc.read.mat/P_A32_006_Spec_Data_1.mat")
    hit = {(y, x) for y, x, _ in find(np.asarray(cube.data))}
    assert hit == {(0, 8), (0, 9), (5, 1), (5, 2), (7, 0), (8, 11), (9, 5), (9, 6), (15, 4)}


def wide_shape(kind, width):
    along = (np.arange(width) + 0.5) / width
    return {
        "flat": np.ones(width),
        "ragged": np.random.default_rng(width).uniform(0.35, 1, width),
        "tail": np.exp(-3 * along),
        "triangle": 1 - np.abs(2 * along - 1),
    }[kind]


@pytest.mark.parametrize("kind", ["flat", "ragged", "tail"])
@pytest.mark.parametrize("width", [7, 8, 10, 12, 20])
@pytest.mark.parametrize("height", [1500, 60000])
def test_wide_rays_are_repaired(kind, width, height):
    clean = protein()
    data = measured(clean)
    starts = {(1, 1): 30, (4, 4): 210, (7, 7): 368, (0, 8): 470}  # two lie on strong bands
    for (y, x), start in starts.items():
        data[y, x, start : start + width] += height * wide_shape(kind, width)
    for at, value in find(data).items():
        data[at] = value
    assert np.abs((data - clean) / np.sqrt(clean)).max() < 8


def test_wide_rays_at_the_ends_in_two_pixels_and_beside_a_narrow_one():
    clean = protein()
    data = measured(clean)
    data[1, 1, :9] += 3000
    data[1, 7, -9:] += 3000
    data[4, 4:6, 100:110] += [[3000], [900]]
    data[7, 7, 300:308] += 2000
    data[7, 7, 50] += 9000
    for at, value in find(data).items():
        data[at] = value
    assert np.abs((data - clean) / np.sqrt(clean)).max() < 6


def test_a_wide_spike_that_could_be_a_band_is_reported_with_its_place(monkeypatch):
    monkeypatch.setattr(tiles, "TILE_VALUES", 25 * len(AXIS))
    data = measured(protein((12, 12)))
    data[7, 8, 250:261] += 3000 * wide_shape("triangle", 11)
    study = prepare(Cube(data, AXIS, "aorta"), ((600, 1800),), despike=True)
    (warning,) = study.warnings
    assert warning.startswith("aorta: 1 lone peak") and f"(y 7, x 8 at {AXIS[255]:.0f} cm-1)" in warning
    assert len(study.tiles) > 4 and not study.spike_maps[0].any()


@pytest.mark.parametrize("width", [3.5, 4, 6, 10])
@pytest.mark.parametrize("wings", [0, 0.5, 1])
def test_a_speck_with_a_single_band_is_never_removed(width, wings):
    clean = protein((3, 36))
    for x, height in zip(range(1, 36, 3), np.geomspace(150, 1e5, 12), strict=True):
        offset = (2 * (np.arange(len(AXIS)) - 150 - x / 7) / width) ** 2
        clean[1, x] += height * (wings / (1 + offset) + (1 - wings) * 0.5**offset)
    assert not [at for at in find(measured(clean)) if abs(at[2] - 152) < 20]


def test_a_crystal_with_its_weaker_bands_is_not_even_reported():
    clean = protein()
    clean[4, 4] += 300 * compound_spectrum("hydroxyapatite", AXIS)
    assert not len(find_spikes(measured(clean), np.ones((9, 9), bool)).doubtful)


def test_real_wide_rays(real_data):
    (stack,) = io.read(real_data / "hySpc.read.mat/Z-Stack.mat")
    assert {(0, 67, band) for band in range(530, 534)} <= set(find(np.asarray(stack.data)))
    (cell,) = io.read(real_data / "cell-death/Control_01/cell02_13x21.spc")
    found = find(np.asarray(cell.data).reshape(21, 13, -1))
    ray = [value for (y, x, b), value in found.items() if (y, x) == (2, 8) and 2705 < cell.axis[b] < 2735]
    assert len(ray) >= 8 and ray == pytest.approx([4140] * len(ray), abs=40)
