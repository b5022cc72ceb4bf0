"""Text tables, long or wide: Renishaw, WITec and LabSpec exports, RRUFF, and any CSV."""

import re

import numpy as np

from ....core.arrays import Array
from ....core.cube import Cube
from .. import limits
from ..geometry import listed, on_grid
from ..source import Source
from ..units import counts_bands, noted, spectral_unit, with_axis
from . import decoding, header
from .arranging import arranged
from .columns import band_titles, is_axis, role
from .dialect import is_number
from .long import gather
from .table import Table

DESCRIPTION = "text file"
_OPENING = 2**15
_PIXEL_LABEL = re.compile(r"\((\d{1,9})/(\d{1,9})\)\s*$")


def recognises(source: Source) -> bool:
    """Whether the text, after any header, runs into lines that are mostly numbers."""
    text = decoding.opening(source, _OPENING)
    lines = [cells for line in text.split("\n") if (cells := re.findall(r'[^\s,;|"]+', line))]
    if len(text) == _OPENING and len(lines) <= 3:
        return len(re.findall("[,;\t ]", text)) > 100 and not text.lstrip().startswith(("{", "[", "<"))
    numeric = [3 * sum(map(is_number, cells[:50])) >= len(cells[:50]) for cells in lines]
    return (
        sum(numeric[-20:]) > len(numeric[-20:]) / 2
        or numeric[-2:] == [True, True]
        or (numeric[-1:] == [True] and len(lines[-1]) > 2 and all(map(is_number, lines[-1][-3:])))
    )


def read(source: Source) -> list[Cube]:
    return read_table(Table(source))


def read_table(table: Table) -> list[Cube]:
    """Work out which way the table runs, and read it."""
    cubes = _Layout(table).read()
    entries = header.entries(table.preamble)
    return [noted(cube, *table.notes, header=entries) for cube in cubes]


