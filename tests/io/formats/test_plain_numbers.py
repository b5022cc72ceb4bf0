import numpy as np
import pytest

from napari_qhiu import io
from napari_qhiu.io.formats.text.plain_numbers import parse


@pytest.mark.parametrize("delimiter", ["\t", ";", ",", None])
@pytest.mark.parametrize("style", ["%.0f", "%.6f", "%+.5E", "%g", " %.9e "])
def test_equals_pythons_float_to_the_last_bit(delimiter, style):
    rng = np.random.default_rng(0)
    cells = [
        [style % value for value in row]
        for row in rng.normal(size=(300, 3)) * 10.0 ** rng.integers(-6, 7, (300, 3))
    ]
    text = "\n\n".join((delimiter or " \t").join(row) for row in cells)
    np.testing.assert_array_equal(parse(text, delimiter, 3), [[float(cell) for cell in row] for row in cells])


@pytest.mark.parametrize("delimiter", ["\t", ",", None])
def test_any_text_gives_numpys_numbers_or_nothing(delimiter):
    rng, accepted = np.random.default_rng(1), 0
    for _ in range(3000):
        characters = list((delimiter or " ").join(["1.5", "-2e3\n.25", "7."]))
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(len(characters))
            characters[at : at + rng.integers(2)] = rng.choice([*"019.eE+- \t\n,Nµ", "", "12345678901234567"])
        text = "".join(characters)
        if (found := parse(text, delimiter, 2)) is not None:
            accepted += 1
            lines = [line for line in text.split("\n") if line.strip()]
            np.testing.assert_array_equal(found, np.loadtxt(lines, delimiter=delimiter, ndmin=2))
    assert 100 < accepted < 2000


def test_a_long_file_with_a_missing_value_reads_like_a_short_one(tmp_path, monkeypatch):
    rows = [
        f"{y}\t{x}\t{1000 - band}\t{y * x + band / 7:.4f}"
        for y in range(9)
        for x in range(7)
        for band in range(400)
    ]
    rows[20_000] = rows[20_000].rsplit("\t", 1)[0] + "\tNA"
    (tmp_path / "map.txt").write_text("\n".join(rows))
    (expected,) = io.read(tmp_path / "map.txt")
    monkeypatch.setattr("napari_qhiu.io.formats.text.table._WORTH_COMPILING", 0)
    np.testing.assert_array_equal(io.read(tmp_path / "map.txt")[0].data, expected.data)
    assert np.isnan(expected.data).sum() == 1
