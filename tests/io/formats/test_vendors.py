"""The makers' binary formats, on files that the tests write."""

import pickle
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from napari_qhiu import io
from napari_qhiu.core import QhiuError
from tests.io.formats import vendor_writers as vendor
from tests.io.formats import writers
from tests.io.formats.test_jcamp import PACKED, jcamp
from tests.io.formats.vendor_writers import EVEN, NM, SHIFT, SPACE, VENDORS, hyperspy_axis, opus_blocks
from tests.io.formats.writers import AXIS, LASER, MAP, ORIGIN, SPECTRA, STEP, WAVELENGTHS, X, Y, save


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.wrong"


@pytest.mark.parametrize("name", VENDORS)
def test_a_map_comes_back_upright_and_calibrated(name, path):
    write, carries, axis = VENDORS[name]
    assert io.can_read(write(path))
    assert io.read(path)[0].metadata["shape_known"] == ("shape" in carries)
    (cube,) = io.read(path, shape=MAP.shape[:2])
    assert_array_equal(cube.data[:], MAP)
    assert_allclose(cube.wavelengths if "nm" in carries else cube.wavenumbers, axis, atol=2e-3)
    assert cube.pixel_size == (pytest.approx(STEP) if "step" in carries else None)
    assert cube.origin == pytest.approx(ORIGIN if "origin" in carries else (0, 0))
    assert cube.metadata.get("laser") == (pytest.approx(LASER) if "laser" in carries else None)
    assert cube.warnings == ()
    pickled = pickle.dumps(cube.data)
    assert ("lazy" in carries) != any(np.array(MAP[2, 3, 2], each).tobytes() in pickled for each in "fd")
    assert_array_equal(pickle.loads(pickled)[1:3, 2, 2:5], MAP[1:3, 2, 2:5])


@pytest.mark.parametrize("name", [name for name in VENDORS if name != "zspy"])
def test_a_file_cut_anywhere_is_refused_or_has_all_its_spectra_and_a_warning(name, path):
    content = VENDORS[name][0](path).read_bytes()
    for length in np.linspace(40, len(content) - 5, 25, dtype=int):
        try:
            (cube,) = io.read(save(path, content[:length]))
        except QhiuError as error:
            assert str(error).startswith("scan")
        else:
            assert_array_equal(cube.data[:], MAP)
            assert "are whole" in cube.warnings[0]


def test_labspec_6_gives_volumes_and_single_spectra(path):
    volume = vendor.labspec6_object(np.stack([MAP, MAP + 1]), (*vendor.SCAN, ("Z", "mm", [0, 0.002])))
    one, two = (vendor.labspec6_object(SPECTRA[i], (), title=title) for i, title in enumerate("ab"))
    picture = vendor.labspec6_object(MAP[..., 0], vendor.SCAN[1:], vendor.SCAN[0])
    low, high = io.read(vendor.labspec6(path, volume, picture, one))
    assert (low.name, high.name) == ("scan z=0", "scan z=2")
    assert_array_equal(high.data[:], MAP + 1)
    assert "1 single spectrum was left out" in low.warnings[0]
    spectra = io.read_spectra(vendor.labspec6(path, one, two))
    assert [each.name for each in spectra] == ["scan a", "scan b"]
    assert_array_equal([each.intensity for each in spectra], SPECTRA[:2])
    with pytest.raises(QhiuError, match="holds 'Intens, X, Y', not spectra"):
        io.read(vendor.labspec6(path, picture))


@pytest.mark.parametrize("kind", [0x1007, 0x9007])
def test_labspec_6_saves_shared_text_once(kind, path):
    # The axes take the first ten addresses.
    extra = [(5, "a long text"), (6, (kind, struct.pack("<II", 9, 12)))]
    (cube,) = io.read(vendor.labspec6(path, vendor.labspec6_object(extra=extra)))
    assert (cube.metadata["laser"], cube.warnings) == (LASER, ())


