"""The cells of a sample sheet, however a person or a spreadsheet wrote them."""

import csv
import re
import unicodedata
import zipfile
from dataclasses import dataclass
from functools import lru_cache
from io import StringIO
from os import PathLike
from pathlib import Path

from ..core.errors import QhiuError
from .formats.source import Source, explained
from .formats.text.decoding import opening, whole
from .tables import unescape_cell

COLUMNS = (
    "file",
    "sample",
    "group",
    "subject",
    "rows",
    "columns",
    "order",
    "pixel size",
    "wavenumbers",
    "laser",
)
# Which of a file's several maps a row means, counted from 1.
MAP = "map number"
# These are written only where a row needs them.
RARE_COLUMNS = ("spectral axis", "swap xy", "axis unit", MAP)
_SPELLINGS = {
    "band axis": "spectral axis",
    "swap x and y": "swap xy",
    "swap x y": "swap xy",
    "file name": "file",
    "filename": "file",
    "path": "file",
    "cols": "columns",
    "scan order": "order",
}
_NOTHING = ("", "na", "n/a", "#n/a", "nan", "null", "-")
_TITLE = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|\b(nm|um|μm))?")
_LARGEST_SHEET = 2**21
Rows = list[list[str]]


@dataclass(frozen=True)
class SheetCells:
    source: Source
    header: list[str]
    units: dict[str, str]
    """The known columns, each with the unit that its title names, if any."""
    rows: dict[int, dict[str, str]]
    """The known cells of each row, by its number in a spreadsheet."""
    faults: list[str]


def read_cells(path: str | PathLike[str], needs: tuple[str, ...] = ()) -> SheetCells:
    """Return the rows under the first header that has the titles in `needs`, and file or sample."""
    source = Source(Path(path).expanduser())
    if not source.path.is_file():
        raise QhiuError(f"{path}: there is no such file. Check the sample sheet's name.")
    with explained(source, "sample sheet"):
        readings = _readings(source)
    headers = [
        (len(known), -start, -index)
        for index, rows in enumerate(readings)
        for start, row in enumerate(rows)
        if (known := {_title(cell)[0] for cell in row} & set(COLUMNS)) & {"file", "sample"}
        and known >= set(needs)
    ]
    if not headers:
        titles = " and ".join(map(repr, ("sample", *needs))) if needs else "'file' or 'sample'"
        raise source.error(f"no row has the titles {titles}. Put them above the columns.")
    _, start, index = max(headers)
    return _sheet(source, readings[-index], -start)


def is_sheet(path: Path) -> bool:
    """Tell a sheet from a table of spectra, which may have the columns sample and group too."""
    try:
        if (
            path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx")
            or path.stat().st_size > _LARGEST_SHEET
        ):
            return False
        if path.suffix.lower() != ".xlsx":
            top = "\n".join(opening(Source(path)).split("\n", 20)[:20]).lower()
            if not re.search(r"sample|file|path", top):
                return False
        sheet = read_cells(path)
    except (QhiuError, OSError):
        return False
    names = {(cells.get("file"), cells.get("sample")) for cells in sheet.rows.values()}
    bands = sum(any(map(str.isdigit, title)) for title in sheet.header)
    # Spectra have a column a band, or repeat their sample's name in a row a band.
    return len(sheet.units) > 1 and bands < 3 and 0 < len(sheet.rows) < 4 * len(names)


class Spellings:
    """Gives each group and subject the spelling that it first had, and notes the others."""

    def __init__(self, source: Source) -> None:
        self.notes: list[str] = []
        self._source = source
        self._first: dict[tuple[str, str], str] = {}

    def labels(self, cells: dict[str, str]) -> dict[str, str]:
        """Return a row's group and subject, by column, unless they are blank."""
        labels = {}
        for column in ("group", "subject"):
            if not is_blank(written := cells.get(column, "")):
                labels[column] = first = self._first.setdefault((column, key_of(written)), written)
                if first != written:
                    self.notes.append(f"{self._source}: the {column} {written!r} was taken to be {first!r}.")
        return labels


