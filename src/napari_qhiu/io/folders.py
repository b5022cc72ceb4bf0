"""Finding the measurements among everything else that a folder holds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..core.cube import Cube
from ..core.errors import QhiuError
from ..core.progress import Reporter
from ..core.words import counted, listed
from .formats import KNOWN, format_of
from .formats.source import Hints, NotSpectra, Source, explained, visible_entries
from .formats.text import decoding
from .formats.text.columns import is_axis
from .pixel_files import joined
from .results.layout import SWEEP, is_result
from .sheet_cells import is_sheet

_CLUTTER = re.compile(r"thumbs\.db|desktop\.ini|__macosx|@eadir|~\$.*", re.IGNORECASE)
_PICTURES = re.compile(r"_?(thumb|thumbnail|preview|photo|picture|screenshot)s?", re.IGNORECASE)
# Nothing but a measurement is called so. One that is not recognised is damaged, not a stray.
_MEASURED = re.compile(r"\.(wdf|wi[pd]|l6[ms]|ng[cs]|ptir|hspy|spc|mat|np[yz]|h5|hdf5|jdx)", re.IGNORECASE)


@dataclass
class Haul:
    """What was read, and what was not."""

    cubes: list[Cube] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    strays: list[Path] = field(default_factory=list)
    unopened: list[Path] = field(default_factory=list)
    """Subfolders that hold measurements too."""
    reason: str = f"It needs files of {KNOWN}."
    visited: set[Path] = field(default_factory=set)
    hints: Hints = field(default_factory=Hints)


def refuse(faults: list[str]) -> None:
    """Raise one error that names every fault, so that they can be mended in one go."""
    faults = list(dict.fromkeys(faults))
    if len(faults) > 1:
        each = " ".join(f"({number}) {fault}" for number, fault in enumerate(faults, 1))
        raise QhiuError(f"{len(faults)} things must be put right. {each}")
    if faults:
        raise QhiuError(faults[0])


def read_file(source: Source) -> list[Cube]:
    """Read a file, or a folder that is one measurement."""
    found = format_of(source)
    if found is None:
        if not source.head.strip():
            raise source.error("the file is empty. Export or copy it again.")
        if decoding.opening(source):
            raise source.error("there is no table of numbers in this text. Is it the right file, and whole?")
        raise source.error(f"its content is in no known format. Export the data as {KNOWN}.")
    try:
        with explained(source, found.DESCRIPTION):
            cubes = found.read(source)
    except QhiuError as error:
        if str(error).startswith(str(source)):
            raise
        # The message is about a cube or a companion file, and must also say what was opened.
        raise type(error)(f"{source}: {str(error).removeprefix(f'{source.stem}: ')}") from error
    if not cubes:
        raise source.error(f"this {found.DESCRIPTION} holds no spectra. Is it the right file?")
    return [
        replace(cube, source=cube.source or source.path, metadata={"shape_known": True, **cube.metadata})
        for cube in cubes
    ]


def is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not _is_recognised(path)


def holds_measurement(path: Path) -> bool:
    return any(_is_recognised(one) and not is_sheet(one) for one in measurements_under(path))


def measurements_under(path: Path, visited: set[Path] | None = None) -> Iterator[Path]:
    """Yield whatever may be a measurement, at any depth, without reading it."""
    visited = set() if visited is None else visited
    if not is_plain_folder(path):
        yield path
    elif path.resolve() not in visited:
        visited.add(path.resolve())
        for entry in _entries(path):
            yield from measurements_under(entry, visited)


def read_folder(source: Source, recursive: bool) -> Haul:
    """Read every measurement in a folder. One that is made of several files is read once."""
    haul, root = Haul(hints=source.hints), source.path
    _gather(root, root, source.reporter, recursive, haul)
    if not haul.cubes:
        haul.faults = haul.faults or [f"{source}: this folder holds no readable file. {haul.reason}"]
        return haul
    notes = []
    if haul.unopened:
        names = listed((path.relative_to(root).as_posix() for path in haul.unopened), 5)
        notes.append(
            f"{source} has measurements of its own, so its subfolders were not read ({names}). "
            "Ask for them (--recursive), or open them too."
        )
    if haul.strays:
        names = listed((path.relative_to(root).as_posix() for path in haul.strays), 5)
        unread = counted(len(haul.strays), f"entry of {source} holds", f"entries of {source} hold")
        notes.append(f"{unread} no readable spectra: {names}.")
    haul.cubes[0] = replace(haul.cubes[0], warnings=(*haul.cubes[0].warnings, *notes))
    return haul


def _is_recognised(path: Path) -> bool:
    try:
        with explained(path):
            return format_of(Source(path)) is not None
    except QhiuError:
        return False


def _entries(folder: Path) -> list[Path]:
    entries = [entry for entry in visible_entries(folder) if not _CLUTTER.fullmatch(entry.name)]
    return [one for one in entries if not (one.is_dir() and (is_result(one) or (one / SWEEP).is_file()))]


def _gather(folder: Path, root: Path, reporter: Reporter, recursive: bool, haul: Haul) -> None:
    if folder.resolve() in haul.visited:  # a link may lead back
        return
    haul.visited.add(folder.resolve())
    try:
        with explained(folder.relative_to(root.parent).as_posix(), "folder"):
            entries = _entries(folder)
    except QhiuError as error:
        haul.faults.append(str(error))
        return
    pictures = [one for one in entries if one.is_dir() and _PICTURES.fullmatch(one.name) and len(entries) > 1]
    inner = [one for one in entries if one not in pictures and is_plain_folder(one)]
    own = [one for one in entries if one not in pictures and one not in inner]
    share = len(own) / max(len(own) + len(inner), 1)
    cubes = _read_entries(own, root, reporter.part(0, share), haul)
    haul.cubes += cubes and joined(Source(folder, hints=haul.hints), cubes)
    haul.strays += pictures
    for i, entry in enumerate(inner):
        if recursive or not cubes:
            part = reporter.part(share, 1).part(i / len(inner), (i + 1) / len(inner))
            _gather(entry, root, part, recursive, haul)
        else:
            (haul.unopened if holds_measurement(entry) else haul.strays).append(entry)


def _read_entries(entries: list[Path], root: Path, reporter: Reporter, haul: Haul) -> list[Cube]:
    cubes: list[Cube] = []
    used: set[Path] = set()
    bare: dict[Path, list[Cube]] = {}
    for i, entry in enumerate(entries):
        source = Source(entry, reporter.part(i / len(entries), (i + 1) / len(entries)), hints=haul.hints)
        source.reporter.tell(0)
        if entry in used or is_sheet(entry):
            continue
        if not _MEASURED.fullmatch(entry.suffix) and not _is_recognised(entry):
            continue
        try:
            with explained(source):
                found = read_file(source)
        except NotSpectra as error:
            haul.reason = str(error)
            continue
        except QhiuError as error:
            haul.faults.append(entry.relative_to(root).as_posix().removesuffix(entry.name) + str(error))
            continue
        first = found[0]
        if first.shape[:2] != (1, 1) or first.wavenumbers is not None or first.wavelengths is not None:
            used.update([entry], *(cube.metadata.get("files", ()) for cube in found))
            cubes += found
        elif not is_axis(np.asarray(first.data[0, 0], float)):
            bare[entry] = found
    # A lone column of numbers among measurements is their axis or a note, not one more of them.
    if len(bare) > max(len(cubes), 1):
        used.update(bare)
        cubes += [cube for found in bare.values() for cube in found]
    haul.strays += [entry for entry in entries if entry not in used]
    return cubes
