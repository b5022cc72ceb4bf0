"""Reading reference spectra."""

from os import PathLike

import numpy as np

from ..core.arrays import Array
from ..core.cube import Cube, Spectrum
from ..core.errors import QhiuError
from ..core.words import counted
from .completing import without_grid
from .formats.notes import noted
from .formats.source import Source
from .formats.text import decoding
from .formats.text.columns import role
from .reading import read
from .tables import unescape_cell

_MOST_SPECTRA = 20_000


def read_spectra(path: str | PathLike[str], *, laser: float | None = None) -> list[Spectrum]:
    """Read the named spectra in a file or folder. Maps are passed over.

    Parameters
    ----------
    path : str or Path
        In any format that `read` opens.
    laser : float, optional
        In nm. Converts an axis in nm where the file names no laser line.

    Returns
    -------
    list of Spectrum

    Raises
    ------
    QhiuError
        If the file cannot be read, holds only maps, or has no axis in cm-1.
    """
    cubes = [without_grid(cube) for cube in read(path, laser=laser)]
    lists = [cube for cube in cubes if cube.shape[0] == 1 and cube.shape[1] <= _MOST_SPECTRA]
    if not lists:
        rows, columns, _ = cubes[0].shape
        raise QhiuError(
            f"{cubes[0].name}: this is a map of {rows} by {columns} pixels, not a reference spectrum. "
            "Export one spectrum, such as the mean of a region, and give that."
        )
    return [spectrum for cube in lists for spectrum in _spectra(cube)]


def _spectra(cube: Cube) -> list[Spectrum]:
    if cube.wavenumbers is None and cube.wavelengths is None:
        raise QhiuError(
            f"{cube.name}: there is no wavenumber axis. Save the spectrum as two columns, "
            "wavenumber and intensity."
        )
    rows = np.asarray(cube.data[0], float)
    names = cube.metadata.get("spectrum_names") or [""] * len(rows)
    if cube.source and not "".join(names).isascii() and decoding.is_legacy(Source(cube.source)):
        cube = noted(cube, "its names were read as Windows-1252. If they look wrong, save the file as UTF-8.")
    spectra = []
    for number, (row, name) in enumerate(zip(rows, names, strict=True), 1):
        # A title such as "Intensity" says less than the file's name.
        if not name or role(name) == "y" or (role(name) in ("intensity", "sample") and len(rows) == 1):
            name = cube.name if len(rows) == 1 else f"{cube.name} {number}"
        if np.isfinite(row).any():
            spectra.append(_spectrum(cube, row, unescape_cell(name)))
    if not spectra:
        raise QhiuError(f"{cube.name}: every intensity is missing or NaN. Export the spectrum again.")
    return spectra


def _spectrum(cube: Cube, intensity: Array, name: str) -> Spectrum:
    """Spectra that share a table need not share its range, so empty ends are dropped without a word."""
    present = np.flatnonzero(np.isfinite(intensity))
    gaps = present[-1] - present[0] + 1 - len(present)
    note = f"{name}: {counted(gaps, 'missing value was', 'missing values were')} left out."
    warnings = cube.warnings + (note,) * bool(gaps)
    return Spectrum(intensity[present], cube.axis[present], name, source=cube.source, warnings=warnings)