class _Layout:
    def __init__(self, table: Table) -> None:
        self.table, self.source = table, table.source
        width = table.sample.shape[1]
        self.numeric = [i for i in range(width) if i not in table.labels]
        self.titles = _titles(table.headers, width)
        self.roles = [role(title) for title in self.titles]
        self.entries = header.entries(table.preamble)
        coordinates = header.labspec_coordinates(self.entries)
        if not any(self.titles[: len(coordinates)]) and width > len(coordinates) + 2:
            self.titles[: len(coordinates)] = coordinates
            self.roles[: len(coordinates)] = map(role, coordinates)

    def read(self) -> list[Cube]:
        if not self.numeric:
            raise self.source.error("there is no column of numbers in this text. Is it the right file?")
        axes, values = self._with_role("axis"), self._with_role("intensity")
        keys = [i for i, each in enumerate(self.roles) if each in ("x", "y", "z", "series", "sample")]
        if len(axes) == 1 and (long := self._named_long(axes[0], values, keys)) is not None:
            return long
        if axes:
            return self._by_column(axes)
        if len(self.numeric) == 1:
            return self._one_column()
        if (wide := self._titled_rows()) is not None:
            return wide
        if len(self.numeric) == 2:
            return self._by_column([self.numeric[int(values == self.numeric[:1])]])
        return self._untitled()

    def _with_role(self, wanted: str) -> list[int]:
        return [i for i in self.numeric if self.roles[i] == wanted]

    def _axis(self, cube: Cube, values: Array | None, label: str) -> Cube:
        unit = header.axis_unit(self.entries) or spectral_unit(label)
        if unit is None and "rruffid" in self.entries:
            unit = "cm-1"
        return with_axis(cube, values, unit, header.laser(self.entries))

    def _label(self, column: int) -> str:
        return " ".join(row[column] for row in self.table.headers).strip()

    def _named_long(self, axis: int, values: list[int], keys: list[int]) -> list[Cube] | None:
        others = [i for i in self.numeric if i != axis and i not in keys]
        values = values or others
        if len(values) != 1:
            return None
        keys = keys or list(self.table.labels)
        if not keys and not is_axis(self.table.sample[:, axis]):
            keys = [i for i in others if i not in values]
        keys += [i for i, each in enumerate(self.roles) if each == "group" and keys and i not in keys]
        return self._long(keys, axis, values[0]) if keys else None

    def _long(self, keys: list[int], axis: int, intensity: int) -> list[Cube]:
        found = gather(self.table, keys, axis, intensity)
        row = noted(listed(found.spectra, self.source.name()), *found.notes)
        cubes = arranged(row, found.keys, keys, self.titles, self.table.labels)
        return [self._axis(cube, found.axis, self._label(axis)) for cube in cubes]

    def _titled_rows(self) -> list[Cube] | None:
        """One spectrum a row, under titles that give the axis."""
        bands, axis, around = band_titles(self.titles)
        others = [i for i in self.numeric if i not in bands]
        if len(bands) < 2 or len(bands) < len(others) - 3:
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
        # "band_600.5" is a wavenumber, but "band_17, band_18" are not.
        unit = around if spectral_unit(around) != "band" or (np.diff(axis) == 1).all() else ""
        corner = " ".join(title for title in self.titles if role(title) == "axis")
        return self._by_row(self.table.read(), bands, axis, f"{unit} {corner}".strip())

    def _by_row(self, rows: Array, bands: list[int], axis: Array | None, label: str) -> list[Cube]:
        others = sorted(set(range(rows.shape[1])) - set(bands))
        adjacent = bands[-1] - bands[0] + 1 == len(bands)
        spectra = rows[:, bands[0] : bands[-1] + 1] if adjacent else rows[:, bands]
        row = listed(spectra, self.source.name())
        cubes = arranged(row, rows[:, others], others, self.titles, self.table.labels)
        return [self._axis(cube, axis, label) for cube in cubes]

    def _untitled(self) -> list[Cube]:
        sample, numeric = self.table.sample, self.numeric
        first_row, first_column = sample[0, numeric], sample[:, numeric[0]]
        row_is_axis = len(sample) > 1 and is_axis(first_row) and not any(self.titles)
        if row_is_axis and self.table.labels:
            return self._under_axis_row()
        if is_axis(first_column) and not (row_is_axis and len(numeric) > 4 * len(sample)):
            return self._by_column(numeric[:1])
        repeats = len(np.unique(sample[:, numeric[:-2]], axis=0)) <= len(sample) / 2
        if len(numeric) <= 5 and repeats:
            return self._long(numeric[:-2], *numeric[-2:])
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
        cubes = self._by_row(self.table.read(), numeric, None, "")
        message = "the table has no axis and no header; each row was taken as one spectrum."
        return [noted(cube, message, band_axis_known=False) for cube in cubes]

    def _under_axis_row(self) -> list[Cube]:
        rows = self.table.read()
        corner = " ".join(names[int(rows[0, i])] for i, names in self.table.labels.items())
        for i, names in self.table.labels.items():
            self.titles[i] = names[int(rows[0, i])]
        return self._by_row(rows[1:], self.numeric, rows[0, self.numeric], corner)

    def _one_column(self) -> list[Cube]:
        values = self.table.read()[:, self.numeric[0]]
        return [listed(values[np.newaxis], self.source.name())]

    def _by_column(self, axes: list[int]) -> list[Cube]:
        """One spectrum a column, each on the nearest axis column to its left."""
        rows = self.table.read()
        if len(axes) == 2 and axes[1] == axes[0] + 1:
            # A spectrometer's export gives the axis twice, in nm and as shift.
            best = max(axes, key=lambda i: spectral_unit(self._label(i)) == "cm-1")
            groups = {best: [i for i in self.numeric if i not in axes]}
        else:
            ends = [*axes[1:], rows.shape[1]]
            groups = {a: [i for i in self.numeric if a < i < end] for a, end in zip(axes, ends, strict=True)}
            before = [i for i in self.numeric if i < axes[0] and not counts_bands(rows[:, i])]
            groups[axes[0]] = before + groups[axes[0]]
        cubes = [
            self._columns(rows, axis, columns, len(groups) > 1) for axis, columns in groups.items() if columns
        ]
        if not cubes:
            raise self.source.error("it holds an axis but no intensities. Give it as --wavenumbers.")
        return cubes

    def _columns(self, rows: Array, axis: int, columns: list[int], is_part: bool) -> Cube:
        usable = np.isfinite(rows[:, axis])
        spectra = rows.T[np.ix_(columns, usable)]
        names = [self.table.headers[0][i] if self.table.headers else "" for i in columns]
        if len(columns) == 1 and not is_part:
            names = [self.entries.get("names") or names[0]]
        cube = listed(spectra, self.source.name(names[0] if is_part else ""))
        if np.isfinite(rows[~usable][:, columns]).any():
            cube = noted(cube, f"{(~usable).sum()} rows have no wavenumber, and were left out.")
        pixels = [_PIXEL_LABEL.search(name) for name in names]
        if all(pixels):
            cube = self._by_pixel_labels(cube, np.array([pixel.groups() for pixel in pixels if pixel], int))
        else:
            cube = noted(cube, spectrum_names=names)
        return self._axis(cube, rows[usable, axis], self._label(axis))

    def _by_pixel_labels(self, row: Cube, places: Array) -> Cube:
        """WITec ends each title with (x/y)."""
        x, y = (places - places.min(axis=0)).T
        shape = int(y.max()) + 1, int(x.max()) + 1
        if len(np.unique(places, axis=0)) < len(places) or shape[0] * shape[1] > 20 * len(places):
            return noted(row, "the (x/y) labels of its columns do not form one map, so they were not used.")
        limits.check_loaded((*shape, row.shape[2]), 8, self.source)
        index = np.full(shape, -1)
        index[y, x] = np.arange(len(places))
        return on_grid(row, index)


def _titles(headers: list[list[str]], width: int) -> list[str]:
    """Of several header rows, the one that says most about the columns."""

    def meaning(row: list[str]) -> int:
        return len({role(title) for title in row[:50]} - {None}) + 3 * (len(band_titles(row[:50])[0]) > 2)

    return list(max(headers, key=meaning)) if headers else [""] * width
