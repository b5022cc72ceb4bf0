"""Faults that users of other tools meet. Each gives the right result or a clear message.

Every test runs from Python and from the command line, with the default settings.
"""

import json
import warnings
from dataclasses import dataclass, replace
from functools import cache
from itertools import count

import numpy as np
import pytest
import tifffile
from scipy.optimize import linear_sum_assignment

from napari_qhiu import cli, core, io
from napari_qhiu.core import QhiuError, QhiuWarning

AXIS = np.linspace(600, 1800, 241)
BANDS = [
    [(850, 1), (1250, 0.7), (1660, 0.5)],
    [(1003, 1), (1340, 0.6)],
    [(1130, 0.5), (1440, 1), (1740, 0.3)],
]


@dataclass(frozen=True, eq=False)
class Raw:
    """A map as an instrument would leave it, before `Cube` has put it in order."""

    data: np.ndarray
    axis: np.ndarray
    name: str = "tissue"


def true_spectra(axis=AXIS):
    return np.array([sum(h * np.exp(-(((axis - c) / 18) ** 2) / 2) for c, h in bands) for bands in BANDS])


def true_maps(shape=(14, 18)):
    y, x = np.indices(shape)
    waves = [np.sin(x / 2.5 + y / 7), np.cos(y / 2 + x / 3.5 + 1), np.sin((x - y) / 2.2 + 4)]
    return (np.stack(waves, axis=-1) + 0.3).clip(0)


def tissue(shape=(14, 18), axis=AXIS, *, name="tissue", fluorescence=300, seed=0):
    y, x = np.indices(shape)
    background = fluorescence * (1 + 0.3 * np.sin(x / 5 + y / 3))[..., None] * (1.5 - axis / 2000)
    signal = 1000 * true_maps(shape) @ true_spectra(axis) + background
    return Raw(np.round(signal + np.random.default_rng(seed).normal(0, 8, signal.shape)), axis, name)


def changed(raw, where, value):
    data = raw.data.copy()
    data[where] = value
    return replace(raw, data=data)


def from_python(samples, n=3, known=(), mask=None):
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        cubes = [core.Cube(raw.data, raw.axis, raw.name, mask=mask) for raw in samples]
        spectra = [core.Spectrum(raw.data, raw.axis, raw.name) for raw in known]
        result = core.qhiu(cubes, core.Settings(n, replicates=2, resamples=4), spectra)
    assert [str(one.message) for one in issued if one.category is QhiuWarning] == result.warnings
    assert not [one.message for one in issued if one.category is RuntimeWarning]
    return result


def write_tiff(samples, path):
    with tifffile.TiffWriter(path, ome=True) as tiff:
        for raw in samples:
            note = json.dumps({"napari_qhiu": {"wavenumbers": raw.axis.tolist()}})
            metadata = {"axes": "CYX", "Name": raw.name, "Description": note}
            tiff.write(
                np.moveaxis(raw.data, 2, 0), photometric="minisblack", extrasamples=(), metadata=metadata
            )
    return path


@pytest.fixture
def command(tmp_path, capsys):
    """Run `qhiu run`, check how it ends, and return its result or raise its message."""
    numbers = count()

    def run(*words):
        output = tmp_path / f"result-{next(numbers)}"
        quick = ["--restarts", 2, "--resamples", 4, "-o", output]
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            status = cli.execute(["run", *map(str, [*words, *quick])])
        printed = capsys.readouterr().err
        if status:
            assert not output.exists() and not list(tmp_path.glob(".*"))
            assert printed.splitlines()[-1].startswith("Error: ")
            raise QhiuError(printed.splitlines()[-1])
        result = io.load_result(output)
        assert all(warning in printed for warning in result.warnings)
        return result

    return run


@pytest.fixture(params=["python", "command line"])
def unmix(request, tmp_path, command):
    def from_the_command_line(samples, n=3, known=(), mask=None, report=False):
        words = [write_tiff(samples, tmp_path / "tissue.ome.tif")]
        for raw in known:
            np.savetxt(tmp_path / f"{raw.name}.txt", np.column_stack([raw.axis, raw.data]))
            words += ["--known", tmp_path / f"{raw.name}.txt"]
        if mask is not None:
            np.save(tmp_path / "mask.npy", mask)
            words += ["--mask", tmp_path / "mask.npy"]
        return command(*words, "-n", n, *([] if report else ["--no-report"]))

    if request.param == "python":
        return lambda *inputs, report=False, **options: from_python(*inputs, **options)
    return from_the_command_line


