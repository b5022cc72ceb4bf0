"""Tables, ENVI, SPC and JCAMP-DX files as other programs write them."""

import os
import struct
from pathlib import Path

import numpy as np
import pytest

from napari_qhiu import io
from napari_qhiu.core import QhiuError

SHIFTS = np.linspace(412.25, 1750, 16).round(2)
NANOMETRES = 1e7 / (1e7 / 633 - SHIFTS)
VALUES = np.random.default_rng(5).integers(100, 900, (2, 5, 16)).astype(float)
ONE = VALUES[0, 0]
PIXELS = [(3.0 * row, 1.5 * column, VALUES[row, column]) for row, column in np.ndindex(2, 5)]


def table(path, *rows, mark="\t"):
    path.write_text("".join((r if isinstance(r, str) else mark.join(map(str, r))) + "\n" for r in rows))
    return path


def holds(cube, values=VALUES, axis=SHIFTS, size=(3, 1.5)):
    np.testing.assert_allclose(cube.data[:], np.reshape(values, (-1, *cube.shape[1:])), rtol=1e-6)
    np.testing.assert_allclose(cube.wavenumbers, axis, rtol=1e-6)
    assert cube.pixel_size == (size and pytest.approx(size))


@pytest.mark.parametrize(
    ("x", "y"), [("map_x", "map_y"), ("mC#map_x", "mC#map_y"), ("X..um.", "Y..um."), ("Motor X pos", "yLoc")]
)
def test_other_names_for_coordinates(tmp_path, x, y):
    rows = [[*spectrum, across, down] for down, across, spectrum in PIXELS]
    holds(*io.read(table(tmp_path / "a.tab", [*SHIFTS, x, y], ["c"] * 18, [""] * 16 + ["m"] * 2, *rows)))


@pytest.mark.parametrize(("start", "mark"), [("X", "."), ("x", "_"), ("wn_", "_")])
def test_titles_that_r_or_matlab_respelled(tmp_path, start, mark):
    axis = (SHIFTS - 600).round(2)
    titles = [start + str(shift).replace("-", mark).replace(".", mark) for shift in axis]
    rows = [[y, x, *spectrum] for y, x, spectrum in PIXELS]
    holds(*io.read(table(tmp_path / "a.csv", ["y", "x", *titles], *rows, mark=",")), axis=axis)


@pytest.mark.parametrize(
    "head",
    [
        ["X\tY\tShift\tIntensity", "[nm]\t[nm]\t1/cm\tcounts"],
        ["# Position unit: nm", "X\tY\tShift\tIntensity"],
        ["x_nm_\ty_nm_\tRamanShift_cm_1_\tIntensity"],
    ],
)
def test_the_unit_of_coordinates_wherever_it_stands(tmp_path, head):
    rows = [[1e3 * x, 1e3 * y, *band] for y, x, one in PIXELS for band in zip(SHIFTS, one, strict=True)]
    holds(*io.read(table(tmp_path / "a.txt", *head, *rows)))


@pytest.mark.parametrize("mark", ["\t", ",", ";", " "])
def test_settings_below_the_numbers_are_read_as_settings(tmp_path, mark):
    footer = [
        ["Exposure", 5],
        *[[f"Setting {n}:", "on"] for n in range(40)],
        "X unit: nm",
        '"Laser","633 nm"',
    ]
    (cube,) = io.read(table(tmp_path / "a.asc", *zip(NANOMETRES, ONE, strict=True), "", *footer, mark=mark))
    holds(cube, ONE, size=None)
    assert "from line 18 on" in cube.warnings[-1]


def test_a_second_table_below_settings_is_refused(tmp_path):
    rows = list(zip(SHIFTS, ONE, strict=True))
    with pytest.raises(QhiuError, match="middle of the numbers"):
        io.read(table(tmp_path / "a.txt", *rows, "Exposure\t5", *rows))


def test_settings_are_not_the_titles_of_two_columns(tmp_path):
    head = ["XUNITS\t1/CM", "YUNITS\tINTENSITY", "NPOINTS\t16", "XYDATA"]
    holds(*io.read(table(tmp_path / "a.txt", *head, *zip(SHIFTS, ONE, strict=True))), ONE, size=None)


