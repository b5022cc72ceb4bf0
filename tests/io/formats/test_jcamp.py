import pytest
from numpy.testing import assert_allclose

from napari_qhiu import io
from napari_qhiu.core import QhiuError
from tests.io.formats.writers import save

VALUES = [10, 12, 14, 16, 16, 16, -3, 51, 51, 0]
PACKED = {
    "spaces": "600 10 12 14 16 16\n610 16 -3 51 51 0",
    "exponents": "600 1.0E+01 1.2E+01 14 16 16\n610 16 -3.0E+00 5.1E+01 51 0",
    "signs": "600+10+12+14+16+16\n610+16-3+51+51+0",
    "squeezed": "600A0A2A4A6A6\n610A6cE1E1@",
    "squeezed with repeats": "600A0A2A4A6UcE1T@",
    "differences": "600A0KKK%\n608A6%j9N4%n1\n618@",
    "difdup": "600A0KU%T\n610A6j9N4%n1\n618@ $$ the last line is a check",
    "value after a difference": "600A0KKK%%cE1%@",
}


def jcamp(table, form="(X++(Y..Y))", title="acid"):
    return (
        f"##TITLE={title}\n##JCAMP-DX=5.01\n##DATA TYPE=RAMAN SPECTRUM\n##XUNITS=1/CM\n##YFACTOR=0.5\n"
        f"##FIRSTX=600\n##LASTX=618\n##NPOINTS=10\n##XYDATA={form}\n{table}\n##END=\n"
    )


@pytest.mark.parametrize("name", [*PACKED, "pairs"])
def test_every_encoding_gives_the_same_spectrum(name, tmp_path):
    pairs = "; ".join(f"{600 + 2 * i}, {value}" for i, value in enumerate(VALUES))
    content = jcamp(pairs, "(XY..XY)") if name == "pairs" else jcamp(PACKED[name])
    (spectrum,) = io.read_spectra(save(tmp_path / "a.jdx", content))
    assert spectrum.name == "acid"
    assert_allclose(spectrum.wavenumbers, range(600, 620, 2))
    assert_allclose(spectrum.intensity * 2, VALUES)


def test_a_file_of_linked_blocks_gives_each_spectrum(tmp_path):
    blocks = "".join(jcamp(PACKED["spaces"], title=title) for title in ("fat", "bone"))
    path = save(tmp_path / "a.jdx", f"##TITLE=all\n##JCAMP-DX=5\n##DATA TYPE=LINK\n{blocks}##END=")
    assert [spectrum.name for spectrum in io.read_spectra(path)] == ["fat", "bone"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (jcamp(PACKED["differences"].replace("608A6", "608A7")), "check value"),
        (jcamp("600 10 12"), "declares 10 points and holds 2"),
        (jcamp(PACKED["spaces"]).replace("##END=", ""), "cut short"),
    ],
)
def test_a_failed_check_is_an_error(content, cause, tmp_path):
    with pytest.raises(QhiuError, match=cause):
        io.read(save(tmp_path / "a.jdx", content))