@cache
def plain_result():
    return from_python([tissue()])


def assert_finds_the_compounds(result, least=0.98):
    """Each true compound has a component of its own whose map and spectrum follow the truth."""
    for maps in result.maps:
        used = np.isfinite(maps).all(axis=2)
        correlation = np.corrcoef(true_maps(maps.shape[:2])[used].T, maps[used].T)[:3, 3:]
        compounds, components = linear_sum_assignment(-np.nan_to_num(correlation))
        assert correlation[compounds, components].min() > least
        for truth, found in zip(true_spectra(result.wavenumbers), result.spectra[components], strict=True):
            assert np.corrcoef(truth, found)[0, 1] > 0.95


def assert_warns(result, *words):
    assert any(all(word in warning for word in words) for warning in result.warnings), result.warnings


def masked(result):
    return np.argwhere(np.isnan(result.maps[0]).any(axis=2)).tolist()


def test_the_plain_case_is_right():
    assert_finds_the_compounds(plain_result(), least=0.995)


SAME_DATA = {
    "times 1e-12": lambda raw: replace(raw, data=raw.data * 1e-12),
    "times 1e9": lambda raw: replace(raw, data=raw.data * 1e9),
    "float32 times 1e-12": lambda raw: replace(raw, data=(raw.data * 1e-12).astype(np.float32)),
    "float32 times 1e9": lambda raw: replace(raw, data=(raw.data * 1e9).astype(np.float32)),
    "uint16": lambda raw: replace(raw, data=raw.data.astype(np.uint16)),
    "reversed axis": lambda raw: replace(raw, data=raw.data[..., ::-1], axis=raw.axis[::-1]),
}


@pytest.mark.parametrize("form", SAME_DATA)
def test_the_same_data_in_another_form_give_the_same_maps(unmix, form):
    result = unmix([SAME_DATA[form](tissue())])
    np.testing.assert_allclose(result.maps[0], plain_result().maps[0], atol=1e-3)
    assert result.error == pytest.approx(plain_result().error, rel=1e-3)


@pytest.mark.parametrize(
    "axis", [AXIS + 0.03, np.linspace(700, 2000, 330)], ids=["0.03 off", "range and step"]
)
def test_different_axes_are_resampled_to_their_overlap(unmix, axis):
    result = unmix([tissue(), tissue((12, 15), axis, name="other", seed=1)])
    assert_warns(result, "resampled")
    assert axis[0] - 0.1 <= result.wavenumbers[0] < axis[0] + 6 and 1794 < result.wavenumbers[-1] <= 1800.1
    assert_finds_the_compounds(result)


def test_axes_without_overlap(unmix):
    with pytest.raises(QhiuError, match=r"(?s)(?=.*overlap)(?=.*other)"):
        unmix([tissue(), tissue(axis=AXIS + 1500, name="other")])


def test_a_known_spectrum_that_covers_part_of_the_range(unmix):
    with pytest.raises(QhiuError, match=r"wax covers 600 to 1345.*--range"):
        unmix([tissue()], known=[Raw(true_spectra()[2, :150], AXIS[:150], "wax")])


def test_a_known_spectrum_given_twice(unmix):
    with pytest.raises(QhiuError, match=r"'wax' and 'wax' are the same"):
        unmix([tissue()], known=[Raw(true_spectra()[2], AXIS, "wax")] * 2)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_missing_pixels_are_masked_and_missing_bands_interpolated(unmix, value):
    result = unmix([changed(changed(tissue(), (2, 3), value), (..., 30), value)])
    assert masked(result) == [[2, 3]]
    assert_warns(result, "1 pixel", "masked")
    assert_warns(result, "251", "interpolated")
    assert_finds_the_compounds(result)


def test_many_missing_bands_are_named(unmix):
    with pytest.raises(QhiuError, match=r"between 600.0 and 895.0.*--range"):
        unmix([changed(tissue(), (..., slice(60)), np.nan)])


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_missing_wavenumber(unmix, value):
    with pytest.raises(QhiuError, match="NaN or infinite"):
        unmix([replace(tissue(), axis=np.r_[AXIS[:-1], value])])


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_missing_coordinate_loses_only_its_pixel(tmp_path, command, value):
    table = np.column_stack([*np.indices((14, 18)).reshape(2, -1), tissue().data.reshape(-1, len(AXIS))])
    table[2 * 18 + 3, 1] = value
    path = tmp_path / "map.csv"
    np.savetxt(path, table, "%g", ",", header=",".join(["y", "x", *map(str, AXIS)]), comments="")
    read = [Raw(cube.data, cube.wavenumbers) for cube in io.read(path)]
    by_command = command(path, "-n", 3, "--no-report")
    assert_warns(by_command, "coordinate")
    for result in (from_python(read), by_command):
        assert masked(result) == [[2, 3]]
        assert_finds_the_compounds(result)


