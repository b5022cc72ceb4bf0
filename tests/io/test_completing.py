import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from napari_qhiu import io
from napari_qhiu.core import Cube, QhiuError
from tests.io.formats import writers
from tests.io.formats.writers import AXIS, LASER, MAP, SPECTRA, WAVELENGTHS, save, text

AXIS_FILES = {
    "column": text(AXIS[:, None]),
    "row": text([AXIS], ","),
    "titled": "Raman shift\n" + text(AXIS[:, None]),
    "decimal commas": text(AXIS[:, None]).replace(".", ","),
    "numbered": text(enumerate(AXIS), ","),
    "a spectrum": text(zip(AXIS, SPECTRA[0], strict=True), ","),
}


@pytest.mark.parametrize("name", [*AXIS_FILES, "npy"])
def test_wavenumbers_come_from_a_file(name, tmp_path):
    path = (
        writers.npy(tmp_path / "axis", AXIS) if name == "npy" else save(tmp_path / "axis", AXIS_FILES[name])
    )
    assert_array_equal(io.complete(Cube(MAP), wavenumbers=path).wavenumbers, AXIS)


def test_start_and_stop_are_the_first_and_last_stored_band(tmp_path):
    (cube,) = io.read(writers.tiff(tmp_path / "a.tif"), wavenumbers="1800:-600")
    assert_array_equal(cube.wavenumbers, range(-600, 1801, 400))
    assert_array_equal(cube.data[:], MAP[:, :, ::-1])


@pytest.mark.parametrize("stored", [MAP, MAP.transpose(2, 0, 1), SPECTRA, SPECTRA.T])
def test_the_number_of_wavenumbers_finds_the_band_axis_of_a_bare_array(stored, tmp_path):
    (cube,) = io.read(writers.npy(tmp_path / "a.npy", stored), wavenumbers=AXIS, shape=(3, 4))
    assert_array_equal(cube.data[:], MAP)


def test_a_tiff_of_y_x_band_is_recognised_by_the_number_of_wavenumbers(tmp_path):
    (cube,) = io.read(writers.tiff(tmp_path / "a.tif", MAP, metadata={}), wavenumbers=AXIS)
    assert_array_equal(cube.data[:], MAP)
    assert "length 7 was taken as the bands" in cube.warnings[-1]
    assert (
        "length 7 was taken as the bands" in io.read(tmp_path / "a.tif", wavenumbers="600:900")[0].warnings[0]
    )


@pytest.mark.parametrize("header", ["Wavelength (nm),counts\n", ""])
def test_an_axis_in_nm_is_converted_with_the_laser(header, tmp_path):
    path = save(tmp_path / "a.csv", header + text(zip(WAVELENGTHS, SPECTRA[0], strict=True), ","))
    assert_allclose(io.read(path, laser=LASER)[0].wavenumbers, AXIS)
    assert_allclose(io.read_spectra(path, laser=LASER)[0].wavenumbers, AXIS)


def test_an_axis_in_nm_without_a_laser_says_so(tmp_path):
    path = save(tmp_path / "a.csv", "nm,counts\n" + text(zip(WAVELENGTHS, SPECTRA[0], strict=True), ","))
    (cube,) = io.read(path)
    assert cube.wavenumbers is None
    with pytest.raises(QhiuError, match="--laser"):
        io.read_spectra(path)
    assert "right line?" in io.complete(cube, laser=785).warnings[-1]


def test_what_the_file_has_is_kept_and_the_conflict_reported(tmp_path):
    (cube,) = io.read(writers.wip(tmp_path / "a.wip"), wavenumbers="1:2", shape=(4, 3), laser=633)
    assert cube.shape == MAP.shape
    assert_allclose(cube.wavenumbers, AXIS)
    assert len(cube.warnings) == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"wavenumbers": AXIS[:5]}, "7 bands but 5 wavenumbers"),
        ({"wavenumbers": "600-1800"}, "neither a file nor START:STOP"),
        ({"wavenumbers": "600:600"}, "must differ"),
        ({"wavenumbers": [np.nan] * 7}, "NaN"),
        ({"shape": (5, 2)}, "12 spectra, but 5 rows of 2"),
        ({"shape": (-3, -4)}, "positive whole numbers"),
        ({"laser": 0.532}, "not plausible"),
    ],
)
def test_a_wrong_answer_is_refused(options, cause):
    with pytest.raises(QhiuError, match=cause):
        io.complete(Cube(SPECTRA[None], metadata={"shape_known": False}), **options)
