"""A text table of numbers: what stands above it, its columns, and its rows a block at a time."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ....core.arrays import Array
from ....core.cube import Cube
from ....core.progress import Reporter
from ....core.words import listed
from .. import limits
from ..source import Source
from ..units import may_be_absolute, plain, spectral_unit, with_axis
from . import decoding, header
from .columns import housekeeping
from .dialect import MISSING, detect, is_number
from .outline import Outline, above_footer, is_comment, is_setting

_SAMPLE_LINES, _SAMPLE_CHARACTERS, _LEAST_SAMPLE_LINES = 2500, 2**18, 8
_MOST_COMMENTS = 20_000
# Loading the compiler takes a second, which a shorter text does not repay.
_WORTH_COMPILING = 2**22
_TOTALS = ("Total", "TOTAL", "total", "Sum", "SUM", "sum")
_BROKEN_CELL = re.compile(r'(?<![^\n,;\t])"[^"\n]{0,200}(?:\n[^"\n]{0,200}){1,3}"(?![^\n,;\t])')


class Growing:
    """Rows of floats in one buffer. Joining a list of blocks would need the memory twice."""

    def __init__(self, source: Source) -> None:
        self._source, self._buffer = source, bytearray()

    def append(self, rows: Array) -> None:
        limits.check_loaded((len(self._buffer) + rows.nbytes,), 1, self._source)
        self._buffer += rows.tobytes()

    def array(self, width: int) -> Array:
        return np.frombuffer(self._buffer).reshape(-1, width)


class TextTable:
    """Columns are numbered as in `blocks`, where a column of text holds codes into `labels[column]`.

    Attributes
    ----------
    preamble : list of str
        Every line above the numbers. `entries` holds those of the form `key = value`.
    headers : list of list of str
        The rows just above the numbers that have one cell a column.
    sample : (row, column) array
        The first rows.
    """

    def __init__(self, source: Source, *, one_column: bool = False) -> None:
        self.source = source
        self.notes: set[str] = set()
        lines = _first_lines(source)
        lines = dict(list(lines.items())[: above_footer(list(lines.values()))])
        self.dialect = detect(list(lines.values()), source, one_column=one_column)
        rows = {number: self.dialect.cells(line) for number, line in lines.items()}
        outline = Outline(source, self.dialect, rows)
        self._width, self._text, self._start = outline.width, outline.text_columns, outline.start
        self.preamble = [line for number, line in lines.items() if number < self._start]
        self.entries = header.entries(self.preamble)
        blank, headers = outline.blank_columns, outline.headers()
        self._blank = {i for i in blank if not any(row[i] for row in headers)}
        self._kept = [i for i in range(self._width) if i not in self._blank]
        self.headers = [[row[i] for i in self._kept] for row in headers]
        self._codes: dict[int, dict[str, int]] = {i: {} for i in self._text}
        self._characters = 0
        self._footer: tuple[int, str] | None = None
        text = "\n".join(lines.get(number, "") for number in range(self._start, max(lines) + 1))
        self.sample = self._parse(text, self._start)

    @property
    def labels(self) -> dict[int, list[str]]:
        return {self._kept.index(i): list(codes) for i, codes in self._codes.items()}

    def label(self, column: int) -> str:
        """All that the header rows say of a column."""
        return " ".join(row[column] for row in self.headers).strip()

    def measured(self, names: dict[int, str]) -> list[int]:
        """Those of the named spectra that are the sample's, and not a dark or a reference."""
        if unused := housekeeping(names):
            left = listed(names[i] for i in unused)
            self.notes.add(f"these are the instrument's own, not the sample's spectra: {left}.")
        return sorted(names.keys() - unused)

    def with_axis(self, cube: Cube, values: Array | None, label: str) -> Cube:
        """Give a cube its axis, in the unit that the preamble or the `label` names."""
        unit = header.axis_unit(self.entries) or spectral_unit(label)
        if values is not None and len(values):
            # WiRE titles its axis #Wave, whatever the unit.
            if plain(label).lstrip("#") == "wave" and may_be_absolute(values):
                unit = header.axis_unit(self.entries)
            unit = unit or header.implied_unit(self.entries, values)
        return with_axis(cube, values, unit, header.laser(self.entries))

    def blocks(self) -> Iterator[Array]:
        """The rows, in (row, column) blocks."""
        first, self._footer = 1, None
        for text in _texts(self.source, read_ahead=True):
            count = text.count("\n")
            if first + count >= self._start:
                skipped = max(0, self._start - first)
                values = self._parse(text.split("\n", skipped)[-1], first + skipped)
                if len(values):
                    yield values
            first += count
        if self._footer is not None:
            self.notes.add(f"the text from line {self._footer[0]} on ('{self._footer[1]}') was ignored.")

    def read(self) -> Array:
        """All rows."""
        rows = Growing(self.source)
        for block in self.blocks():
            rows.append(block)
        return rows.array(len(self._kept))

    def _code(self, column: int, cell: str) -> float:
        codes = self._codes[column]
        return codes.setdefault(cell.strip(), len(codes))

    def _parse(self, text: str, first_line: int) -> Array:
        values = self._parse_quickly(text) if self._footer is None else None
        if values is None:
            rows = (self._row(line, number) for number, line in enumerate(text.split("\n"), first_line))
            values = np.array([row for row in rows if row is not None], float).reshape(-1, self._width)
        for column, codes in self._codes.items():
            if totals := [codes[word] for word in _TOTALS if word in codes]:
                values = values[~np.isin(values[:, column], totals)]
                self.notes.add("a row of totals was left out.")
        return values[:, self._kept] if self._blank else values

    def _parse_quickly(self, text: str) -> Array | None:
        """Parse the usual block. None if the block needs a closer look."""
        comma = self.dialect.decimal == ","
        if (
            not text
            or text.isspace()
            or (comma and (self._text or "." in text or self.dialect.delimiter == ","))
        ):
            return None
        if comma:
            text = text.replace(",", ".")
        self._characters += len(text)
        if self._characters > _WORTH_COMPILING and not self._text and not self._blank:
            from . import plain_numbers

            if (parsed := plain_numbers.parse(text, self.dialect.delimiter, self._width)) is not None:
                return parsed
        if not self._text and "N" in text:
            text = text.replace("NA", "nan")
        converters: dict[int | str, Callable[[str], float]] = dict.fromkeys(self._blank, _nothing)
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

    def _is_footer(self, line: str, cells: list[str]) -> bool:
        """A line of settings may hold numbers, but starts with a word where the table has a number."""
        if not any(map(is_number, cells)):
            return True
        if 0 in self._text:
            return len(cells) <= 2 < self._kept[-1] and is_setting(line)
        if self._footer is not None:
            return not is_number(cells[0]) or (len(cells) != self._width and not all(map(is_number, cells)))
        return is_setting(line) and not re.search(r"\d", cells[0]) and sum(map(is_number, cells)) <= 2

    def _row(self, line: str, number: int) -> list[float] | None:
        cells = self.dialect.cells(line)
        if not any(cells) or is_comment(line):
            return None
        values = [0.0 if i in self._text else self.dialect.number(cell) for i, cell in enumerate(cells)]
        is_missing = len(cells) == self._width and all(cell.lower() in MISSING for cell in cells)
        if not is_missing and self._is_footer(line, cells):
            self._footer = self._footer or (number, line.strip()[:40])
            if len(self.entries) < _MOST_COMMENTS:
                for key, text in header.entries([line]).items():
                    self.entries.setdefault(key, text)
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


