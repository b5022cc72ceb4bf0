"""A text table of numbers: what stands above it, its columns, and its rows a block at a time."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ....core.arrays import Array
from ....core.progress import Reporter
from .. import limits
from ..source import Source
from . import decoding
from .dialect import MISSING, detect, is_number

_SAMPLE_LINES, _SAMPLE_CHARACTERS, _LEAST_SAMPLE_LINES = 2500, 2**18, 8
_MOST_ROWS_JUDGED = 200
_COMMENT = ("#", "//", "%")


class Table:
    """Columns are numbered as in `blocks`, where a column of text holds codes into `labels[column]`.

    Attributes
    ----------
    preamble : list of str
        Every line above the numbers.
    headers : list of list of str
        The rows just above the numbers that have one cell a column.
    sample : (row, column) array
        The first rows.
    """

    def __init__(self, source: Source, *, one_column: bool = False) -> None:
        self.source = source
        self.notes: list[str] = []
        lines = _first_lines(source)
        self.dialect = detect(list(lines.values()), source, one_column=one_column)
        rows = {number: self.dialect.cells(line) for number, line in lines.items()}
        body = {n: row for n, row in rows.items() if not _is_comment(lines[n]) and any(map(is_number, row))}
        if not body:
            raise source.error("there is no table of numbers in this text. Is it the right file?")
        later = list(body.values())[len(body) // 2 :]
        self._width = Counter(map(len, later)).most_common(1)[0][0]
        typical = [row for row in later if len(row) == self._width][:_MOST_ROWS_JUDGED]
        columns = list(zip(*typical, strict=True))
        self._text = {i for i, cells in enumerate(columns) if _is_text(cells)}
        self._start = self._first_row(body, typical)
        self.preamble = [line for number, line in lines.items() if number < self._start]
        blank = {i for i in range(self._width) if not any(i < len(row) and row[i] for row in body.values())}
        headers = self._headers([row for number, row in rows.items() if number < self._start], blank)
        self._blank = {i for i in blank if not any(header[i] for header in headers)}
        self._kept = [i for i in range(self._width) if i not in self._blank]
        self.headers = [[header[i] for i in self._kept] for header in headers]
        self._codes: dict[int, dict[str, int]] = {i: {} for i in self._text}
        self._footer: tuple[int, str] | None = None
        text = "\n".join(lines.get(number, "") for number in range(self._start, max(lines) + 1))
        self.sample = self._parse(text, self._start)

    @property
    def labels(self) -> dict[int, list[str]]:
        return {self._kept.index(i): list(codes) for i, codes in self._codes.items()}

    def blocks(self) -> Iterator[Array]:
        """The rows, in (row, column) blocks."""
        first, self._footer = 1, None
        for text in decoding.blocks(self.source):
            count = text.count("\n")
            if first + count >= self._start:
                skipped = max(0, self._start - first)
                values = self._parse(text.split("\n", skipped)[-1], first + skipped)
                if len(values):
                    yield values
            first += count
        if self._footer is not None:
            self.notes = [f"the text from line {self._footer[0]} on ('{self._footer[1]}') was ignored."]

    def read(self) -> Array:
        """All rows."""
        parts, count = [], 0
        for block in self.blocks():
            count += block.size
            limits.check_loaded((count,), 8, self.source)
            parts.append(block)
        return np.concatenate(parts)

    def _first_row(self, body: dict[int, list[str]], typical: list[list[str]]) -> int:
        """The first line that is a row of data, and not a title or a header with numbers in it."""
        numeric = [i for i in range(self._width) if i not in self._text]
        for number, row in body.items():
            if len(row) != self._width:
                # A row of the wrong length that is all numbers is damaged data, and must be reported.
                if self._width > 1 and len(row) > self._width and row[0] and all(map(is_number, row)):
                    return number
                continue
            has_corner = not row[0] and all(other[0] for other in typical)
            words = sum(not is_number(row[i]) and row[i].lower() not in MISSING for i in numeric)
            if not has_corner and not words:
                return number
        raise self.source.error("its rows mix text and numbers in the same columns. Export it again.")

    def _headers(self, above: list[list[str]], blank: set[int]) -> list[list[str]]:
        headers: list[list[str]] = []
        used = [i for i in range(self._width) if i not in blank]
        for row in reversed(above[-4:]):
            filled = [cell for cell in row if cell and cell not in _COMMENT]
            if len(filled) == 1 and len(used) > 1 and len(filled[0].lstrip("#% ").split()) == len(used):
                row = filled = filled[0].lstrip("#% ").split()
            if not filled or "=" in filled[0] or (len(filled) == 1 and len(used) > 2):
                break
            if len(filled) == len(used) and len(row) != self._width:
                spread = dict(zip(used, filled, strict=True))
                row = [spread.get(i, "") for i in range(self._width)]
            elif len(row) < self._width and not headers and all(map(is_number, filled)) and len(filled) > 2:
                # Trimming a line takes away the empty cells above the coordinates.
                row = [""] * (used[-1] + 1 - len(filled)) + filled
            elif len(row) < used[-1] + 1 or any(row[self._width :]):
                if not headers:
                    self._check_ignorable(filled, len(used))
                break
            headers.insert(0, (row + [""] * self._width)[: self._width])
        return headers

    def _check_ignorable(self, cells: list[str], width: int) -> None:
        """A line above the table may be a title, but not a header that disagrees with the rows."""
        is_header = len(cells) > 1 and self.dialect.delimiter is not None and not _is_comment(cells[0])
        if is_header and (
            sum(map(is_number, cells)) > 2 or (self.dialect.delimiter == "," and _names_an_axis(cells))
        ):
            raise self.source.error(
                f"the header has {len(cells)} cells but line {self._start} has {width}. If commas mark both "
                "decimals and columns, save the file with decimal points; otherwise export it again."
            )

    def _code(self, column: int, cell: str) -> float:
        codes = self._codes[column]
        return codes.setdefault(cell.strip(), len(codes))

    def _parse(self, text: str, first_line: int) -> Array:
        values = self._parse_quickly(text) if self._footer is None else None
        if values is None:
            rows = (self._row(line, number) for number, line in enumerate(text.split("\n"), first_line))
            values = np.array([row for row in rows if row is not None], float).reshape(-1, self._width)
        return values[:, self._kept] if self._blank else values

    def _parse_quickly(self, text: str) -> Array | None:
        """NumPy's parser, for the usual block. None if the block needs a closer look."""
        comma = self.dialect.decimal == ","
        if not text.strip() or (comma and (self._text or "." in text or self.dialect.delimiter == ",")):
            return None
        if comma:
            text = text.replace(",", ".")
        if not self._text:
            text = text.replace("NA", "nan")
        converters: dict[int, Callable[[str], float]] = dict.fromkeys(self._blank, _nothing)
        converters.update({i: partial(self._code, i) for i in self._text})
        try:
            values = np.loadtxt(
                text.split("\n"),
                delimiter=self.dialect.delimiter,
                comments=None,
                quotechar='"',
                converters=converters or None,
                ndmin=2,
            )
        except ValueError:
            return None
        return values if values.shape[1] == self._width else None

    def _row(self, line: str, number: int) -> list[float] | None:
        cells = self.dialect.cells(line)
        if not any(cells) or _is_comment(line):
            return None
        values = [0.0 if i in self._text else self.dialect.number(cell) for i, cell in enumerate(cells)]
        has_numbers = any(map(is_number, cells))
        is_missing = len(cells) == self._width and all(cell.lower() in MISSING for cell in cells)
        if not has_numbers and not is_missing:
            self._footer = self._footer or (number, line.strip()[:40])
            return None
        if self._footer is not None:
            raise self.source.error(
                f"line {self._footer[0]} ('{self._footer[1]}') is text in the middle of the numbers. "
                "Remove it, or save each table in a file of its own."
            )
        if len(cells) <= self._kept[-1] or any(cells[self._width :]):
            raise self.source.error(
                f"line {number} has {len(cells)} cells where other lines have {self._width}. "
                "The file is cut short or damaged: export it again, or correct that line."
            )
        for i, (cell, value) in enumerate(zip(cells, values, strict=True)):
            if value is None or (cell and i in self._blank):
                raise self.source.error(
                    f"line {number} has '{cell[:40]}' in column {i + 1}, which is not a number like those "
                    "above it. Correct it, or write NaN for a missing value."
                )
            if i in self._text:
                values[i] = self._code(i, cell)
        return (values + [math.nan] * self._width)[: self._width]  # type: ignore[return-value]