@pytest.mark.parametrize("axis", [NANOMETRES, SHIFTS])
def test_a_range_gives_its_unit_only_to_an_axis_that_it_fits(tmp_path, axis):
    head = ["#Range (nm)=\t650...712", "#Laser (nm)=\t633"]
    holds(*io.read(table(tmp_path / "a.txt", *head, *zip(axis, ONE, strict=True))), ONE, size=None)


def test_wave_is_not_silently_taken_for_raman_shift(tmp_path):
    path = table(tmp_path / "a.txt", "#Wave\t#Intensity", *zip(NANOMETRES, ONE, strict=True))
    assert "no unit" in io.read(path)[0].warnings[0]
    holds(*io.read(path, laser=633), ONE, size=None)


@pytest.mark.parametrize(
    ("titles", "kept"),
    [
        (["Dark", "Raw", "Dark Subtracted"], ["Dark Subtracted"]),
        (["Dark", "Reference", "liver"], ["liver"]),
        (["dark meat", "reference", "liver"], ["dark meat", "reference", "liver"]),
    ],
)
def test_an_instruments_own_columns_are_not_spectra(tmp_path, titles, kept):
    path = table(
        tmp_path / "a.txt",
        ["Raman shift", *titles],
        ["cm-1", *["a.u."] * 3],
        *zip(SHIFTS, *VALUES[0, :3], strict=True),
    )
    spectra = io.read_spectra(path)
    assert [one.name for one in spectra] == kept
    assert spectra[-1].intensity.tolist() == VALUES[0, 2].tolist()
    assert bool(spectra[0].warnings) == (kept != titles)


def test_a_dark_row_is_no_spectrum_in_a_table_with_a_footer(tmp_path):
    rows = [[name, *one] for name, one in zip(["dark", *"abcd"], VALUES[0], strict=True)]
    footer = [f"Setting {letter}: on" for letter in "abcdefghijklmnopqrstuvwxyz"]
    spectra = io.read_spectra(table(tmp_path / "a.txt", ["name", *SHIFTS], *rows, *footer))
    assert [one.intensity.tolist() for one in spectra] == VALUES[0, 1:].tolist()


def test_untitled_pairs_of_columns(tmp_path):
    rows = zip(SHIFTS, ONE, SHIFTS + 40, VALUES[1, 1], strict=True)
    first, second = io.read(table(tmp_path / "a.txt", *rows))
    holds(first, ONE, size=None)
    holds(second, VALUES[1, 1], SHIFTS + 40, None)


@pytest.mark.parametrize("name", ["no_header.csv", "header.csv", "with x-axis.csv"])
@pytest.mark.parametrize("form", ["{:.0f},{:.0f}", "{:.4e},{:.4e}"])
def test_a_name_alone_decides_nothing(tmp_path, name, form):
    rows = map(form.format, SHIFTS.round(), ONE + 0.0)
    (cube,) = io.read(table(tmp_path / name, "shift,counts", *rows))
    holds(cube, ONE, SHIFTS.round(), None)


def test_unknown_xml_is_refused_by_name(tmp_path):
    with pytest.raises(QhiuError, match="XML"):
        io.read(table(tmp_path / "a.tvf", '<?xml version="1.0"?>', *VALUES[0], mark=";"))


def envi(folder, *lines, suffix=".img", values=VALUES):
    values.astype("<f4").tofile(folder / f"a{suffix}")
    head = "ENVI\nlines = 2\nsamples = 5\nbands = 16\ndata type = 4\ninterleave = bip\nbyte order = 0"
    axis = "wavelength units = cm-1\nwavelength = {\n; from neon\n" + ",".join(map(str, SHIFTS)) + "}"
    return table(folder / "a.hdr", head, axis, "map info = {Arbitrary,1,1,0,0,1.5,3,units=Microns}", *lines)


