"""Finding a saved result's data again: where they were, moved along with it, or in a folder that is named."""

import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain
from pathlib import Path, PurePosixPath

from ..core.cube import Cube
from ..core.errors import QhiuError
from ..core.progress import Progress, Reporter
from ..core.result import Result, Sample
from .completing import hints_from
from .folders import refuse
from .formats.source import Hints
from .naming import distinctly_named
from .reading import gathered
from .results.layout import DATA, file_stems, result_folder, sha256
from .sheet_cells import MAP
from .sheet_rows import Values, described, saved_rows
from .study import numbered


@dataclass(frozen=True)
class FoundData:
    cubes: dict[int, Cube] = field(default_factory=dict)
    """By the sample's index in the result."""
    missing: dict[int, str] = field(default_factory=dict)
    """Why each of the others was not found."""


def data_files(result: Result) -> list[str]:
    """Return where in a result's folder each sample's data lie, if they had no file of their own."""
    return [f"{DATA}/{stem}.ome.tif" for stem in file_stems(sample.name for sample in result.samples)]


def find_data(
    result: Result,
    folder: Path,
    *,
    samples: Collection[int] | None = None,
    within: Path | None = None,
    progress: Progress | None = None,
) -> FoundData:
    """Read the samples of the result saved in `folder` as they were read for it.

    Only a file with the saved checksum is taken. In the folder `within`, it may have any name.
    """
    folder, found = result_folder(folder).absolute(), FoundData()
    checksum, read = cache(sha256), cache(_maps_in)
    below = sorted(within.rglob("*")) if within else []
    rows, copies, reporter = saved_rows(result), data_files(result), Reporter(progress, "Finding the data")
    wanted = range(len(rows)) if samples is None else samples
    for done, index in enumerate(wanted):
        reporter.tell(done / len(wanted))
        sample, row = result.samples[index], rows[index]
        try:
            if sample.source is None and (folder / copies[index]).is_file():
                file = folder / copies[index]
                row = {key: row.get(key) for key in ("sample", "group", "subject")}
            else:
                file = _file_of(sample, folder, below, checksum)
            row = _with_axis_found(row, file, folder)
            cube = _described(read(file, hints_from(row)), row, sample, file)
            if cube.shape[:2] != result.maps[index].shape[:2]:
                raise QhiuError(f"{file.name} does not have the shape of its map.")
            # A copy in the result's folder is not the file that the sample came from.
            found.cubes[index] = cube if sample.source else replace(cube, source=None)
        except (QhiuError, OSError) as error:
            found.missing[index] = str(error)
    return found


def _file_of(sample: Sample, folder: Path, below: list[Path], checksum: Callable[[Path], str]) -> Path:
    if sample.source is None:
        raise QhiuError("it was not read from a file.")
    source, changed = Path(sample.source), None
    name = _parts(source)[-1]
    named = [path for path in below if path.name == name]
    if sample.checksum is None:  # nothing would tell another file of that name from it
        candidates = iter([source, *named[: len(named) == 1]])
    else:
        renamed = (path for path in below if path.suffix == source.suffix)
        candidates = chain(_moved(source, folder), named, renamed)
    for path in filter(os.path.exists, candidates):
        if sample.checksum is None or checksum(path) == sample.checksum:
            return path
        changed = changed or (path if path.name == name else None)
    raise QhiuError(f"{changed} is not the file that was analysed." if changed else f"{source} is not there.")


def _moved(source: Path, folder: Path) -> Iterator[Path]:
    """If both have moved together, the end of the old path leads on from a folder above the result."""
    parts = _parts(source)
    yield source
    for above in (folder, *folder.parents):
        yield from (above.joinpath(*parts[start:]) for start in range(len(parts)))


def _parts(source: Path) -> tuple[str, ...]:
    return PurePosixPath(source.as_posix().lstrip("/")).parts


def _maps_in(file: Path, hints: Hints) -> list[Cube]:
    haul = gathered(file, Reporter(), False, hints)
    refuse(haul.faults)
    return distinctly_named(numbered(haul.cubes))


def _with_axis_found(row: Values, file: Path, folder: Path) -> Values:
    """Return the cells that are not blank. A file of wavenumbers may have moved too."""
    row = {key: value for key, value in row.items() if value}
    if "wavenumbers" in row:
        axis = Path(row["wavenumbers"])
        beside = chain(_moved(axis, folder), _moved(axis, file.parent))
        row["wavenumbers"] = next(filter(os.path.isfile, beside), row["wavenumbers"])
    return row


def _described(cubes: list[Cube], row: Values, sample: Sample, file: Path) -> Cube:
    alike = [cube for cube in cubes if cube.name == sample.name] or cubes
    if MAP in row and row[MAP] <= len(cubes):
        alike = [cubes[row[MAP] - 1]]
    if len(alike) > 1:
        raise QhiuError(f"{file.name} holds several maps, and none of this name.")
    if alike[0].shape[:2] == (row.get("rows"), row.get("columns")) and "order" not in row:
        row = {key: value for key, value in row.items() if key not in ("rows", "columns")}
    return described(alike[0], row)
