"""Matching each row of a sample sheet to its file, and then to its map."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ..core.cube import Cube
from ..core.errors import QhiuError
from ..core.result import Sample
from ..core.words import listed
from .folders import holds_measurement, is_plain_folder, measurements_under
from .formats.notes import given
from .sheet_cells import MAP, Spellings, ends_in, key_of, path_key, read_cells
from .sheet_groups import samples_named
from .sheet_rows import Values, parsed


class StudyTable:
    """A sheet's rows by their number, with their files found. `faults` names each bad row."""

    def __init__(self, path: Path, inputs: Sequence[Path]) -> None:
        sheet = read_cells(path)
        self.name, self.faults = str(sheet.source), sheet.faults
        self.inputs = inputs = [one.absolute() for one in inputs]
        self.rows: dict[int, Values] = {}
        self.names_files = any(cells.get("file") for cells in sheet.rows.values())
        self.present = {
            file: _path_within(file, one)
            for one in inputs
            if one.exists()
            for file in measurements_under(one)
        }
        self.inside = {one.resolve() for file in self.present for one in (file, file.parent)}
        folders = [one if one.is_dir() else one.parent for one in inputs]
        self.bases = list(dict.fromkeys([*folders, sheet.source.path.absolute().parent]))
        self.mentioned: set[Path] = set()
        spellings = Spellings(sheet.source)
        self.notes = spellings.notes
        for line, cells in sheet.rows.items():
            values, faults = parsed(cells, sheet.units)
            values |= spellings.labels(cells)
            for fault in faults:
                self._fault(line, fault)
            try:
                self.rows[line] = self._located(values)
            except QhiuError as error:
                self._fault(line, str(error))
        if not sheet.rows and not self.faults:
            raise sheet.source.error("there are no rows under its titles. Give it a row a map.")

    def files_to_read(self) -> list[Path]:
        """Return the sheet's files that lie within the inputs, and the files that were named themselves."""
        named = [one for one in self.inputs if one in self.present or not one.exists()]
        if self.inputs:
            outside = [line for line, row in self.rows.items() if row["file"].resolve() not in self.inside]
            if outside and len(outside) == len(self.rows):
                self.faults.append(f"{self.name}: none of its files is in {listed(self.inputs, 3)}.")
            elif outside:
                self.notes.append(f"{self.name}: not among the inputs, and ignored: rows {listed(outside)}.")
            self.rows = {line: row for line, row in self.rows.items() if line not in outside}
        return list(
            {one.resolve(): one for one in [*(row["file"] for row in self.rows.values()), *named]}.values()
        )

    def matched(self, cubes: Sequence[Cube]) -> list[tuple[Cube, int | None]]:
        """Return the samples, each with the number of its row."""
        by_file = defaultdict(list)
        for cube in cubes:
            files = [cube.source, *cube.metadata.get("files", ())]
            for file in {Path(file).resolve() for file in files if file}:
                by_file[file].append(cube)
        samples = {Sample(cube.name, source=cube.source): cube for cube in cubes}
        lines: dict[Cube, int] = {}
        for line, row in self.rows.items():
            try:
                if self.names_files:
                    meant = _maps_meant(by_file[row["file"].resolve()], row)
                else:
                    meant = [samples[one] for one in samples_named(row["sample"], list(samples))]
                    if not meant:
                        known = listed(cube.name for cube in cubes)
                        raise QhiuError(f"no sample is called {row['sample']!r}. They are: {known}.")
                    del row["sample"]
            except QhiuError as error:
                self._fault(line, str(error))
                continue
            if len(meant) > 1:
                row.pop("sample", None)
            for cube in meant:
                self._take(cube, line, lines)
        listed_files = {cube.source for cube in lines}
        rest = [cube for cube in cubes if cube not in lines]
        rest = [cube for cube in rest if not (self.names_files and cube.source in listed_files)]
        if rest:
            self.notes.append(f"{self.name} has no row for {listed(cube.name for cube in rest)}.")
        self._check_names({cube: lines.get(cube) for cube in [*lines, *rest]})
        if not self.names_files:
            return [(cube, lines.get(cube)) for cube in cubes]
        read = {file for file, found in by_file.items() if found} | self.mentioned
        if left := [
            file.name for file in self.present if file.resolve() not in read and holds_measurement(file)
        ]:
            self.notes.append(f"{self.name} has no row for these files, which were left out: {listed(left)}.")
        return [*lines.items(), *((cube, None) for cube in rest)]

    def _take(self, cube: Cube, line: int, lines: dict[Cube, int]) -> None:
        first = lines.setdefault(cube, line)
        one, other = ({**self.rows[each], "file": None, "sample": None} for each in (first, line))
        if one != other:
            self._fault(line, f"{cube.name} is in row {first} too, which says otherwise. Keep one of them.")
        elif first != line:
            self.notes.append(f"{cube.name}: row {line} of {self.name} is a duplicate, and was left out.")

    def _check_names(self, lines: dict[Cube, int | None]) -> None:
        taken: dict[str, int | None] = {}
        for cube, line in sorted(lines.items(), key=lambda pair: pair[1] or 0):
            name = self.rows[line].get("sample", cube.name) if line else cube.name
            if line and taken.get(name, line) != line:
                self._fault(line, f"another sample is called {name!r} too. Give each a name of its own.")
            taken[name] = line

    def _fault(self, line: int, text: str) -> None:
        self.faults.append(f"{self.name}: row {line}: {text}")

    def _located(self, values: Values) -> Values:
        needed = "file" if self.names_files else "sample"
        if needed not in values:
            raise QhiuError(f"it names no {needed}. Fill that in, or remove the row.")
        if "spectral axis" in values and not self.names_files:
            raise QhiuError("a spectral axis decides what the samples are, so it needs the column file.")
        if self.names_files:
            values["file"] = self._file(values["file"])
            # With a grid, it is one map that was saved as a file a pixel.
            if is_plain_folder(values["file"]) and not {"rows", "columns"} <= values.keys():
                raise QhiuError(f"{values['file'].name} is a folder. Give each of its maps a row.")
        if "wavenumbers" in values:
            beside = [values["file"].parent] if self.names_files else []
            for axis in _existing(values["wavenumbers"], [*beside, *self.bases])[:1]:
                values["wavenumbers"] = axis
                self.mentioned.add(axis.resolve())
        return values

    def _file(self, cell: str) -> Path:
        """A study may have been moved since its sheet was written, so the end of a path is enough."""
        existing = _existing(cell, self.bases)
        found = {path.resolve(): path for path in existing if path.resolve() in self.inside}
        if not found:
            tail = path_key(cell)
            found = {
                file: file
                for file, within in self.present.items()
                if ends_in(file, tail) or tail.endswith(within)
            }
            if len(found) == 1 and existing:
                self.notes.append(f"{self.name}: its rows were applied to the inputs of the same names.")
        if len(found) > 1:
            raise QhiuError(f"{cell!r} could be any of {listed(found, 3)}. Give its folder too.")
        if not found and not existing:
            raise QhiuError(f"there is no file {cell!r} in {listed(self.bases, 3)}. Check the name.")
        return next(iter(found.values())) if found else existing[0]


def _path_within(file: Path, given: Path) -> str:
    """A file that was named itself is known by its folder too."""
    return key_of(f"/{file.relative_to(file.parent.parent if file == given else given).as_posix()}")


def _existing(cell: str, bases: Sequence[Path]) -> list[Path]:
    paths = (base / name for name in {cell, cell.replace("\\", "/")} for base in bases)
    return [Path(os.path.normpath(path)) for path in paths if os.path.exists(path)]  # noqa: PTH110 (any text)


def _maps_meant(cubes: list[Cube], row: Values) -> list[Cube]:
    if MAP in row and cubes:
        if meant := [cube for cube in cubes if given(cube).get(MAP, 1) == row[MAP]]:
            return meant
        raise QhiuError(f"{row['file'].name} has no map {row[MAP]}. Correct the map number.")
    return [cube for cube in cubes if cube.name == row.get("sample")] or cubes
