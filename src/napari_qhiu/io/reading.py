"""Opening a file or folder of any format."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..core.cube import Cube
from ..core.errors import QhiuError
from ..core.progress import Progress, Reporter
from .completing import Wavenumbers, hints_from, with_likely_grid
from .folders import Haul, holds_measurement, read_file, read_folder, refuse
from .formats import format_of
from .formats.source import Hints, Source, explained
from .naming import distinctly_named
from .sheet_rows import described, from_options


def read(
    path: str | os.PathLike[str],
    *,
    wavenumbers: Wavenumbers | None = None,
    shape: Sequence[int] | None = None,
    laser: float | None = None,
    spectral_axis: int | str | None = None,
    order: str | None = None,
    swap_xy: bool = False,
    axis_unit: str | None = None,
    recursive: bool = False,
    progress: Progress | None = None,
) -> list[Cube]:
    """Read every map in a file or folder. The format is recognised by content.

    Parameters
    ----------
    path : str or Path
    wavenumbers, shape, laser : optional
        Fill in what the file lacks, as in `complete`.
    spectral_axis : int or str, optional
        Which axis of a stack or an array is the bands: its number from 0, or its name, such as "t".
    order : {"rows", "columns", "snake"}, optional
        How the spectra fill the shape.
    swap_xy : bool
        Exchange x and y. `shape` is that of the map which is returned.
    axis_unit : {"cm-1", "nm", "um", "eV", "meV"}, optional
        The unit of the file's axis, or of `wavenumbers`. It overrules the file.
    recursive : bool
        Read subfolders too. Otherwise they are read only where a folder has no measurement of its own.
        Saved results in them are passed over.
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
        It names every such file of a folder.
    """
    reporter = Reporter(progress, f"Reading {Path(path).name}")
    values = from_options(
        wavenumbers=wavenumbers,
        shape=shape,
        laser=laser,
        spectral_axis=spectral_axis,
        order=order,
        swap_xy=swap_xy,
        axis_unit=axis_unit,
    )
    haul = gathered(Path(path), reporter.part(0, 0.8), recursive, hints_from(values))
    cubes = []
    for index, cube in enumerate(distinctly_named(haul.cubes)):
        reporter.part(0.8, 1).tell(index / len(haul.cubes))
        try:
            cubes.append(with_likely_grid(described(cube, values)))
        except QhiuError as error:
            haul.faults.append(str(error))
    refuse(haul.faults)
    reporter.tell(1)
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
        return holds_measurement(path)
    except OSError:
        return False


def gathered(path: Path, reporter: Reporter, recursive: bool, hints: Hints) -> Haul:
    """Read a file or folder as it is. What is wrong is returned, not raised, so that all can be named."""
    source = Source(path.expanduser().absolute(), reporter, hints=hints)
    reporter.tell(0)
    try:
        with explained(source):
            if not source.path.exists():
                raise QhiuError(f"{path}: there is no such file or folder. Check the name.")
            if source.path.is_dir() and format_of(source) is None:
                return read_folder(source, recursive)
            return Haul(read_file(source))
    except QhiuError as error:
        return Haul(faults=[str(error)])
