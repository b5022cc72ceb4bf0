"""Text as people, Windows and spreadsheets save it."""

import re
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_qhiu import io
from napari_qhiu.core import Cancelled, QhiuError
from napari_qhiu.io.formats.text import decoding
from tests.io.formats import writers
from tests.io.formats.writers import AXIS, MAP, SPECTRA, TEXTS, save, text


def commas(content):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", content)


def quoted(content):
    return re.sub(r"[^\t\n]+", r'"\g<0>"', content).replace("\t", ",")


VARIANTS = {
    "byte-order mark": lambda content: content.encode("utf-8-sig"),
    "utf-16": lambda content: content.encode("utf-16"),
    "utf-16 without a mark": lambda content: content.encode("utf-16-be"),
    "code page": lambda content: content.encode("cp1252"),
    "crlf": lambda content: content.replace("\n", "\r\n"),
    "cr": lambda content: content.replace("\n", "\r"),
    "commas": lambda content: content.replace("\t", ","),
    "commas and spaces": lambda content: content.replace("\t", ", "),
    "semicolons": lambda content: content.replace("\t", ";"),
    "decimal commas": commas,
    "semicolons and decimal commas": lambda content: commas(content).replace("\t", ";"),
    "quoted": quoted,
    "quoted decimal commas": lambda content: quoted(commas(content)),
    "thousands": lambda content: re.sub(r"(?<![\d.])(\d)(\d{3}\.)", r"\1,\2", content),
    "upper case": lambda content: content.upper(),
    "blank rows": lambda content: "\n" + content.replace("\n", "\n\n\t\t\n"),
    "title": lambda content: "Map of artery 3, day 2\nDate:\t2024\n\n" + content,
    "title of three words": lambda content: "My Raman map\n" + content,
    "trailing delimiters": lambda content: content.replace("\n", "\t\n"),
    "no last line end": lambda content: content.rstrip(),
}


@pytest.fixture(scope="module")
def clean_cubes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    return {name: io.read(save(folder / "clean.txt", content)) for name, content in TEXTS.items()}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_the_cube_of_the_clean_file(variant, clean_cubes, tmp_path):
    for name, content in TEXTS.items():
        (clean,) = clean_cubes[name]
        (cube,) = io.read(save(tmp_path / "variant.txt", VARIANTS[variant](content)))
        assert_array_equal(cube.data, MAP, err_msg=name)
        assert_array_equal(cube.wavenumbers, AXIS, err_msg=name)
        assert (cube.pixel_size, cube.origin) == (clean.pixel_size, clean.origin), name


@pytest.mark.parametrize("variant", ["utf-16", "crlf", "decimal commas", "upper case", "blank rows"])
@pytest.mark.parametrize("part", ["Header", "X-Axis", "Y-Axis"])
def test_any_part_of_a_witec_export_opens_it(part, variant, tmp_path):
    writers.witec_triple(tmp_path / "scan")
    for path in tmp_path.iterdir():
        save(path, VARIANTS[variant](path.read_text("latin-1")))
    (cube,) = io.read(tmp_path / f"scan ({part}).txt")
    assert_array_equal(cube.data, MAP)
    assert_array_equal(cube.wavenumbers, AXIS)
    assert (cube.name, cube.pixel_size) == ("scan", writers.STEP)