def _first_lines(source: Source) -> dict[int, str]:
    """The first lines that hold anything, by their number in the file."""
    lines: dict[int, str] = {}
    number = characters = 0
    for block in decoding.blocks(replace(source, reporter=Reporter())):
        for line in block.removesuffix("\n").split("\n"):
            number += 1
            if line.strip(' \t,;|"') and not re.fullmatch(r'"?sep=."?\s*', line, re.IGNORECASE):
                lines[number] = line
                # Long comments must not use up the sample before the numbers start.
                characters += len(line) * (not _is_comment(line))
            wide = characters > _SAMPLE_CHARACTERS
            if len(lines) >= _SAMPLE_LINES or (
                wide and sum(len(x) > 200 for x in lines.values()) >= _LEAST_SAMPLE_LINES
            ):
                return lines
    if not lines:
        raise source.error("the file is empty. Export or copy it again.")
    return lines


def _is_comment(line: str) -> bool:
    return line.lstrip('" ').startswith(_COMMENT) and not line.upper().startswith(("#N/A", "#NUM!"))


def _is_text(cells: tuple[str, ...]) -> bool:
    present = [cell for cell in cells if cell.lower() not in MISSING]
    return 2 * sum(map(is_number, present)) < len(present)


def _names_an_axis(cells: list[str]) -> bool:
    return any(re.match(r"#?(wave|raman.?shift|intensity)", cell, re.IGNORECASE) for cell in cells)


def _nothing(cell: str) -> float:
    if cell.strip():
        raise ValueError(cell)
    return math.nan
