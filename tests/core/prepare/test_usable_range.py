from dataclasses import replace

import dask.array as da
import numpy as np
import pytest

from napari_qhiu import core, io
from napari_qhiu.core import Cube, Settings, simulate_study, suggest_range
from napari_qhiu.core.lazy import LazyArray
from napari_qhiu.core.simulate import compound_spectrum

SMALL = {"size": 10, "subjects": 1, "n_bands": 500}


def tissue(axis, extra=0.0, passed=1.0, offset=0.0):
    """Protein on fluorescence, with some `extra` light, of which the instrument passes a share."""
    rng = np.random.default_rng(0)
    light = rng.uniform(30, 90, (8, 8, 1)) * (3 + compound_spectrum("actin", axis) + extra) * passed
    return Cube(rng.poisson(light) + rng.normal(offset, 1, light.shape), axis)


def opens(axis, at, width=6):
    return 0.5 + 0.5 * np.tanh((axis - at) / width)


@pytest.mark.parametrize("span", [(400, 1800), (100, 4000), (50, 1800), (600, 3300), (2700, 3600)])
@pytest.mark.parametrize(
    "light", [(0, "peaked"), (3, "peaked"), (100, "peaked"), (30, "sloping"), (30, "exponential")]
)
def test_bands_and_fluorescence_are_left_whole(span, light):
    names = ["collagen", "paraffin", "triglyceride", "water"]
    study = simulate_study(span=span, compounds=names, fluorescence=light[0], background=light[1], **SMALL)
    assert suggest_range(study.cubes) == span


@pytest.mark.parametrize("start", [-300, 100, 150])
@pytest.mark.parametrize("laser", [20, 300])
def test_the_tail_is_cut_once_it_is_under_the_bands(start, laser):
    lit, plain = (simulate_study(span=(start, 1800), laser=n, noise=False, **SMALL) for n in (laser, 0))
    low, high = suggest_range(simulate_study(span=(start, 1800), laser=laser, **SMALL).cubes)
    tail = (lit.cubes[0].data - plain.cubes[0].data).mean(axis=(0, 1)) / 60
    assert 0.2 < np.interp(low, lit.cubes[0].axis, tail) < 2 and high == 1800


@pytest.mark.parametrize("band", [144, 200, 322])
@pytest.mark.parametrize("tail", [0, 30])
def test_a_low_band_is_kept_and_the_filters_edge_is_not(band, tail):
    axis = np.arange(-100, 1801, 2.0)
    extra = tail * np.exp(-(axis - 90).clip(0) / 60) + 15 / (1 + ((axis - band) / 6) ** 2)
    low, _ = suggest_range(tissue(axis, extra, opens(axis, 90), offset=700))
    assert (band - 70 if tail else 95) < low < (band - 15 if tail else 120)


@pytest.mark.parametrize("offset", [0, 4000])
@pytest.mark.parametrize("width", [2, 20])
def test_ends_where_the_light_fails_are_cut(offset, width):
    axis = np.arange(400, 2201, 2.0)
    low, high = suggest_range(tissue(axis, 0, opens(axis, 480, width) * opens(-axis, -2100, width), offset))
    assert 480 + width / 2 < low < 490 + 3 * width and 2090 - 3 * width < high < 2100 - width / 2


@pytest.mark.parametrize("count", [1, 12])
@pytest.mark.parametrize("fill", [0, np.nan, 777])
def test_padding_in_one_sample_is_cut_to_the_band(count, fill):
    axis = np.arange(600, 1200, 0.7)
    padded = tissue(axis)
    padded.data[..., :count] = padded.data[..., -count:] = fill
    low, high = suggest_range([tissue(axis), padded])
    assert ((axis < low).sum(), (axis > high).sum()) == (count, count)


def test_little_is_read_and_lazy_data_give_the_same():
    cube, read = simulate_study(span=(0, 1800), laser=30, **SMALL).cubes[0], []

    class Huge(LazyArray):
        def read(self, rows, columns, bands):
            ys, xs = (np.arange(part.start, part.stop) % 10 for part in (rows, columns))
            read.append(len(ys) * len(xs))
            return cube.data[ys][:, xs, bands]

    huge = replace(cube, data=Huge((5000, 5000, 500), np.float32))
    assert 250 < suggest_range(huge)[0] < 350 and sum(read) <= 128
    assert suggest_range(replace(cube, data=da.from_array(cube.data, (4, 4, 100)))) == suggest_range(cube)


def test_masked_and_empty_pixels_do_not_count():
    axis = np.arange(100, 1801, 2.0)
    data = np.concatenate([tissue(axis).data, tissue(axis, 300 * np.exp(-axis / 50)).data])
    upper = np.broadcast_to(np.arange(16)[:, None] < 8, (16, 8))
    assert suggest_range(Cube(data, axis, mask=upper)) == (100, 1800)
    data[upper] = np.nan
    assert suggest_range(Cube(data, axis))[0] > 200


@pytest.mark.filterwarnings("error")
def test_odd_data_give_a_range_that_holds_bands():
    rng = np.random.default_rng(0)
    for _ in range(200):
        shape = (*rng.integers(1, 5, 2), rng.choice([3, 5, 33, 200]))
        data = rng.choice([rng.standard_cauchy(shape).cumsum(axis=2), rng.poisson(0.02, shape)]).astype(float)
        data[rng.random(shape) < rng.choice([0, 0.5, 1])] = rng.choice([np.nan, np.inf])
        axis = np.sort(rng.uniform(0, 10 ** rng.uniform(0, 5), shape[2])).round(rng.integers(3))
        axis += rng.choice([-400, 0, 300])
        low, high = suggest_range(Cube(data, axis))
        assert low < high and ((axis >= low) & (axis <= high)).sum() >= 3
    with pytest.raises(core.QhiuError, match="at least one sample"):
        suggest_range([])


def test_a_default_run_names_the_better_range():
    cubes = simulate_study(span=(100, 1800), laser=30, compounds=2, **SMALL).cubes
    low, _ = suggest_range(cubes)

    def told(settings):
        return [text for text in core.denoise(cubes, settings).warnings if "better range" in text]

    assert f"range is {low:g} to 1800 cm-1" in told(Settings())[0]
    assert f"range is {low:g} to 900 and 1000 to 1500" in told(Settings(ranges=[(0, 900), (1000, 1500)]))[0]
    for quiet in Settings.paper(), Settings(ranges=(low - 20, 1800)), Settings(unmix_ranges=(600, 1800)):
        assert not told(quiet)


@pytest.mark.parametrize("files", ["hySpc.read.mat/P_A32_*.mat", "cell-death/Control_0[12]/*.spc"])
def test_real_tails_end_before_the_substrates_line(real_data, files):
    cubes = [io.read(path)[0] for path in real_data.glob(files)]
    low, high = suggest_range(cubes)
    assert 250 < low < 300 and high >= cubes[0].axis[-1]


@pytest.mark.parametrize(
    "file",
    ["hySpc.read.txt/chondro.xz", "hySpc.read.mat/Z-Stack.mat", "hyperSpec/Si-data.WIP", "rruff/Anatase*"],
)
def test_real_maps_without_a_tail_stay_whole(real_data, file):
    cube = io.read(next(real_data.glob(file)))[0]
    low, high = suggest_range(cube)
    assert low <= cube.axis[0] and high >= cube.axis[-1]
