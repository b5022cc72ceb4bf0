"""Telling a table's title, header and data apart, from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..source import NotSpectra, Source
from ..units import counts_bands
from .columns import is_axis, role
from .dialect import MISSING, Dialect, is_number
from .header import AXIS_UNIT

_COMMENT = ("#", "//", "%")
_MOST_ROWS_JUDGED, _MOST_HEADER_ROWS = 200, 8
# So many numbers in order are an axis, whatever the intensities below them.
_SURELY_AN_AXIS = 5
_ODD_NUMBER = re.compile(r"\([\d.,]+\)|[\d.,]+-?")
_PLAIN_ROW = re.compile(r"\s*[-+]?[.,]?\d[-+\d\s.,;|eE]*")
_MANY_NUMBERS = re.compile(r"([\t;, ]-?\d+(\.\d+)?(e[-+]\d+)?){6}")
_SETTING = re.compile(r'[\s"]*(?!nan?\b|inf\b|null\b|none\b)([\[<#]|[^\W\d]{2})', re.IGNORECASE)


def is_comment(line: str) -> bool:
    return line.lstrip('" ').startswith(_COMMENT) and not line.upper().startswith(("#N/A", "#NUM!"))


def above_footer(lines: Sequence[str]) -> int:
    """How many of the lines are left without the settings that follow the numbers."""
    plain = [
        i
        for i, line in enumerate(lines)
        if _PLAIN_ROW.fullmatch(line[:200]) or _MANY_NUMBERS.search(line[:200])
    ]
    if len(plain) < _SURELY_AN_AXIS or plain[-1] - plain[-_SURELY_AN_AXIS] >= 2 * _SURELY_AN_AXIS:
        return len(lines)
    rest = lines[plain[-1] + 1 :]
    return plain[-1] + 1 if 2 * sum(map(is_setting, rest)) > len(rest) else len(lines)


def is_setting(line: str) -> bool:
    return _SETTING.match(line) is not None


class Outline:
    """`rows` holds the cells of the first lines, by line number. The data begin at line `start`."""

    def __init__(self, source: Source, dialect: Dialect, rows: dict[int, list[str]]) -> None:
        self._source, self._dialect, self._rows = source, dialect, rows
        body = {n: row for n, row in rows.items() if any(map(is_number, row)) and not is_comment(row[0])}
        if not body:
            raise NotSpectra(f"{source}: there is no table of numbers in this text. Is it the right file?")
        later = list(body.values())[len(body) // 2 :]
        self.width = Counter(map(len, later)).most_common(1)[0][0]
        self._typical = [row for row in later if len(row) == self.width][:_MOST_ROWS_JUDGED]
        self._full = [row for row in body.values() if len(row) == self.width]
        columns = enumerate(zip(*self._typical, strict=True))
        self.text_columns = {i for i, cells in columns if _is_text(cells)}
        self.start = next((number for number, row in body.items() if self._is_data(row)), 0)
        if not self.start:
            raise source.error("its rows mix text and numbers in the same columns. Export it again.")
        data = [row for number, row in body.items() if number >= self.start]
        self.blank_columns = {i for i in range(self.width) if not any(row[i] for row in data if i < len(row))}

    def _is_data(self, row: list[str]) -> bool:
        """A flawed first row must count as data, so that it is reported and not taken for a header."""
        if len(row) != self.width:
            return len(row) > self.width > 1 and all(map(is_number, row))
        cells = {i: cell for i, cell in enumerate(row) if i not in self.text_columns}
        words = [cell for cell in cells.values() if not is_number(cell) and cell.lower() not in MISSING]
        has_corner = not row[0] and all(other[0] for other in self._typical)
        if not words and not has_corner:
            return True
        if any(role(word) or not re.search(r"\d", word) for word in words):
            return False
        numbers = {i: self._dialect.number(cell) for i, cell in cells.items() if is_number(cell)}
        is_labspec = row[:2] == ["", ""]
        if (is_labspec or len(numbers) >= _SURELY_AN_AXIS) and is_axis(
            np.array(list(numbers.values()), float)
        ):
            return False
        return bool(numbers) and all(self._fits(column, value, row) for column, value in numbers.items())

    def _fits(self, column: int, value: float | None, own: list[str]) -> bool:
        """Whether a value is like the others in its column."""
        others = np.array([self._dialect.number(row[column]) for row in self._full if row is not own], float)
        others = others[np.isfinite(others)]
        if value is None or others.size == 0:
            return False
        margin = 0.3 * np.ptp(others)
        return bool(others.min() - margin <= value <= others.max() + margin)

    def headers(self) -> list[list[str]]:
        """The rows above the data that have one cell a column, from the top down."""
        above = [row for number, row in self._rows.items() if number < self.start]
        headers: list[list[str]] = []
        for distance, row in enumerate(reversed(above[-_MOST_HEADER_ROWS:])):
            header = self._as_header(row, is_nearest=distance == 0)
            # Beyond a title or a note, only a row that names the columns is still a header.
            if header and (distance == len(headers) or (not headers and _names_columns(header))):
                headers.insert(0, header)
        return headers

    def _as_header(self, row: list[str], *, is_nearest: bool) -> list[str] | None:
        used = [i for i in range(self.width) if i not in self.blank_columns]
        filled = [cell for cell in row if cell and cell not in _COMMENT]
        if len(filled) == 1 and len(used) > 1:
            row = filled = filled[0].lstrip("#% ").split()
            if len(filled) != len(used) or not _names_columns(filled):
                return None
        if not filled or "=" in filled[0] or filled[0].endswith(":"):
            return None
        if len(filled) == 2 and AXIS_UNIT.fullmatch(filled[0].lower()):
            return None
        if len(filled) == len(used) and len(row) != self.width:
            spread = dict(zip(used, filled, strict=True))
            return [spread.get(i, "") for i in range(self.width)]
        if len(filled) == self.width != len(row):
            return filled
        if len(row) < self.width and len(filled) > 2 and all(map(is_number, filled)):
            # Trimming a line takes away the empty cells above the coordinates.
            row = [""] * (used[-1] + 1 - len(filled)) + filled
        elif len(row) == self.width - 1 and _names_columns(row) and self._counts_rows():
            row = ["", *row]
        if len(row) > used[-1] and not any(row[self.width :]):
            return (row + [""] * self.width)[: self.width]
        if is_nearest:
            self._check_ignorable(filled, len(used))
        return None

    def _counts_rows(self) -> bool:
        """R writes row numbers without a title above them."""
        return counts_bands(np.array([self._dialect.number(row[0]) for row in self._full], float))

    def _check_ignorable(self, cells: list[str], width: int) -> None:
        """A line above the table may be a title, but not a header that disagrees with the rows."""
        numbers, is_spaced = sum(map(is_number, cells)), self._dialect.delimiter is None
        is_header = numbers > max(2, len(cells) / 2) or (not is_spaced and _names_columns(cells))
        if is_header and not is_comment(cells[0]):
            raise self._source.error(
                f"the header has {len(cells)} cells but line {self.start} has {width}. If commas mark both "
                "decimals and columns, save the file with decimal points; otherwise export it again."
            )


def _names_columns(cells: Sequence[str]) -> bool:
    roles = {role(cell) for cell in cells[:50]}
    return len(cells) > 1 and ("axis" in roles or {"x", "y"} <= roles)


def _is_text(cells: Sequence[str]) -> bool:
    """Numbers in a spelling that we do not read, such as (1.5), must not pass as labels."""
    present = [cell for cell in cells if cell.lower() not in MISSING]
    numbers = sum(
        is_number(cell) or (cell.count(".") < 2 and bool(_ODD_NUMBER.fullmatch(cell))) for cell in present
    )
    return 2 * numbers < len(present)