def test_zero_flat_and_wholly_saturated_spectra_are_masked(unmix):
    result = unmix([changed(changed(changed(tissue(), (0, 0), 0), (5, 6), 500), (13, 17), 65535)])
    assert masked(result) == [[0, 0], [5, 6], [13, 17]]
    assert_warns(result, "3 pixels", "flat")
    assert_finds_the_compounds(result)


def test_clipped_peaks_are_reported(unmix):
    assert_warns(unmix([replace(tissue(), data=tissue().data.clip(max=1200))]), "saturated", "1200")


@pytest.mark.parametrize(("value", "cause"), [(0, "zero or flat"), (7, "zero or flat"), (np.nan, "NaN")])
def test_a_map_with_nothing_in_it(unmix, value, cause):
    with pytest.raises(QhiuError, match=f"tissue.*{cause}"):
        unmix([changed(tissue(), ..., value)])


def test_data_with_a_negative_mean(unmix):
    assert_finds_the_compounds(unmix([replace(tissue(), data=tissue().data - 5000)]))


def test_data_whose_baseline_was_removed(unmix):
    assert_finds_the_compounds(unmix([tissue(fluorescence=0)]))


@pytest.mark.parametrize("offset", [0, 1000], ids=["about zero", "on a dark level"])
def test_pure_noise(unmix, offset):
    noise = np.random.default_rng(0).normal(offset, 8, tissue().data.shape)
    with pytest.raises(QhiuError, match=r"(?i)noise"):
        unmix([Raw(noise, AXIS)])


@pytest.mark.parametrize(
    "shape", [(1, 10), (10, 1), (5, 6)], ids=["1 x 10", "10 x 1", "fewer pixels than bands"]
)
def test_tiny_maps_are_fitted(unmix, shape):
    result = unmix([tissue(shape)], report=shape == (10, 1))
    assert result.maps[0].shape == (*shape, 3) and np.isfinite(result.maps[0]).all()
    fit, truth = result.maps[0] @ result.spectra, true_maps(shape) @ true_spectra()
    assert np.corrcoef(fit.ravel(), truth.ravel())[0, 1] > 0.98


def test_one_pixel_gives_one_component_and_no_more(unmix):
    result = unmix([tissue((1, 1))], n=1, report=True)
    assert result.maps[0].ravel() == pytest.approx([1])
    assert np.corrcoef(result.spectra[0], true_maps((1, 1))[0, 0] @ true_spectra())[0, 1] > 0.98
    with pytest.raises(QhiuError, match=r"1 (usable )?pixel"):
        unmix([tissue((1, 1))], n=3)


def test_more_components_than_the_data_hold(unmix):
    result = unmix([tissue()], n=8, report=True)
    assert np.isfinite(result.maps[0]).all() and np.isfinite(result.spectra).all()
    assert_warns(result, "only 3 of the 8 components")
    assert not result.maps[0][..., 3:].any()
    assert_finds_the_compounds(replace(result, maps=[result.maps[0][..., :3]]))


def test_a_transposed_mask(unmix):
    with pytest.raises(QhiuError, match="transposed"):
        unmix([tissue()], mask=np.ones((18, 14), bool))


def test_names_that_repeat_or_are_no_file_names(unmix):
    names = ["../a/b", "../a/b", "动脉 <1>", "$x_$ \\шлиф"]
    result = unmix([tissue(name=name, seed=i) for i, name in enumerate(names)], report=True)
    found = [sample.name for sample in result.samples]
    assert len(set(found)) == 4 and all(name in sample for name, sample in zip(names, found, strict=True))
    assert_finds_the_compounds(result)


def test_a_folder_with_no_readable_file(tmp_path, command):
    (tmp_path / "scans").mkdir()
    (tmp_path / "scans" / "notes.docx").write_bytes(bytes(range(256)))
    for attempt in (io.read, lambda path: command(path, "-n", 3)):
        with pytest.raises(QhiuError, match=r"scans.*no readable file"):
            attempt(tmp_path / "scans")