def test_a_witec_export_that_lacks_a_part_says_which(tmp_path):
    values = writers.witec_triple(tmp_path / "scan")
    (tmp_path / "scan (X-Axis).txt").unlink()
    assert io.read(values)[0].wavenumbers is None
    values.unlink()
    with pytest.raises(QhiuError, match="no X-Axis and Y-Axis file"):
        io.read(tmp_path / "scan (Header).txt")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("600\t1,234\n700\t2,345\n800\t999\n", ",\\d+' may mark decimals or thousands"),
        ("wavenumber,intensity\n600,5,10,2\n601,5,11,3\n602,5,12,7\n", "header has 2 cells but line 2 has 4"),
        ("600 1\n700 2\n800 x3\n900 4\n1000 5\n1100 6\n", "line 3 has 'x3' in column 2"),
        ("about 600\t2\n700\t1\n800\t3\n900\t4\n", "line 1 has 'about 600'"),
        ("600 1\n700 2\nsecond scan\n600 4\n700 5\n", "line 3 .* text in the middle"),
        (TEXTS["renishaw"].replace("-1.5", "(1.5)"), r"line 2 has '\(1.5\)'"),
        (TEXTS["wide"].replace("1002.0", "n/a", 1), "column 5 has 'n/a' for a wavenumber"),
        (TEXTS["long"] + TEXTS["long"].split("\n")[3] + "\n", "1 row repeats"),
        ("shift,counts\n" + "600,1\n700,2\n800,4\n" * 2, "no column tells the spectra apart"),
        ("wavenumber,intensity\n", "no table of numbers"),
        (" \n\n", "empty"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(content, cause, tmp_path):
    with pytest.raises(QhiuError, match=f"scan.txt: .*{cause}"):
        io.read(save(tmp_path / "scan.txt", content))


@pytest.mark.parametrize("missing", ["NA", "NaN", "", "#N/A"])
@pytest.mark.parametrize("name", ["renishaw", "wide", "witec table"])
def test_missing_values_stay_nan(name, missing, tmp_path):
    (cube,) = io.read(save(tmp_path / "scan.txt", TEXTS[name].replace("\t1260.25", f"\t{missing}")))
    assert_array_equal(cube.data, np.where(MAP == 1260.25, np.nan, MAP))


def test_repeated_axis_values_are_kept(tmp_path):
    (cube,) = io.read(save(tmp_path / "scan.txt", TEXTS["renishaw"].replace("\t1002.0\t", "\t801.25\t")))
    assert_array_equal(cube.wavenumbers[1:3], 801.25)
    assert_array_equal(cube.data, MAP)


@pytest.mark.parametrize(
    "rows",
    [
        [range(7), *SPECTRA],
        [("", *range(7)), *((i, *row) for i, row in enumerate(SPECTRA))],
        [[f"band_{i}" for i in range(17, 24)], *SPECTRA],
        [(i + 1, *row) for i, row in enumerate(SPECTRA.T)],
        [("Pixel", *"abcdefghijkl"), *((i + 40, *row) for i, row in enumerate(SPECTRA.T))],
    ],
)
def test_band_numbers_are_not_passed_off_as_wavenumbers(rows, tmp_path):
    (cube,) = io.read(save(tmp_path / "scan.csv", text(rows, ",")))
    assert cube.wavenumbers is None
    assert_array_equal(cube.data[0], SPECTRA)


@pytest.mark.parametrize(
    "rows",
    [
        [AXIS, *SPECTRA],
        [("name", *AXIS), *((f"p{i}", *row) for i, row in enumerate(SPECTRA))],
        [("", *(f"X{w}" for w in AXIS)), *((i, *row) for i, row in enumerate(SPECTRA))],
        [("", *range(12)), *zip(AXIS, *SPECTRA, strict=True)],
        [("shift", *range(100, 112)), *zip(AXIS, *SPECTRA, strict=True)],
        list(zip(AXIS, *SPECTRA, strict=True)),
    ],
)
def test_a_table_without_coordinates_is_a_list_of_unknown_shape(rows, tmp_path):
    (cube,) = io.read(save(tmp_path / "scan.csv", text(rows, ",")))
    assert_array_equal(cube.data[0], SPECTRA)
    assert_array_equal(cube.wavenumbers, AXIS)
    assert cube.metadata["shape_known"] is False


def test_an_assumed_unit_or_column_order_is_a_warning(tmp_path):
    assert io.read(save(tmp_path / "a.txt", TEXTS["renishaw"]))[0].warnings == ()
    order, unit = io.read(save(tmp_path / "a.txt", TEXTS["renishaw without header"]))[0].warnings
    assert "taken as y, x" in order
    assert "no unit" in unit


@pytest.mark.parametrize("name", TEXTS)
def test_where_the_blocks_end_does_not_matter(name, tmp_path, monkeypatch):
    for size in (1, 37, 200):
        monkeypatch.setattr(decoding, "_BLOCK_CHARACTERS", size)
        assert_array_equal(io.read(save(tmp_path / "scan.txt", TEXTS[name]))[0].data, MAP)


def test_long_text_is_streamed_with_progress_and_can_be_cancelled(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "_BLOCK_CHARACTERS", 2**14)
    spectrum = "".join(f"{{0}}\t{{1}}\t{600 + band}\t{band % 17}\n" for band in range(400))
    path = save(tmp_path / "scan.txt", "".join(spectrum.format(y, x) for y in range(20) for x in range(30)))
    fractions = []
    tracemalloc.start()
    (cube,) = io.read(path, progress=lambda step: fractions.append(step.fraction))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cube.shape == (20, 30, 400)
    assert peak < 3 * cube.data.nbytes
    assert len(set(fractions)) > 20
    assert fractions == sorted(fractions)

    def cancel(step):
        if step.fraction > 0.1:
            raise Cancelled

    with pytest.raises(Cancelled):
        io.read(path, progress=cancel)


def test_a_long_table_with_two_columns_of_intensities_gives_two_maps(tmp_path):
    rows = [(number, *row, row[-1] - 1) for number, row in enumerate(writers.long_rows())]
    path = save(tmp_path / "a.csv", text([("id", "y", "x", "shift", "raw", "flat"), *rows], ","))
    raw, flat = io.read(path)
    assert (raw.name, flat.name) == ("a raw", "a flat")
    assert_array_equal([raw.data, flat.data], [MAP, MAP - 1])


@pytest.mark.parametrize(
    "content",
    [
        text([(0, 0, *AXIS), *writers.wide_rows()[1:]], ","),
        text([("nan", "nan", *AXIS), *writers.wide_rows()[1:]], " "),
        text(
            [writers.wide_rows()[0], *((f'"{i}"', *row) for i, row in enumerate(writers.wide_rows()[1:], 1))],
            " ",
        ),
        "".join(f"#setting {i}=\toff\n" for i in range(3000)) + TEXTS["wide"],
    ],
    ids=["zeros in the corner", "NaN in the corner", "from R", "a very long preamble"],
)
def test_other_ways_to_head_a_wide_table(content, tmp_path):
    (cube,) = io.read(save(tmp_path / "scan.txt", content))
    assert_array_equal(cube.data, MAP)
    assert_array_equal(cube.wavenumbers, AXIS)
