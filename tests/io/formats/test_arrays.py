"""What is particular to one binary format."""

import struct

import h5py
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from napari_qhiu import io
from napari_qhiu.core import Cube, QhiuError
from tests.io.formats import writers
from tests.io.formats.writers import AXIS, MAP, SPECTRA, save


@pytest.mark.parametrize("shape", [(3, 4, 7), (1, 5, 3), (5, 1, 4), (1, 1, 6), (3, 4, 1)])
def test_our_own_ome_tiff_comes_back_whole(shape, tmp_path):
    axis = np.linspace(600, 700, shape[2]) ** 1.01
    data = np.random.default_rng(0).random(shape)
    original = Cube(data, axis, pixel_size=(1.5, 2), origin=(3, -4), metadata={"group": "control"})
    (cube,) = io.read(io.write_cube(original, tmp_path / "a.ome.tif"))
    assert_array_equal(cube.data[:], data, strict=True)
    assert_array_equal(cube.wavenumbers, axis)
    assert (cube.name, cube.pixel_size, cube.origin, cube.metadata["group"]) == (
        "a",
        (1.5, 2),
        (3, -4),
        "control",
    )


def test_a_photograph_is_no_map(tmp_path):
    for image, kind in ((np.zeros((5, 6), "u1"), "minisblack"), (np.zeros((5, 6, 3), "u1"), "rgb")):
        with pytest.raises(QhiuError, match="single image"):
            io.read(writers.tiff(tmp_path / "a.tif", image, photometric=kind))


def test_pages_that_were_appended_one_by_one_are_one_stack(tmp_path):
    for plane in writers.PLANES:
        writers.tiff(tmp_path / "a.tif", plane, append=True, metadata={})
    assert_array_equal(io.read(tmp_path / "a.tif")[0].data[:], MAP)


def test_a_folder_of_bands_reports_a_gap_and_refuses_a_misfit(tmp_path):
    folder = writers.tiff_folder(tmp_path / "bands")
    (folder / "band 9.tif").unlink()
    assert "jumps from band 8.tif to band 10.tif" in io.read(folder)[0].warnings[0]
    for write, cause in (
        (lambda path: save(path, b""), "empty"),
        (lambda path: writers.tiff(path, MAP[0]), "shape"),
    ):
        write(folder / "band 9.tif")
        with pytest.raises(QhiuError, match=f"band 9.tif .*{cause}"):
            io.read(folder)


@pytest.mark.parametrize("write", [writers.mat, writers.mat73])
def test_a_matlab_cell_array_gives_one_cube_a_cell(write, tmp_path):
    cells = np.empty((1, 2), object)
    cells[0, 0], cells[0, 1] = MAP, MAP[:1] + 1
    axes = np.empty((1, 2), object)
    axes[0, 0], axes[0, 1] = AXIS + 5, AXIS
    first, second = io.read(write(tmp_path / "study.mat", {"I": cells, "Nu": axes}))
    assert (first.name, second.name) == ("study I 1", "study I 2")
    assert_array_equal(second.data[:], MAP[:1] + 1, strict=True)
    assert_array_equal(second.wavenumbers, AXIS)


def test_each_hdf5_group_keeps_its_own_axis(tmp_path):
    with h5py.File(tmp_path / "study.h5", "w") as file:
        file["a/cube"], file["a/wavenumbers"] = MAP, AXIS
        file["b/cube"], file["b/wavelength"], file["b"].attrs["laser"] = MAP, writers.WAVELENGTHS + 1, 532
        file["c/cube"] = MAP
    a, b = io.read(tmp_path / "study.h5")
    assert (a.name, b.name) == ("study a cube", "study b cube")
    assert_array_equal(a.wavenumbers, AXIS)
    assert_allclose(b.wavenumbers, 1e7 / 532 - 1e7 / (writers.WAVELENGTHS + 1))
    assert "left out: c/cube" in a.warnings[0]


def test_a_guess_at_the_band_axis_is_a_warning(tmp_path):
    square = np.zeros((7, 4, 7))
    assert "which axis" in io.read(writers.npz(tmp_path / "a.npz", a=square, shift=AXIS))[0].warnings[0]
    assert io.read(writers.npz(tmp_path / "b.npz", a=MAP, shift=AXIS))[0].warnings == ()


def test_envi_marks_missing_values_and_opens_from_its_data_file(tmp_path):
    writers.envi(tmp_path / "scan", extra="data ignore value = 1260.25\n")
    assert_array_equal(io.read(tmp_path / "scan.img")[0].data[:], np.where(MAP == 1260.25, np.nan, MAP))
    (tmp_path / "scan.img").unlink()
    with pytest.raises(QhiuError, match="not beside it"):
        io.read(tmp_path / "scan.hdr")


@pytest.mark.parametrize("options", [{}, {"exponent": 14}, {"exponent": 13, "flags": 0x85}, {"flags": 0xC4}])
def test_spc_agrees_with_spc_io(options, tmp_path):
    spc_io = pytest.importorskip("spc_io")
    path = writers.spc(tmp_path / "a.spc", planes=0, **options)
    if options.get("flags") == 0xC4:
        save(path, path.read_bytes()[:4] + bytes(4) + path.read_bytes()[8:])  # no directory follows
    with path.open("rb") as file:
        theirs = [part.yarray for part in spc_io.SpcRaw.from_bytes_io(file).subs]
    assert_array_equal([spectrum.intensity for spectrum in io.read_spectra(path)], theirs)
    assert_array_equal(theirs, SPECTRA)


def test_the_old_spc_layout_has_the_halves_of_its_numbers_swapped(tmp_path):
    values = (np.array([-3.5, 0.001953125, 900.25]) * 2**20).astype("<i4").view("<u2").reshape(-1, 2)[:, ::-1]
    header = struct.pack("<BBhfffB", 0, 0x4D, 12, 3, 600, 700, 13).ljust(256, b"\0")
    (spectrum,) = io.read_spectra(save(tmp_path / "a.spc", header + values.tobytes()))
    assert_array_equal(spectrum.intensity, [-3.5, 0.001953125, 900.25])
    assert_array_equal(spectrum.wavenumbers, [600, 650, 700])


def test_each_image_of_a_folder_has_its_own_calibration(tmp_path):
    stored = np.arange(6, dtype=np.uint16).reshape(2, 3)
    for band, told in enumerate([{"cf": 0, "c0": -10, "c1": 0.5}, {}, {"cf": 0, "c0": 1, "c1": 3}]):
        tifffile.imwrite(tmp_path / f"band{band}.tif", stored, imagej=True, metadata=told)
    (cube,) = io.read(tmp_path)
    assert_array_equal(cube.data, np.dstack([stored / 2 - 10, stored, 3 * stored + 1]))