def _texts(source: Source, *, read_ahead: bool = False) -> Iterator[str]:
    """Blocks in which every line is a row: a spreadsheet keeps line breaks within quoted cells."""
    for text in decoding.blocks(source, read_ahead=read_ahead):
        yield _BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", " "), text) if '"' in text else text


def _first_lines(source: Source) -> dict[int, str]:
    """The first lines that hold anything, by their number in the file."""
    lines: dict[int, str] = {}
    number = characters = rows = long_rows = 0
    for block in _texts(replace(source, reporter=Reporter())):
        for line in block.removesuffix("\n").split("\n"):
            number += 1
            if not line.strip(' \t,;|"') or re.fullmatch(r'"?sep=."?\s*', line, re.IGNORECASE):
                continue
            lines[number] = line
            # Comments must not use up the sample before the numbers start.
            if not is_comment(line) or len(lines) > _MOST_COMMENTS:
                characters, rows, long_rows = characters + len(line), rows + 1, long_rows + (len(line) > 200)
            if rows >= _SAMPLE_LINES or (
                characters > _SAMPLE_CHARACTERS and long_rows >= _LEAST_SAMPLE_LINES
            ):
                return lines
    if not lines:
        raise source.error("the file is empty. Export or copy it again.")
    return lines


def _nothing(cell: str) -> float:
    if cell.strip():
        raise ValueError(cell)
    return math.nan