def test_an_unknown_record_after_the_spectra_costs_only_the_settings(path):
    unknown = 5, (0x1002, struct.pack("<II", 500, 3))
    (cube,) = io.read(vendor.labspec6(path, vendor.labspec6_object(extra=[unknown])))
    assert_array_equal(cube.data[:], MAP)
    assert cube.wavenumbers is None
    assert "unknown layout" in cube.warnings[0]


@pytest.mark.parametrize(
    "write",
    [
        lambda path: save(path, b"LabSpec6" + bytes(600)),
        lambda path: vendor.labspec6(path, vendor.labspec6_object(MAP[:2])),
        lambda path: vendor.labspec6(
            path, vendor.labspec6_object(scan=[("Spectr", "nm", AXIS), vendor.SCAN[1]], bands=vendor.SCAN[0])
        ),
        lambda path: save(path, b"\0\0\0\0\x0a\0\0\0NGSNextGen" + bytes(600)),
        lambda path: vendor.labspec5(path, number_type=4),
        lambda path: vendor.labspec5(path, scan=[(1, "X", X)]),
    ],
)
def test_an_unknown_labspec_layout_is_told_which_export_to_make(write, path):
    with pytest.raises(QhiuError, match=r"layout is not known.*export it .* text \(\.txt\)"):
        io.read(write(path))


def test_labspec_5_gives_spectra_slanted_lines_and_axes_by_their_ends(path):
    (spectrum,) = io.read_spectra(vendor.labspec5(path, SPECTRA[3], ()))
    assert_array_equal([spectrum.wavenumbers, spectrum.intensity], [AXIS, SPECTRA[3]])
    (line,) = io.read(vendor.labspec5(path, MAP[0], [(0, "X", [0, 3, 6, 9]), (0, "Y", [0, 4, 8, 12])]))
    assert_array_equal(line.data[:], MAP[:1])
    assert line.pixel_size == pytest.approx((5, 5))
    (cube,) = io.read(vendor.labspec5(path, scan=[(1, "X", X[[-1, 0]]), (0, "Y", Y)], spare=2**16))
    assert_array_equal(cube.data[:], MAP[:, ::-1])
    assert cube.pixel_size == STEP


def infrared_spc(path):
    content = bytearray(writers.spc(path).read_bytes())
    content[28:30] = 1, 2
    return save(path, bytes(content))


@pytest.mark.parametrize(
    "write",
    [
        lambda path: vendor.omnic(path, unit=1, quantity=17),
        lambda path: vendor.opus(path, opus_blocks(4)),
        lambda path: vendor.ptir4(path, raman=False),
        lambda path: vendor.ptir5(path, ["OPTIRSpectrum"]),
        lambda path: save(
            path, jcamp(PACKED["difdup"]).replace("##XY", "##DATA TYPE=INFRARED\n##YUNITS=ABSORBANCE\n##XY")
        ),
        infrared_spc,
    ],
)
def test_infrared_absorbance_is_named_with_a_warning(write, path):
    (cube,) = io.read(write(path))
    assert cube.metadata["quantity"].startswith("infrared absorbance")
    assert "infrared absorbance" in cube.warnings[0]
    assert "background model is made for Raman" in cube.warnings[0]


def test_opus_gives_the_result_scaled_and_names_what_it_left_out(path):
    blocks = [*opus_blocks(2, side=1), *opus_blocks(1, side=1), *opus_blocks(1, side=2)]
    (cube,) = io.read(vendor.opus(path, blocks + opus_blocks(10, SPECTRA[2], factor=0.25)))
    assert_array_equal(cube.data[0, 0], SPECTRA[2])
    assert "interferogram, single-beam intensity, reference single-beam intensity" in cube.warnings[0]
    with pytest.raises(QhiuError, match="OPUS file holds no spectrum"):
        io.read(vendor.opus(path, blocks[:2]))


