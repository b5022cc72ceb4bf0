"""Which way a text table runs, and reading it so: Renishaw, WITec and LabSpec exports, RRUFF, and any CSV."""

import re
from dataclasses import replace

import numpy as np

from ....core.arrays import Array
from ....core.cube import Cube
from ..band_axis import BandAxis, choose_bands
from ..geometry import as_row
from ..notes import noted
from ..source import NotSpectra, Source
from ..units import counts_bands, micrometres, spectral_unit
from . import decoding, header
from .arranging import arranged
from .by_column import by_column, paired_axes
from .columns import band_titles, is_axis, role
from .dialect import is_number
from .long import gather
from .outline import above_footer
from .table import TextTable

DESCRIPTION = "text file"
_OPENING = 2**15


def recognises(source: Source) -> bool:
    """Whether the text, after any header, runs into lines that are mostly numbers."""
    text = decoding.opening(source, _OPENING)
    if re.match(r"\s*<(\?xml|!doctype|html)", text, re.IGNORECASE):
        return False
    filled = [line for line in text.split("\n") if line.strip()]
    lines = [cells for line in filled[: above_footer(filled)] if (cells := re.findall(r'[^\s,;|"]+', line))]
    if len(text) == _OPENING and len(lines) <= 3:
        return len(re.findall("[,;\t ]", text)) > 100 and not text.lstrip().startswith(("{", "[", "<"))
    if len(text) == _OPENING and all(cells[0].startswith("#") for cells in lines):
        return True
    numeric = [3 * sum(map(is_number, cells[:50])) >= len(cells[:50]) for cells in lines]
    return (
        sum(numeric[-20:]) > len(numeric[-20:]) / 2
        or numeric[-2:] == [True, True]
        or (numeric[-1:] == [True] and len(lines[-1]) > 2 and all(map(is_number, lines[-1][-3:])))
    )


def read(source: Source) -> list[Cube]:
    table = TextTable(source)
    cubes = _Layout(table).read()
    return [noted(cube, *sorted(table.notes), header=table.entries) for cube in cubes]


