"""Tables as CSV, in which names stay text when a spreadsheet opens them."""

import csv
import math
from collections.abc import Iterable, Sequence
from io import StringIO
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from ..core.errors import QhiuError
from .atomic import new_file

# A spreadsheet runs a cell that starts with one of these as a formula. An apostrophe is
# escaped too, so that escaping can be undone.
_ESCAPED_STARTS = ("=", "+", "-", "@", "'", "＝", "＋", "－", "＠")


def escape_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    risky = text.lstrip().startswith(_ESCAPED_STARTS) or text.startswith(("\t", "\r", "\n"))
    return f"'{text}" if risky else text


def unescape_cell(text: str) -> str:
    """Undo `escape_cell`."""
    return text[1:] if escape_cell(text[1:]) == text != "" else text


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Return a table as CSV. Numbers keep all their digits; None and NaN become empty cells."""
    return "".join(_line([_cell(value) for value in row]) for row in (header, *rows))


def csv_bytes(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """Return a table as UTF-8, with a byte-order mark only if Excel needs one to show it right."""
    text = csv_text(header, rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def write_csv(path: str | Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> Path:
    """Write a table. Read it back with the encoding 'utf-8-sig'."""
    return write_file(path, csv_bytes(header, rows))


def write_file(path: str | Path, content: bytes) -> Path:
    """Write a file whole or not at all, making its folder if need be."""
    path = Path(path)
    if path.is_dir():
        raise QhiuError(f"{path} is a folder. Give the name of a file.")
    with new_file(path) as draft:
        draft.write_bytes(content)
    return path


def _line(cells: list[str]) -> str:
    # Where the list separator is a semicolon, a spreadsheet would start a new cell inside a bare name.
    splits = any(mark in cell for cell in cells for mark in ";\t\r")
    buffer = StringIO()
    csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_ALL if splits else csv.QUOTE_MINIMAL).writerow(
        cells
    )
    return buffer.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return "" if math.isnan(value) else str(value)
    return "" if value is None else escape_cell(str(value))