def test_each_version_of_an_opus_spectrum_gets_its_own_axis(path):
    (old, old_axis), new = opus_blocks(values=SPECTRA[0], first=1200.0), opus_blocks(values=SPECTRA[1])
    cubes = io.read(vendor.opus(path, [old, *new, old_axis]))
    assert [(cube.data[0, 0, 0], cube.axis[-1]) for cube in cubes] == [(5.25, 1200), (105.25, 1800)]


def test_an_opus_series_agrees_with_brukeropus(path):
    theirs = pytest.importorskip("brukeropus").read_opus(str(vendor.opus(path))).ra
    (cube,) = io.read(path)
    assert_array_equal(cube.data[0], theirs.y[:, ::-1])
    assert_allclose(cube.axis, theirs.x[::-1])


def test_spe_regions_are_a_cube_each_and_a_turned_calibration_is_not_used(path):
    _, second = io.read(vendor.light_field(path, regions=2))
    assert second.name == "scan region 2"
    assert_array_equal(second.data[0], SPECTRA + 1)
    (cube,) = io.read(vendor.light_field(path, orientation="FlippedHorizontally"))
    assert cube.wavelengths is None
    assert "--wavenumbers" in cube.warnings[0]


def test_win_spec_is_calibrated_in_pixels_of_the_whole_detector(path):
    (cube,) = io.read(vendor.win_spec(path, area=(11, 24, 2), shown=6))
    assert_allclose(cube.axis, 1e7 / LASER - 1e7 / np.arange(573, 598, 4))


def test_sif_uses_its_laser_line_only_for_raman_shift(path):
    (cube,) = io.read(vendor.sif(path, label="Raman shift"))
    assert_allclose(cube.axis, 1e7 / LASER - 1e7 / NM)
    assert "taken as nm" in cube.warnings[0]
    assert_allclose(io.read(vendor.sif(path, label="Raman shift", polynomial="400 200"))[0].axis, EVEN)


def test_sif_gives_tracks_and_frames_with_an_axis_each(path):
    (cube,) = io.read(vendor.sif(path, MAP, detector=1024))
    assert_array_equal(cube.data[:], MAP)
    assert cube.wavelengths is None
    assert "detector rows are the columns" in cube.warnings[0]
    assert "cropped or binned" in cube.warnings[1]
    notes = "Calibration data for frame 1: 550,2\nCalibration data for frame 2: 560,2\n"
    cubes = io.read(vendor.sif(path, SPECTRA[:2, None], notes=notes))
    assert_array_equal([each.wavelengths for each in cubes], [NM, NM + 10])
    assert_array_equal(cubes[1].data[0, 0], SPECTRA[1])


def test_ptir_reports_a_second_axis_and_what_it_left_out(path):
    (cube,) = io.read(vendor.ptir4(path, table=EVEN + 30))
    assert_array_equal(cube.axis, EVEN)
    assert "two axes" in cube.warnings[0]
    (cube,) = io.read(vendor.ptir5(path, ["CameraImage", "RamanSpectrum"]))
    assert_array_equal(cube.data[0, 0], SPECTRA[0])
    assert "left out: CameraImage" in cube.warnings[0]


@pytest.mark.parametrize("write", [vendor.hspy, vendor.zspy])
def test_hyperspy_converts_nm_with_its_laser_line(write, path):
    (cube,) = io.read(write(path, axes=[*SPACE, hyperspy_axis("", "nm", WAVELENGTHS, False)], laser=LASER))
    assert_allclose(cube.axis, AXIS)