class _Layout:
    """Works out which way a table runs: a spectrum a column, a spectrum a row, or a band a row."""

    def __init__(self, table: TextTable) -> None:
        self.table, self.source = table, table.source
        width = table.sample.shape[1]
        self.numeric = [i for i in range(width) if i not in table.labels]
        self.titles = [self._respelled(title) for title in _titles(table.headers, width)]
        self.roles = [role(title) for title in self.titles]
        coordinates = header.labspec_coordinates(table.entries)
        if not any(self.titles[: len(coordinates)]) and width > len(coordinates) + 2:
            self.titles[: len(coordinates)] = coordinates
            self.roles[: len(coordinates)] = map(role, coordinates)
        for column, title in enumerate(self.titles):
            if self.roles[column] in ("x", "y", "z"):
                self.titles[column] = _with_length_unit(title, table, column)

    def read(self) -> list[Cube]:
        if not self.numeric:
            raise NotSpectra(
                f"{self.source}: there is no column of numbers in this text. Is it the right file?"
            )
        for column in self.table.labels:
            if self.roles[column] in ("x", "y", "z", "intensity") or (
                self.roles[column] == "axis" and len(self.numeric) < 4
            ):
                raise self.source.error(
                    f"the column '{self.titles[column]}' holds text, not numbers. Correct it."
                )
        axes, values = self._with_role("axis"), self._with_role("intensity")
        if len(axes) == 1 and (long := self._named_long(axes[0])) is not None:
            return long
        if axes:
            return by_column(self.table, axes)
        if len(self.numeric) == 1:
            return self._one_column()
        if (wide := self._titled_rows()) is not None:
            return wide
        if len(self.numeric) == 2:
            return by_column(self.table, [self.numeric[int(values == self.numeric[:1])]])
        return self._untitled()

    def _respelled(self, title: str) -> str:
        """With a decimal point and no thousands separator, if it is a number with or without a unit."""
        digits, unit = re.split(r"(?=\s*(?:cm|nm|1/cm)|$)", title, maxsplit=1, flags=re.IGNORECASE)
        number = self.table.dialect.number(digits) if is_number(digits) else None
        return title if number is None else f"{number!r}{unit}"

    def _with_role(self, wanted: str) -> list[int]:
        return [i for i in self.numeric if self.roles[i] == wanted]

    def _named_long(self, axis: int) -> list[Cube] | None:
        """One cube for each column of intensities, if other columns tell spectra apart."""
        sample = self.table.sample
        kinds = [len(np.unique(column)) for column in sample.T] if sample.shape[1] < 100 else []
        # A column that differs in every row numbers the rows; one that varies within a spectrum is a note.
        runs_once = is_axis(sample[:, axis])
        possible = [
            i
            for i, count in enumerate(kinds)
            if i != axis and count < len(sample) and self.roles[i] != "intensity"
        ]
        named = [
            i
            for i in range(len(kinds))
            if self.roles[i] in ("x", "y", "z") or (i in possible and self.roles[i] in ("series", "sample"))
        ]
        values = self._with_role("intensity")
        keys = named or [
            i for i in possible if (i in self.table.labels or values) and (kinds[i] == 1 or not runs_once)
        ]
        values = values or [i for i in self.numeric if i != axis and i not in keys and self.roles[i] is None]
        if not keys or not values or (len(values) > 1 and not any(self.roles[i] in ("x", "y") for i in keys)):
            return None
        values = self.table.measured({i: self.titles[i] for i in values})
        keys += [i for i, each in enumerate(self.roles) if each == "group" and i not in keys]
        return [
            cube
            for i in values
            for cube in self._long(keys, axis, i, self.titles[i] if len(values) > 1 else "")
        ]

    def _long(self, keys: list[int], axis: int, intensity: int, part: str = "") -> list[Cube]:
        found = gather(self.table, keys, axis, intensity)
        row = noted(as_row(found.spectra, self.source.name(part)), *found.notes)
        cubes = []
        for cube in (parts := arranged(row, found.keys, keys, self.titles, self.table.labels)):
            # Samples in one table may each have an axis of their own.
            used = ~np.isnan(cube.data).all(axis=(0, 1)) if len(parts) > 1 else np.ones(len(found.axis), bool)
            own = cube if used.all() else replace(cube, data=cube.data[:, :, used])
            cubes.append(self.table.with_axis(own, found.axis[used], self.table.label(axis)))
        return cubes

    def _titled_rows(self) -> list[Cube] | None:
        """One spectrum a row, under titles that give the axis."""
        bands, axis, around = band_titles(self.titles)
        others = [i for i in self.numeric if i not in bands]
        if len(bands) < 2 or len(bands) < len(others) - 3 or len(np.unique(axis)) < 0.75 * len(axis):
            return None
        first = self.numeric[0]
        names_spectra = counts_bands(axis) or (around and spectral_unit(around) is None)
        column = self.table.sample[:, first]
        has_coordinates = sum(self.roles[i] in ("x", "y", "z", "series") for i in others) > (
            self.roles[first] == "x"
        )
        if names_spectra and not has_coordinates and is_axis(column) and not counts_bands(column):
            return None
        if text := [i for i in bands if i in self.table.labels]:
            raise self.source.error(f"column {text[0] + 1} holds text where intensities belong. Correct it.")
        if gaps := [i for i in others if bands[0] < i < bands[-1] and self.roles[i] is None]:
            raise self.source.error(
                f"column {gaps[0] + 1} has '{self.titles[gaps[0]]}' for a wavenumber. Correct it."
            )
        # "band_600.5" is a wavenumber, but "band_17, band_18" are not.
        unit = around if spectral_unit(around) != "band" or (np.diff(axis) == 1).all() else ""
        corner = " ".join(title for title in self.titles if role(title) == "axis")
        return self._by_row(self.table.read(), bands, axis, f"{unit} {corner}".strip())

    def _by_row(self, rows: Array, bands: list[int], axis: Array | None, label: str) -> list[Cube]:
        others = sorted(set(range(rows.shape[1])) - set(bands))
        for column, names in self.table.labels.items():
            present = {int(code): names[int(code)] for code in np.unique(rows[:, column])}
            if len(kept := self.table.measured(present)) < len(present):
                rows = rows[np.isin(rows[:, column], kept)]
        adjacent = bands[-1] - bands[0] + 1 == len(bands)
        spectra = rows[:, bands[0] : bands[-1] + 1] if adjacent else rows[:, bands]
        row = as_row(spectra, self.source.name())
        cubes = arranged(row, rows[:, others], others, self.titles, self.table.labels)
        return [self.table.with_axis(cube, axis, label) for cube in cubes]

    def _untitled(self) -> list[Cube]:
        sample, numeric = self.table.sample, self.numeric
        first_row, first_column = sample[0, numeric], sample[:, numeric[0]]
        row_is_axis = len(sample) > 1 and is_axis(first_row) and not any(self.titles)
        if self.table.labels and len(numeric) < 4 and len(sample) < 4:
            raise NotSpectra(f"{self.source}: this small table holds no spectra. Is it the right file?")
        if axes := paired_axes(sample, numeric):
            message = "every second column was taken as the axis of the one after it."
            return [noted(cube, message) for cube in by_column(self.table, axes)]
        if row_is_axis and self.table.labels:
            return self._under_axis_row()
        if is_axis(first_column) and row_is_axis:
            return self._either_way(first_row, first_column)
        if is_axis(first_column):
            return by_column(self.table, numeric[:1])
        repeats = len(np.unique(sample[:, numeric[:-2]], axis=0)) <= len(sample) / 2
        if len(numeric) <= 5 and repeats:
            if not any(each in ("x", "y", "z", "series") for each in self.roles):
                self.titles = [""] * len(self.titles)
            return self._long(numeric[:-2], numeric[-2], numeric[-1])
        if row_is_axis:
            return self._under_axis_row()
        if any(each in ("x", "y") for each in self.roles):
            bands = [i for i in numeric if self.roles[i] in (None, "intensity")]
            if bands:
                return self._by_row(self.table.read(), bands, None, "")
        if any(self.titles):
            raise self.source.error(
                "no column or header row is a spectral axis. Title the axis column 'wavenumber', or put "
                "the wavenumbers in the header row."
            )
        rows = self.table.read()
        if (told := self._told_axis()) is not None:
            spectra = rows[:, numeric].T if told.index == 0 else rows[:, numeric]
            return [told.recorded(as_row(spectra, self.source.name()))]
        message = (
            "the table has no axis and no header; each row was taken as one spectrum. If each column is one, "
            "say so (--spectral-axis 0)."
        )
        return [noted(cube, message, band_axis_known=False) for cube in self._by_row(rows, numeric, None, "")]

    def _told_axis(self) -> BandAxis | None:
        """Axis 0 runs down the table, and axis 1 across it."""
        if self.source.hints.spectral_axis is None:
            return None
        return choose_bands(self.source, self.table.sample, ["", ""])

    def _either_way(self, first_row: Array, first_column: Array) -> list[Cube]:
        """Both could be the axis. A real one is long, and has steps that are alike."""

        def unevenness(values: Array) -> float:
            steps = np.abs(np.diff(values[np.isfinite(values)]))
            return float(steps.max() / np.median(steps)) if len(steps) > 3 else np.inf

        told = self._told_axis()
        by_row = told.index == 1 if told else unevenness(first_row) < unevenness(first_column)
        cubes = self._under_axis_row() if by_row else by_column(self.table, self.numeric[:1])
        if told:
            return [told.recorded(cube) for cube in cubes]
        if len(first_row) < 5:
            return cubes
        message = f"the table has no header; its first {'row' if by_row else 'column'} was taken as the axis."
        return [
            noted(cube, f"{message} If it is not, give --spectral-axis {int(not by_row)}.") for cube in cubes
        ]

    def _under_axis_row(self) -> list[Cube]:
        rows = self.table.read()
        corner = " ".join(names[int(rows[0, i])] for i, names in self.table.labels.items())
        for i, names in self.table.labels.items():
            self.titles[i] = names[int(rows[0, i])]
        # A numeric matrix has zeros or NaN above its coordinates, where a table has empty cells.
        first = rows[0, self.numeric]
        fillers = int(np.argmax(np.nan_to_num(first[:4]) != 0))
        if fillers == 1 and first[0] == 0 and len(first) > 2 and abs(first[1]) < 3 * abs(first[2] - first[1]):
            fillers = 0
        return self._by_row(rows[1:], self.numeric[fillers:], first[fillers:], corner)

    def _one_column(self) -> list[Cube]:
        if self.table.labels:
            raise NotSpectra(
                f"{self.source}: only one column holds numbers. A spectrum needs an axis and intensities."
            )
        values = self.table.read()[:, self.numeric[0]]
        return [as_row(values[np.newaxis], self.source.name())]


def _with_length_unit(title: str, table: TextTable, column: int) -> str:
    """A coordinate's unit may stand in its title, in another header row, or above the table."""
    said = [re.split(r"[\s_.,/(\[]+", title.rstrip(")]._"))[-1], *(row[column] for row in table.headers)]
    units = [each.strip("()[] ") for each in (*said, header.length_unit(table.entries))]
    # Orange flags a column with m, and no stage travels a metre.
    fits_metres = not (np.abs(table.sample[:, column]) >= 1).any()
    unit = next((each for each in units if micrometres(each) and (each != "m" or fits_metres)), None)
    return title if unit in (None, units[0]) or role(f"{title} ({unit})") is None else f"{title} ({unit})"


def _titles(headers: list[list[str]], width: int) -> list[str]:
    """Of several header rows, the one that says most about the columns."""

    def meaning(row: list[str]) -> int:
        return len({role(title) for title in row[:50]} - {None}) + 3 * (len(band_titles(row[:50])[0]) > 2)

    return list(max(headers, key=meaning)) if headers else [""] * width