@pytest.mark.parametrize("suffix", [".img", ".float", ""])
def test_an_envi_header_finds_its_own_data(tmp_path, suffix):
    header = envi(tmp_path, suffix=suffix)
    export = table(tmp_path / "a.dat", *zip(SHIFTS, ONE, strict=True))
    holds(*io.read(header))
    holds(*io.read(tmp_path / f"a{suffix}"))
    holds(*io.read(export), ONE, size=None)


def test_envi_bad_bands_and_scale_factor(tmp_path):
    (cube,) = io.read(envi(tmp_path, "bbl = {1,0" + ",1" * 14 + "}", "reflectance scale factor = 4"))
    holds(cube, np.delete(VALUES, 1, 2) / 4, np.delete(SHIFTS, 1))
    assert "left out: 2" in cube.warnings[0]


def test_envi_faults_are_named(tmp_path):
    assert "1,280 bytes" in io.read(envi(tmp_path, values=np.tile(VALUES, 2)))[0].warnings[0]
    with pytest.raises(QhiuError, match="'bbl' is not a list of 16"):
        io.read(envi(tmp_path, "bbl = [1 1 1]"))


def spc(path, z, w, planes=0, steps=(0, 0)):
    head = bytearray(512)
    struct.pack_into("<BBxbIddIBxB", head, 0, 4, 0x4B, -128, 16, SHIFTS[0], SHIFTS[-1], 10, 13, 24)
    struct.pack_into("<fIfB", head, 312, steps[0], planes, steps[1], 2)
    for *levels, (_, _, one) in zip(z, w, PIXELS, strict=True):
        head += struct.pack("<xb2xf16xf4x16f", -128, *levels, *one)
    path.write_bytes(head)
    return io.read(path)[0]


def test_spc_positions_and_steps(tmp_path):
    even, (y, x, _) = np.linspace(SHIFTS[0], SHIFTS[-1], 16), zip(*PIXELS, strict=True)
    holds(spc(tmp_path / "a.spc", np.divide(x, 1e3), y), axis=even)
    holds(spc(tmp_path / "b.spc", [0] * 10, [0] * 10, 2, (0.0015, 3)), axis=even)
    uneven = spc(tmp_path / "c.spc", [0] * 10, [0] * 3 + [1] * 7, 2)
    assert uneven.shape == (1, 10, 16)
    assert "differ in length" in uneven.warnings[0]


def jcamp(path, axis, *rows, mark="."):
    ends = f"##FIRSTX={axis[0]}\n##LASTX={axis[-1]}".replace(".", mark)
    lines = [" ".join(map(str, row)).replace(".", mark) for row in rows]
    return io.read(table(path, "##TITLE=a\n##XUNITS=1/CM", ends, "##XYDATA=(X++(Y..Y))", *lines, "##END="))[0]


def test_jcamp_with_decimal_commas_or_uneven_steps(tmp_path):
    even, uneven = 400.5 + 2 * np.arange(16), 400.5 + np.arange(16) ** 1.5
    rows = [[even[at], *ONE[at : at + 4]] for at in range(0, 16, 4)]
    holds(jcamp(tmp_path / "a.dx", even, *rows, mark=","), ONE, even, None)
    holds(jcamp(tmp_path / "b.dx", uneven, *zip(uneven, ONE, strict=True)), ONE, uneven, None)


@pytest.mark.parametrize(
    ("name", "bands", "first", "value"),
    [
        ("LS4.txt", 3988, 580.2513, 28873.7),
        ("SPECFILE.DX", 1801, 400, 97.7372),
        ("spectrum_nm.txt.gz", 1877, 1e7 / 405 - 1e7 / 425.071, 116.535),
        ("raman1.asc", 1024, 1e7 / 405 - 1e7 / 405.23318, 280099),
    ],
)
def test_real_exports(name, bands, first, value):
    if not (path := Path(os.environ.get("QHIU_TEST_DATA", ""), "more-formats", name)).is_file():
        pytest.skip("QHIU_TEST_DATA does not hold the measured files")
    (cube,) = io.read(path, laser=405)
    assert cube.shape == (1, 1, bands)
    assert (cube.wavenumbers[0], cube.data[0, 0, 0]) == pytest.approx((first, value), rel=1e-5)