def test_hyperspy_follows_the_names_and_roles_of_its_axes(path):
    images = [SHIFT | {"navigate": True}, *(axis | {"navigate": False} for axis in SPACE[::-1])]
    (cube,) = io.read(vendor.hspy(path, MAP.T, images))
    assert_array_equal(cube.data[:], MAP)
    assert cube.pixel_size == pytest.approx(STEP)
    cubes = io.read(vendor.hspy(path, np.stack([MAP, -MAP]), [hyperspy_axis("t", "s", Y), *SPACE, SHIFT]))
    assert_array_equal(cubes[1].data[:], -MAP)
    (line,) = io.read(vendor.hspy(path, MAP[0], [SPACE[1], SHIFT]))
    assert (line.shape, line.pixel_size, line.origin) == ((1, 4, 7), (0.5, 0.5), (0, 10))
    with pytest.raises(QhiuError, match="no spectral axis"):
        io.read(vendor.hspy(path, MAP[..., 0], images[:0:-1]))


@pytest.mark.parametrize(
    "bands",
    [
        hyperspy_axis("Energy", "eV", EVEN, False),
        hyperspy_axis("Raman Shift", "_None_", np.arange(7), False),
        {"units": "1/cm", "navigate": False, "expression": "a * x"},
    ],
)
def test_a_hyperspy_axis_that_is_no_raman_shift_is_not_taken_for_it(bands, path):
    (cube,) = io.read(vendor.hspy(path, axes=[*(axis | {"units": "_None_"} for axis in SPACE), bands]))
    assert (cube.wavenumbers, cube.pixel_size) == (None, None)
    assert "not used" in cube.warnings[0]


def test_a_wdf_file_cut_within_its_last_notes_is_read_with_a_warning(path):
    content = writers.wdf(path).read_bytes() + struct.pack("<4sIQ", b"WXDA", 0, 116) + bytes(98)
    (cube,) = io.read(save(path, content))
    assert_array_equal(cube.data[:], MAP)
    assert "cut short after its spectra" in cube.warnings[0]
    with pytest.raises(QhiuError, match="cut short"):
        io.read(save(path, content[: content.index(b"WMAP") - 2]))


def test_an_old_spc_file_with_a_date_and_an_exponent_for_each_spectrum(path):
    header = struct.pack("<BBhfffBB", 4, 0x4D, -5, 2, 600.1, 700.1, 13, 0) + b"\xcd\7\3\t\b.4.0 CM-1"
    halves = struct.pack("<4H", 0x4000, 0, 0x2000, 0)
    records = b"".join(struct.pack("<xb30x", exponent) + halves for exponent in (3, -1))
    (cube,) = io.read(save(path, header.ljust(224, b"\0") + records))
    assert_array_equal(cube.data[0], [[2, 1], [0.125, 0.0625]])


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b"PEPE2D constant interval DataSet file", "PerkinElmer.*JCAMP-DX"),
        (b"L~S \0\0\0\0SPECMAN", "JASCO.*CSV"),
        (bytes.fromhex("d0cf11e0a1b11ae1"), r"Excel.*JASCO.*\.xlsx"),
        (b"ZISRAWFILE", "Zeiss.*OME-TIFF"),
        (b"\x70\0\0\0\x0a\1\0\0\x2a", "Leica.*OME-TIFF"),
        (b"SIMPLE  =                    T".ljust(2880), "FITS.*OME-TIFF"),
        (pickle.dumps(MAP), "pickle.*HDF5"),
        (b"PAR1", "Parquet.*CSV"),
        (b"Rar!\x1a\x07", "RAR.*Unpack"),
        (b"\x89PNG\r\n\x1a\n", "PNG.*no spectra"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_signature_is_refused_by_name_with_the_way_out(start, message, path):
    assert not io.can_read(save(path, start + bytes(600)))
    with pytest.raises(QhiuError, match=f"^scan.*{message}"):
        io.read(path)
    writers.wdf(path.with_name("map.wdf"))
    assert [cube.shape for cube in io.read(path.parent)] == [MAP.shape]


def test_an_omnic_file_that_is_no_map_is_told_which_export_to_make(path):
    with pytest.raises(QhiuError, match=r"\.spa.*CSV"):
        io.read(vendor.omnic(path, extended=False, places=False))
