"""How a table separates its cells and writes its numbers."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..source import Source

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "-nan(ind)", "null", "none", "-", "--", "#num!", "?"})
_DELIMITERS = ("\t", ";", "|", None, ",")
_SPACES = "\u00a0\u202f\u2009'’ "
_NUMBER = re.compile(
    rf"[-+−]?(?:(?:\d{{1,3}}(?:[.,{_SPACES}]\d{{3}})+|\d+)(?:[.,]\d+|\.)?|[.,]\d+)(?:e[-+−]?\d+)?|[-+]?inf(inity)?",
    re.IGNORECASE | re.ASCII,
)
_CELLS_SAMPLED = 60


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some dialect."""
    return len(cell) < 400 and _NUMBER.fullmatch(cell) is not None


@dataclass(frozen=True)
class Dialect:
    """`delimiter` None means any run of spaces."""

    delimiter: str | None
    decimal: str = "."

    def cells(self, line: str) -> list[str]:
        if '"' in line:
            text = line if self.delimiter else line.strip()
            try:
                parts = next(csv.reader([text], delimiter=self.delimiter or " ", skipinitialspace=True))
            except csv.Error:
                parts = line.split(self.delimiter)
        else:
            parts = line.split(self.delimiter)
        return [part.strip() for part in parts]

    def number(self, cell: str) -> float | None:
        """NaN for a cell that marks a missing value, None for text or a number of another dialect."""
        if cell.lower() in MISSING:
            return math.nan
        if not is_number(cell):
            return None
        whole, mark, fraction = cell.replace("−", "-").partition(self.decimal)
        if not whole.lstrip("+-").isdigit() and _is_grouped(whole):
            whole = re.sub(rf"[.,{_SPACES}]", "", whole)
        elif self.decimal == "," and "." in whole:
            return None
        try:
            return float(whole + "." * len(mark) + fraction)
        except ValueError:
            return None


def _is_grouped(cell: str) -> bool:
    return re.fullmatch(rf"[-+−]?[1-9]\d{{0,2}}([.,{_SPACES}]\d{{3}})+", cell) is not None


def detect(lines: Sequence[str], source: Source, *, one_column: bool = False) -> Dialect:
    """The dialect in which the lines hold the most numbers."""
    lines = [line for line in lines if not line.startswith("#")]
    sample = [line[:2000] for line in lines[len(lines) // 3 :: max(1, len(lines) // 300)]]
    found = {
        delimiter: [_numbers(line, delimiter) for line in sample]
        for delimiter in _DELIMITERS
        if not (one_column and delimiter == ",")
        and (delimiter is None or sum(delimiter in line for line in sample) > len(sample) // 4)
    }
    counts = {each: sum(map(len, rows)) for each, rows in found.items()}
    # Commas and spaces also occur within cells, so any other delimiter that gives numbers is the one.
    plain = [each for each in ("\t", ";", "|") if counts.get(each, 0) >= max(counts.values()) / 3 > 0]
    padded = any(", " in line for line in sample)
    candidates = [each for each in found if each in plain or not plain]
    delimiter = max(candidates, key=lambda each: (counts[each], padded and each == ","))
    widest = max((len(row) for row in found[delimiter]), default=0)
    rows = [row for row in found[delimiter] if 2 * len(row) > widest]
    return Dialect(delimiter, _decimal_mark(rows, source))


def _numbers(line: str, delimiter: str | None) -> list[str]:
    """In '100,5 200,3', the '5 200' between the commas is not five thousand."""
    cells = Dialect(delimiter).cells(line)[:_CELLS_SAMPLED]
    return [cell for cell in cells if is_number(cell) and not (delimiter == "," and " " in cell)]


def _decimal_mark(rows: list[list[str]], source: Source) -> str:
    cells = [cell for row in rows for cell in row]
    with_comma = [cell for cell in cells if "," in cell]
    if not with_comma:
        return "."
    certain = [max(".,", key=cell.rfind) for cell in cells if re.search("[.,]", cell) and _is_certain(cell)]
    if certain:
        return max(".,", key=certain.count)
    if any("." in cell for cell in cells):
        ambiguous = True
    else:
        # As thousands, the first column would run far past any wavenumber or stage position.
        ambiguous = not any(re.fullmatch(r"[-+−]?\d{3},\d{3}", row[0]) for row in rows)
    if ambiguous:
        raise source.error(
            f"the comma in '{with_comma[0]}' may mark decimals or thousands. "
            "Save the file with decimal points and without thousands separators."
        )
    return ","


def _is_certain(cell: str) -> bool:
    """Whether the last mark in a number can only be a decimal mark."""
    return not _is_grouped(cell) or ("." in cell and "," in cell)
