import csv

import numpy as np
import pytest

from napari_qhiu.core import QhiuError
from napari_qhiu.io.tables import csv_text, escape_cell, unescape_cell, write_csv

NAMES = [
    "=1+1",
    "+a",
    "-a",
    "@a",
    " =a",
    "\tb",
    "'a",
    "''",
    "'",
    "",
    "a,b",
    'a"b',
    "a;=1",
    "a\rb",
    "β-carotene",
]


def test_names_survive_a_round_trip_and_none_starts_a_formula(tmp_path):
    path = write_csv(tmp_path / "new" / "table.csv", NAMES, [NAMES])
    with path.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.reader(file):
            assert not any(cell.lstrip().startswith(("=", "+", "-", "@")) for cell in row)
            assert [unescape_cell(cell) for cell in row] == NAMES


def test_plain_names_are_left_alone():
    assert escape_cell("5'-AMP") == "5'-AMP"
    assert unescape_cell("'quoted'") == "'quoted'"


def test_numbers_stay_numbers():
    rows = [[-1.5, np.float32(0.1), np.int64(3), np.nan, None, 1 / 3]]
    assert csv_text(list("abcdef"), rows) == "a,b,c,d,e,f\n-1.5,0.1,3,,,0.3333333333333333\n"


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(QhiuError, match="cannot be written"):
        write_csv(tmp_path / "file" / "table.csv", ["a"], [])
    with pytest.raises(QhiuError, match="is a folder"):
        write_csv(tmp_path, ["a"], [])
