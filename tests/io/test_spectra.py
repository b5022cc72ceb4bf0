import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_qhiu import io
from napari_qhiu.core import QhiuError
from tests.io.formats import writers
from tests.io.formats.writers import AXIS, SPECTRA, save, text

FAT, BONE = SPECTRA[:2]
PAIRS = list(zip(AXIS, FAT, strict=True))
COLUMNS = [("Raman shift", "fat", "bone"), *zip(AXIS, FAT, BONE, strict=True)]
NAMED = {"fat": FAT, "bone": BONE}
ONE = {
    "two columns": lambda path: save(path, text(PAIRS[::-1], " ")),
    "shuffled": lambda path: save(path, text(PAIRS[3:] + PAIRS[:3], ",")),
    "x and y": lambda path: save(path, text([("x", "y"), *PAIRS], ",")),
    "intensity first": lambda path: save(
        path, text([("Intensity", "cm-1"), *(pair[::-1] for pair in PAIRS)])
    ),
    "with an index": lambda path: save(
        path, text([("", "wavenumber", "intensity"), *((i, *p) for i, p in enumerate(PAIRS))], ",")
    ),
    "three axes": lambda path: save(
        path,
        text(
            [
                ("Pixel", "Wavelength", "Raman Shift", "Counts"),
                *((i, 790 + i, *p) for i, p in enumerate(PAIRS)),
            ]
        ),
    ),
    "with notes": lambda path: save(
        path, text([("shift", "counts", "note"), *((*p, "ab"[i // 4]) for i, p in enumerate(PAIRS))])
    ),
    "rruff": lambda path: save(
        path.with_name("R1.txt"), f"##NAMES=fat\n##RRUFFID=R1\n{text(PAIRS, ', ')}##END=\n"
    ),
    "npz": lambda path: writers.npz(path, x=AXIS, y=FAT),
    "npy of two columns": lambda path: writers.npy(path, np.array(PAIRS)),
    "mat": lambda path: writers.mat(path, {"spectrum": FAT, "Nu": AXIS}),
}
MANY = {
    "columns": lambda path: save(path, text(COLUMNS, ",")),
    "rows": lambda path: save(path, text([("compound", *AXIS), *((k, *v) for k, v in NAMED.items())], ",")),
    "long": lambda path: save(
        path,
        text(
            [
                ("name", "wavenumber", "intensity"),
                *((k, *p) for k, v in NAMED.items() for p in zip(AXIS, v, strict=True)),
            ],
            ",",
        ),
    ),
    "lists in cells": lambda path: save(
        path,
        "id,component,wavenumbers,intensity\n"
        + "".join(f'1,{k},"{AXIS.tolist()}","{v.tolist()}"\n' for k, v in NAMED.items()),
    ),
    "truematch": lambda path: save(
        path,
        "[WITEC_TRUEMATCH_ASCII_HEADER]\n"
        + "".join(
            f"[SpectrumHeader]\nTitle = {k}\nXDataKind = rel. 1/cm\n[SpectrumData]\n"
            + text(zip(AXIS, v, strict=True))
            for k, v in NAMED.items()
        ),
    ),
    "xlsx": lambda path: writers.workbook(
        path, {"notes": [["Measured on Monday"]], "data": [["Our references"], [], *COLUMNS]}
    ),
    "xlsx with a sheet each": lambda path: writers.workbook(
        path, {k: list(zip(AXIS, v, strict=True)) for k, v in NAMED.items()}
    ),
}


@pytest.mark.parametrize("name", ONE)
def test_one_spectrum(name, tmp_path):
    (spectrum,) = io.read_spectra(ONE[name](tmp_path / "fat.dat"))
    assert spectrum.name == "fat"
    assert_array_equal([spectrum.wavenumbers, spectrum.intensity], [AXIS, FAT])


@pytest.mark.parametrize("name", MANY)
def test_many_spectra(name, tmp_path):
    spectra = io.read_spectra(MANY[name](tmp_path / "library.dat"))
    assert [spectrum.name.removeprefix("library ") for spectrum in spectra] == ["fat", "bone"]
    assert_array_equal([[each.wavenumbers, each.intensity] for each in spectra], [[AXIS, FAT], [AXIS, BONE]])


@pytest.mark.parametrize(
    "content",
    [
        "shift,fat,bone\n600,1,\n700,2,5\n800,3,6\n900,,7\n",
        "shift,fat,shift,bone\n600,1,700,5\n700,2,800,6\n800,3,900,7\n",
        "name,shift,intensity\nfat,600,1\nfat,700,2\nfat,800,3\nbone,700,5\nbone,800,6\nbone,900,7\n",
    ],
)
def test_spectra_in_one_table_keep_their_own_ranges(content, tmp_path):
    fat, bone = io.read_spectra(save(tmp_path / "a.csv", content))
    assert_array_equal([fat.wavenumbers, fat.intensity], [[600, 700, 800], [1, 2, 3]])
    assert_array_equal([bone.wavenumbers, bone.intensity], [[700, 800, 900], [5, 6, 7]])


def test_names_in_a_code_page_come_with_a_warning(tmp_path):
    content = text(COLUMNS, ";").replace("fat", "Gefäß")
    spectrum = io.read_spectra(save(tmp_path / "a.csv", content.encode("cp1252")))[0]
    assert spectrum.name == "Gefäß"
    assert "Windows-1252" in spectrum.warnings[0]
    assert io.read_spectra(save(tmp_path / "a.csv", content))[0].warnings == ()


def test_a_map_or_a_spectrum_without_an_axis_is_no_reference(tmp_path):
    with pytest.raises(QhiuError, match="map of 3 by 4"):
        io.read_spectra(writers.wdf(tmp_path / "a.wdf"))
    with pytest.raises(QhiuError, match="no wavenumber axis"):
        io.read_spectra(save(tmp_path / "a.txt", text(FAT[:, None])))