def is_blank(cell: str) -> bool:
    return key_of(cell) in _NOTHING


def _title(cell: str) -> tuple[str, str]:
    """Return a column's name and its unit."""
    found = _TITLE.fullmatch(key_of(cell).replace("_", " ")) if len(cell) < 60 else None
    return (_SPELLINGS.get(found[1], found[1]), found[2] or found[3] or "") if found else ("", "")


def _sheet(source: Source, rows: Rows, start: int) -> SheetCells:
    header = rows[start]
    titles = [_title(cell) for cell in header]
    # Beside "group", "group (old)" is a column of the user's own.
    exact = {key_of(cell) for cell in header}
    titles = [
        ("", "") if name in exact and key_of(cell) != name else (name, unit)
        for cell, (name, unit) in zip(header, titles, strict=True)
    ]
    names = [name for name, _ in titles]
    units = {name: unit for name, unit in titles if name in (*COLUMNS, *RARE_COLUMNS)}
    if repeated := [name for name in units if names.count(name) > 1]:
        raise source.error(f"two columns are called {repeated[0]!r}. Rename or remove one.")
    sheet = SheetCells(source, header, units, {}, [])
    for line, row in enumerate(rows[start + 1 :], start + 2):
        cells = {name: (row + [""] * len(names))[names.index(name)] for name in units}
        if any("\n" in cell.strip() for cell in cells.values()):
            fault = f"row {line}: a name runs over several lines. Is a quotation mark not closed?"
            sheet.faults.append(f"{source}: {fault}")
        elif any(cell.strip() for cell in row[len(names) :]):
            fault = f"row {line} has more cells than the header. Put a name with a comma in quotes."
            sheet.faults.append(f"{source}: {fault}")
        elif any(map(clean, cells.values())) and any(_title(cells[name])[0] != name for name in units):
            # Two spaces in the name of a file are part of it.
            file = {"file": unescape_cell(cells["file"].strip())} if "file" in cells else {}
            sheet.rows[line] = {name: clean(cell) for name, cell in cells.items()} | file
    return sheet


def _readings(source: Source) -> list[Rows]:
    """Return the file's rows in each way that it might be meant: by worksheet, or by separator."""
    if zipfile.is_zipfile(source.path):
        import openpyxl

        with source.path.open("rb") as file:
            return [
                [["" if cell is None else str(cell) for cell in row] for row in sheet.values]
                for sheet in openpyxl.load_workbook(file, data_only=True).worksheets
            ]
    if not opening(source):
        raise source.error("the file is empty or is not text. Save the sample sheet as CSV or .xlsx.")
    text = whole(source)
    try:
        return [list(csv.reader(StringIO(text), delimiter=mark, skipinitialspace=True)) for mark in ",;\t| "]
    except csv.Error as error:
        raise ValueError(error) from error


def clean(cell: str) -> str:
    visible = "".join(letter for letter in cell if letter != "\0" and unicodedata.category(letter) != "Cf")
    return unescape_cell(" ".join(unicodedata.normalize("NFC", visible).split()))


@lru_cache(maxsize=4096)
def key_of(cell: str) -> str:
    return unicodedata.normalize("NFKC", clean(cell)).casefold().removesuffix(".")


def path_key(cell: str) -> str:
    """Return the end of a path as a key, such as /control/map."""
    return "/" + key_of(cell).replace("\\", "/").removeprefix("./").lstrip("/")


def ends_in(path: Path, tail: str) -> bool:
    """Say whether a path, with or without its suffix, ends in a `path_key`."""
    return any(key.endswith(tail) for key in _keys(path))


@lru_cache(maxsize=4096)
def _keys(path: Path) -> tuple[str, str]:
    return key_of(f"/{path.as_posix()}"), key_of(f"/{path.parent.as_posix()}/{Source(path).stem}")
