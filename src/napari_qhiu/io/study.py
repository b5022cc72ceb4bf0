"""Opening a study: files, folders and a sample table, all checked before any work starts."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..core.cube import Cube
from ..core.errors import QhiuError
from ..core.prepare.duplicates import duplicates
from ..core.progress import Progress, Reporter
from ..core.words import counted, listed
from .completing import hints_from, with_likely_grid
from .folders import refuse
from .formats.notes import has_shape, noted, with_given
from .naming import distinctly_named, proposed
from .reading import gathered
from .sheet_cells import MAP
from .sheet_matching import StudyTable
from .sheet_rows import Values, described


def open_study(
    paths: Sequence[Path],
    sheet: Path | None = None,
    *,
    defaults: Values | None = None,
    recursive: bool = False,
    progress: Progress | None = None,
) -> list[Cube]:
    """Return the samples in `paths`, or those that a sheet lists. One error names all that is wrong.

    `defaults` fill the cells that the rows leave blank.
    """
    reporter = Reporter(progress, "Reading")
    paths = [path.expanduser() for path in paths]
    table = None if sheet is None else StudyTable(sheet, paths)
    faults = table.faults if table else []
    files = table.files_to_read() if table and table.names_files else paths
    if not files and not faults:
        raise QhiuError("There is nothing to read. Name files or a folder, or a sheet with the column file.")
    rows = {row["file"].resolve(): row for row in table.rows.values() if "file" in row} if table else {}
    told = {path: (defaults or {}) | rows.get(path.resolve(), {}) for path in files}
    cubes = _read_all(files, told, recursive, reporter.part(0, 0.6), faults)
    pairs = table.matched(cubes) if table else [(cube, None) for cube in cubes]
    samples = []
    for index, (cube, line) in enumerate(pairs):
        reporter.part(0.6, 1).tell(index / len(pairs))
        row = table.rows[line] if table and line else {}
        try:
            samples.append(with_likely_grid(described(cube, (defaults or {}) | row)))
        except QhiuError as error:
            faults.append(f"{table.name}: row {line}: {error}" if table and line else str(error))
    refuse(faults)
    return warned(samples, *(table.notes if table else ()))


def warned(cubes: list[Cube], *notes: str) -> list[Cube]:
    """Warnings about a whole study travel with its first sample."""
    return [replace(cubes[0], warnings=(*cubes[0].warnings, *notes)), *cubes[1:]]


def without_duplicates(cubes: list[Cube]) -> list[Cube]:
    """Of samples that hold the same data, keep the one that says most, or else has the shortest name."""

    def lacks(index: int) -> tuple[object, ...]:
        cube, told = cubes[index], cubes[index].metadata
        missing = not told.get("group"), not has_shape(cube), cube.pixel_size is None
        return *missing, len(cube.name)

    ranked = sorted(range(len(cubes)), key=lacks)
    copies = {ranked[a]: cubes[ranked[b]] for a, b in duplicates([cubes[i] for i in ranked]).items()}
    notes = []
    for index, kept in copies.items():
        name, groups = cubes[index].name, [cube.metadata.get("group") for cube in (cubes[index], kept)]
        notes.append(
            f"{name}: it is a duplicate of {kept.name!r}, and was left out so as not to count twice."
        )
        if all(groups) and groups[0] != groups[1]:
            notes[-1] += (
                f" It was in the group {groups[0]}, but its data now count for {groups[1]}. Is that right?"
            )
    # What the first sample carried for the whole study must not go with it.
    general = [
        text for i in copies for text in cubes[i].warnings if not text.startswith(f"{cubes[i].name}: ")
    ]
    return warned([cube for index, cube in enumerate(cubes) if index not in copies], *general, *notes)


def grouped_by_folder(cubes: list[Cube]) -> list[Cube]:
    """Take groups and subjects from the folders' names, with a warning, if their pattern is plain."""
    files = [cube.source for cube in cubes if cube.source and not cube.metadata.get("group")]
    proposal = proposed(files) if len(files) == len(cubes) else None
    if proposal is None or not proposal.plain:
        return cubes
    told = []
    for group, count in Counter(group for group, _ in proposal.labels).items():
        subjects = {subject for own, subject in proposal.labels if own == group and subject}
        whose = f" of {counted(len(subjects), 'subject')}" if subjects else ""
        told.append(f"{group} ({counted(count, 'map')}{whose})")
    what = "Groups and subjects" if proposal.labels[0][1] else "Groups"
    note = (
        f"{what} were taken from the names of the folders: {listed(told)}. If that is wrong, correct the "
        "sample table, which is saved as samples.csv, and use that (--samples)."
    )
    pairs = zip(cubes, proposal.labels, strict=True)
    return warned([noted(cube, group=group, subject=subject) for cube, (group, subject) in pairs], note)


def numbered(cubes: list[Cube]) -> list[Cube]:
    """Record which of its file's maps each is, where there are several."""
    counts, numbers = Counter(cube.source for cube in cubes), Counter[Path | None]()
    found = []
    for cube in cubes:
        numbers[cube.source] += 1
        found.append(with_given(cube, **{MAP: numbers[cube.source]}) if counts[cube.source] > 1 else cube)
    return found


def _read_all(
    paths: Sequence[Path], told: Mapping[Path, Values], recursive: bool, reporter: Reporter, faults: list[str]
) -> list[Cube]:
    cubes: list[Cube] = []
    companions: set[Path] = set()
    named: set[Path] = set()
    names = Counter(path.name for path in set(paths))
    for index, path in enumerate(paths):
        # *.txt names all three files of a WITec export, and each of them opens the same map.
        if path.resolve() in companions - named:
            continue
        part = reporter.part(index / len(paths), (index + 1) / len(paths))
        haul = gathered(path, part, recursive, hints_from(told[path]))
        folder = f"{path.parent.name}/" * (names[path.name] > 1 and path.exists())
        faults += [folder + fault for fault in haul.faults]
        named.add(path.resolve())
        companions.update(
            Path(file).resolve() for one in haul.cubes for file in one.metadata.get("files", ())
        )
        cubes += numbered(haul.cubes)
    return distinctly_named(cubes)
