"""Opening a file or folder of any format."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..core.cube import Cube
from ..core.errors import QhiuError
from ..core.progress import Progress, Reporter
from ..core.words import counted, listed
from .completing import Wavenumbers, complete
from .formats import format_of
from .formats.source import NotSpectra, Source, explained, visible_entries
from .formats.text import decoding
from .formats.units import noted

_KNOWN = "WiRE, WITec, LabSpec, SPC, ENVI, TIFF, NumPy, HDF5, Zarr, MATLAB, JCAMP-DX or a table of numbers"


def read(
    path: str | os.PathLike[str],
    *,
    wavenumbers: Wavenumbers | None = None,
    shape: Sequence[int] | None = None,
    laser: float | None = None,
    progress: Progress | None = None,
) -> list[Cube]:
    """Read every map in a file or folder. The format is recognised by content.

    Parameters
    ----------
    path : str or Path
    wavenumbers, shape, laser : optional
        Fill in what the file lacks, as in `complete`.
    progress : callable, optional
        Is given a `Step` now and then, and may raise `Cancelled`.

    Returns
    -------
    list of Cube
        A line is (1, n, band), a single spectrum (1, 1, band). Without an axis, a cube's `wavenumbers` is
        None; without a shape, its `metadata["shape_known"]` is False. What was assumed is in its `warnings`.

    Raises
    ------
    QhiuError
        If the file is missing, damaged or holds no spectra, or what is filled in does not fit it.
    """
    source = Source(Path(path).expanduser().absolute(), Reporter(progress, f"Reading {Path(path).name}"))
    source.reporter.tell(0)
    with explained(source):
        if not source.path.exists():
            raise QhiuError(f"{path}: there is no such file or folder. Check the name.")
        cubes = _read(source)
    cubes = [complete(cube, wavenumbers=wavenumbers, shape=shape, laser=laser) for cube in _distinct(cubes)]
    source.reporter.tell(1)
    return cubes


def can_read(path: str | os.PathLike[str]) -> bool:
    """Say whether a file or folder looks like one for `read`, judged quickly by its content.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    bool
        False too for a path that is missing.

    Raises
    ------
    Nothing
        A file that cannot be opened is not readable.

    Examples
    --------
    >>> can_read("no such file.wdf")
    False
    """
    path = Path(path)
    try:
        return _is_recognised(path) or (path.is_dir() and any(map(_is_recognised, visible_entries(path))))
    except OSError:
        return False


def _read(source: Source) -> list[Cube]:
    found = format_of(source)
    if found is None and source.path.is_dir():
        return _read_folder(source)
    if found is None:
        if not source.head.strip():
            raise source.error("the file is empty. Export or copy it again.")
        if decoding.opening(source):
            raise source.error("there is no table of numbers in this text. Is it the right file, and whole?")
        raise source.error(f"its content is in no known format. Export the data as {_KNOWN}.")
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


def _is_recognised(path: Path) -> bool:
    try:
        with explained(path):
            return format_of(Source(path)) is not None
    except QhiuError:
        return False


def _read_folder(source: Source) -> list[Cube]:
    """Every measurement in a folder. One that is made of several files is read once."""
    entries = [entry for entry in visible_entries(source.path) if _is_recognised(entry)]
    cubes: list[Cube] = []
    used: set[Path] = set()
    reason = f"It needs files of {_KNOWN}."
    for i, entry in enumerate(entries):
        if entry in used:
            continue
        try:
            found = _read(Source(entry, source.reporter.part(i / len(entries), (i + 1) / len(entries))))
        except NotSpectra as error:
            reason = str(error)
            continue
        # A lone column of numbers among measurements is their axis, not one more of them.
        if (
            found[0].shape[:2] != (1, 1)
            or found[0].wavenumbers is not None
            or found[0].wavelengths is not None
        ):
            used.update([entry], *(cube.metadata.get("files", ()) for cube in found))
            cubes += found
    if not cubes:
        raise source.error(f"this folder holds no readable file. {reason}")
    if skipped := [entry.name for entry in visible_entries(source.path) if entry not in used]:
        unread = counted(len(skipped), f"entry of {source} holds", f"entries of {source} hold")
        cubes[0] = noted(cubes[0], f"{unread} no readable spectra: {listed(skipped, 5)}.")
    return cubes


def _distinct(cubes: list[Cube]) -> list[Cube]:
    counts, taken, renamed = Counter(cube.name for cube in cubes), {cube.name for cube in cubes}, []
    numbers: Counter[str] = Counter()
    for cube in cubes:
        name = cube.name
        while counts[cube.name] > 1 and name in taken:
            numbers[cube.name] += 1
            name = f"{cube.name} ({numbers[cube.name]})"
        taken.add(name)
        renamed.append(replace(cube, name=name))
    return renamed
