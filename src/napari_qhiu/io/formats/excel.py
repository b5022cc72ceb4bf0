"""Excel workbooks. Each sheet is read as the text table that it would be saved as."""

import warnings
import zipfile
from dataclasses import replace

from ...core.cube import Cube
from . import limits
from .notes import noted
from .source import Source
from .text import layouts

DESCRIPTION = "Excel workbook"


def recognises(source: Source) -> bool:
    return "xl/workbook.xml" in source.members


def read(source: Source) -> list[Cube]:
    sheets = {
        title: Source(source.path, text=text, hints=source.hints)
        for title, text in _sheets(source).items()
        if text.strip()
    }
    numeric = {title: sheet for title, sheet in sheets.items() if layouts.recognises(sheet)}
    cubes = [
        cube
        for title, sheet in numeric.items()
        for cube in layouts.read(replace(sheet, part=title if len(numeric) > 1 else ""))
    ]
    if cubes and (skipped := [title for title in sheets if title not in numeric]):
        cubes[0] = noted(cubes[0], f"these sheets hold no table of numbers: {', '.join(skipped)}.")
    return cubes


def _sheets(source: Source) -> dict[str, str]:
    import openpyxl

    with zipfile.ZipFile(source.path) as archive:
        limits.check_unpacking(source.size, sum(member.file_size for member in archive.infolist()), source)
    # Given a name instead of a file, openpyxl would judge it by its suffix. It warns about styles.
    with source.path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        texts = {}
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            rows = [row for row in sheet.iter_rows(values_only=True) if row]
            width = max(map(len, rows), default=0)
            limits.check_loaded((len(rows), width), 64, source)
            texts[sheet.title] = "".join(
                "\t".join(map(_cell, row)) + "\t" * (width - len(row)) + "\n" for row in rows
            )
        return texts


def _cell(value: object) -> str:
    return "" if value is None else " ".join(str(value).replace('"', "'").split())
