from pathlib import Path

import openpyxl
import pytest

from napari_qhiu import io
from napari_qhiu.core import QhiuError
from napari_qhiu.core.result import Sample

SAMPLES = [Sample("A1", source=Path("maps/first.wdf")), Sample("Cé 2"), Sample("007")]
GROUPS = {"A1": "diseased", "Cé 2": "control", "007": "control"}
SHEET = "sample,group\nA1,diseased\nCé 2,control\n007,control\n"


def read(tmp_path, content):
    path = tmp_path / "sheet.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return io.read_sample_sheet(path, SAMPLES)


@pytest.mark.parametrize(
    "content",
    [
        *(SHEET.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        *(SHEET.replace(",", mark) for mark in (";", "\t", " , ")),
        *(SHEET.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n")),
        "Study 4, March\n\n" + SHEET.replace("sample,group", '"Sample","GROUP"'),
        'group,note,sample\ndiseased,"a, b\nc",A1\ncontrol,,Cé 2\ncontrol,,007',
        SHEET.replace("A1", "C:\\data\\first.wdf"),
        SHEET.replace("A1", "first").replace("007", "7"),
        SHEET.replace("é ", "e\u0301\xa0").replace("A1", "a1\u200b"),
    ],
)
def test_a_sheet_is_read_however_it_was_saved(tmp_path, content):
    sheet = read(tmp_path, content)
    assert (sheet.groups, sheet.warnings) == (GROUPS, [])


def test_a_workbook_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in [("sample", "group"), ("A1", "diseased"), ("Cé 2", "control"), (7, "control")]:
        book.active.append(row)
    book.save(tmp_path / "sheet.xlsx")
    assert io.read_sample_sheet(tmp_path / "sheet.xlsx", SAMPLES).groups == GROUPS


def test_whatever_is_assumed_or_left_out_is_said(tmp_path):
    sheet = read(tmp_path, "sample,group\nA1,control\nCé 2,Control\nB9,x\n007,NA\n")
    assert sheet.groups == {"A1": "control", "Cé 2": "control", "007": None}
    for warning, words in zip(
        sheet.warnings, ["taken to be 'control'", "'B9'", "no group for 007"], strict=True
    ):
        assert words in warning


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("A1,diseased\n", "'sample' and 'group'"),
        ("sample,group\nB1,x\n", "The samples are: A1"),
        (SHEET + "A1,control\n", "row 5: 'A1' is in both"),
        (SHEET.replace("diseased", '"diseased'), "quotation mark"),
        (SHEET.replace("diseased", "diseased, late"), "more cells"),
        ("sample,group,group\nA1,a,b\n", "two columns"),
    ],
)
def test_a_sheet_that_cannot_be_trusted_is_refused(tmp_path, content, message):
    with pytest.raises(QhiuError, match=f"sheet.csv.*{message}"):
        read(tmp_path, content)


def test_padding_with_nul_makes_no_group_of_its_own(tmp_path):
    first, second = (sample.name for sample in SAMPLES[:2])
    (tmp_path / "sheet.csv").write_text(f"sample,group\n{first},wall\0\n{second},wall\n", "utf-8")
    assert io.read_sample_sheet(tmp_path / "sheet.csv", SAMPLES).groups == {first: "wall", second: "wall"}
