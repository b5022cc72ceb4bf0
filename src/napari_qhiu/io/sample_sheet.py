"""The sample sheet: a table with the columns sample and group."""

import csv
import unicodedata
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from io import StringIO
from os import PathLike
from pathlib import Path

from ..core.errors import QhiuError
from ..core.result import Sample
from .formats.source import Source, explained
from .formats.text.decoding import opening, whole
from .tables import unescape_cell

_COLUMNS = ("sample", "group")
_NO_GROUP = ("", "na", "n/a", "#n/a", "nan", "null", "-")
Rows = list[list[str]]


@dataclass(frozen=True)
class SampleSheet:
    """The group of each sample that the sheet names, and what was assumed or left out."""

    groups: dict[str, str | None]
    warnings: list[str]


def read_sample_sheet(path: str | PathLike[str], samples: Sequence[Sample]) -> SampleSheet:
    """Read the groups of a result's samples from a table.

    Parameters
    ----------
    path : str or Path
        A CSV, tab-separated or .xlsx table with the columns sample and group. Others are ignored.
        A row names a sample by its name, or by the name of its file.
    samples : list of Sample
        A result's `samples`.

    Returns
    -------
    SampleSheet
        With `groups`, for `core.assign_groups`, and `warnings`.

    Raises
    ------
    QhiuError
        If the table cannot be read, names none of the samples, or has a row that is ambiguous or
        contradicts another.
    """
    source = Source(Path(path).expanduser())
    if not source.path.is_file():
        raise QhiuError(f"{path}: there is no such file. Check the sample sheet's name.")
    with explained(source, "sample sheet"):
        entries = _entries(source)
    groups: dict[str, str | None] = {}
    spellings: dict[str, str] = {}
    strangers, warnings = [], []
    for line, name, written in entries:
        group = None if _key(written) in _NO_GROUP else spellings.setdefault(_key(written), written)
        if group not in (None, written):
            warnings.append(f"{source}: the group {written!r} was taken to be {group!r}.")
        named = _named(name, samples)
        if len(named) > 1 and len({sample.source for sample in named} - {None}) != 1:
            listed = ", ".join(sample.name for sample in named)
            raise source.error(f"row {line}: {name!r} could be any of {listed}. Use the sample's exact name.")
        strangers += [name] * (not named)
        for sample in named:
            if groups.setdefault(sample.name, group) != group:
                raise source.error(
                    f"row {line}: {name!r} is in both {groups[sample.name]!r} and {group!r}. "
                    "Keep one of its rows."
                )
    if not groups:
        listed = ", ".join(sample.name for sample in samples)
        raise source.error(f"no row names a sample of this result. The samples are: {listed}.")
    if strangers:
        warnings.append(f"{source}: not among the samples, and ignored: {', '.join(map(repr, strangers))}.")
    if missing := [sample.name for sample in samples if not groups.get(sample.name)]:
        warnings.append(f"{source} gives no group for {', '.join(missing)}.")
    return SampleSheet(groups, list(dict.fromkeys(warnings)))


def _entries(source: Source) -> list[tuple[int, str, str]]:
    """Return (row number, sample, group) of the rows under the first header found."""
    for rows in _readings(source):
        for start, header in enumerate(rows):
            keys = [_key(cell) for cell in header]
            if not set(_COLUMNS) <= set(keys):
                continue
            if repeated := [name for name in _COLUMNS if keys.count(name) > 1]:
                raise source.error(f"two columns are called {repeated[0]!r}. Rename or remove one.")
            entries = []
            for line, row in enumerate(rows[start + 1 :], start + 2):
                if any("\n" in cell.strip() for key, cell in zip(keys, row, strict=False) if key in _COLUMNS):
                    raise source.error(
                        f"row {line}: a name runs over several lines. Is a quotation mark not closed?"
                    )
                if any(cell.strip() for cell in row[len(keys) :]):
                    raise source.error(
                        f"row {line} has more cells than the header. Put a name with a comma in quotes."
                    )
                name, group = (_clean((row + [""] * len(keys))[keys.index(column)]) for column in _COLUMNS)
                if name and (_key(name), _key(group)) != _COLUMNS:
                    entries.append((line, name, group))
            return entries
    raise source.error("no row has the titles 'sample' and 'group'. Put them above the two columns.")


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


def _clean(cell: str) -> str:
    visible = "".join(letter for letter in cell if unicodedata.category(letter) != "Cf")
    return unescape_cell(" ".join(unicodedata.normalize("NFC", visible).split()))


def _key(cell: str) -> str:
    return unicodedata.normalize("NFKC", _clean(cell)).casefold().removesuffix(".")


def _named(name: str, samples: Sequence[Sample]) -> list[Sample]:
    """Return the samples meant, by the strictest reading that finds any. A file may hold several."""
    key = _key(name)
    file_key = key.replace("\\", "/").rpartition("/")[2]
    return (
        [one for one in samples if one.name == name]
        or [one for one in samples if _key(one.name) == key]
        or [
            one
            for one in samples
            if one.source and file_key in (_key(one.source.name), _key(Source(one.source).stem))
        ]
        # A spreadsheet turns 007 into 7.
        or [one for one in samples if key.isdecimal() and one.name.lstrip("0") == key.lstrip("0")]
    )
