"""Libraries of reference spectra: the user's own files, or RamanBioLib."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from ..core.cube import Spectrum
from ..core.errors import QhiuError
from ..core.progress import Progress, Reporter
from ..core.words import counted
from .download import fetch, github_url
from .formats.source import Source, explained, visible_entries
from .formats.text.decoding import opening
from .reading import can_read
from .spectra import read_spectra

RAMANBIOLIB_URL = github_url(
    "mteranm/ramanbiolib", "e7a375b99aa4626bd80c1dfc2000fac47e99f7b7", "ramanbiolib/db/raman_spectra_db.csv"
)
RAMANBIOLIB_SHA256 = "c827afcf8586cbeb19b122a860bea8c1b7071b6ad4a27ac99e4305b67df90622"
RAMANBIOLIB_CREDIT = (
    "Reference spectra from RamanBioLib (Terán, Ruiz, Loza-Alvarez, Masip and Merino, Chemometrics and "
    "Intelligent Laboratory Systems 264, 105476, 2025), digitised from published figures and available "
    "under the Open Database License (ODbL)."
)
_COLUMNS = ("component", "wavenumbers", "intensity")


@dataclass(frozen=True, eq=False)
class Library:
    """Reference spectra, whom to credit for them, and what was assumed or left out while reading."""

    spectra: list[Spectrum]
    credits: list[str]
    warnings: list[str]


def download_ramanbiolib(*, progress: Progress | None = None) -> Path:
    """Fetch RamanBioLib's spectra (7 MB), which are downloaded once and then kept.

    Parameters
    ----------
    progress : callable, optional
        Is given a `Step` now and then, and may raise `Cancelled`.

    Returns
    -------
    Path
        The file, for `read_library`.

    Raises
    ------
    QhiuError
        If the download fails, or is not the expected file.
    """
    return fetch(RAMANBIOLIB_URL, RAMANBIOLIB_SHA256, "raman_spectra_db.csv", progress=progress)


def read_library(
    paths: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    laser: float | None = None,
    progress: Progress | None = None,
) -> Library:
    """Read reference spectra, for `core.identify`.

    Parameters
    ----------
    paths : str or Path, or a list of them
        Files of spectra, folders of them with their subfolders, or RamanBioLib's CSV.
    laser : float, optional
        In nm. Converts an axis in nm where the file names no laser line.
    progress : callable, optional
        Is given a `Step` now and then, and may raise `Cancelled`.

    Returns
    -------
    Library
        With `spectra`, `credits` and `warnings`. A file in a folder that holds no spectrum is left out
        with a warning.

    Raises
    ------
    QhiuError
        If a path is missing, a file that was named cannot be read, or there is no spectrum at all.
    """
    given = [Path(path).expanduser() for path in ([paths] if isinstance(paths, str | PathLike) else paths)]
    for path in given:
        if not path.exists():
            raise QhiuError(f"{path}: there is no such file or folder. Check the library's name.")
    files = list(dict.fromkeys(file for path in given for file in _files(path)))
    reporter = Reporter(progress, "Reading the library")
    spectra, credits, skipped = [], [], []
    for index, file in enumerate(files):
        reporter.tell(index / len(files))
        try:
            spectra += read_spectra(file, laser=laser)
            if _is_ramanbiolib(file):
                credits = [RAMANBIOLIB_CREDIT]
        except QhiuError as error:
            if file in given:
                raise
            skipped.append(f"Left out of the library: {error}")
    if not spectra:
        names = ", ".join(map(str, given))
        way_out = skipped[0] if skipped else "Give files with two columns, wavenumber and intensity."
        raise QhiuError(f"{names}: the library holds no spectra. {way_out}")
    assumed = list(dict.fromkeys(text for spectrum in spectra for text in spectrum.warnings))
    return Library(spectra, credits, _first_few(skipped) + _first_few(assumed))


def _files(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    with explained(path):
        entries = visible_entries(path)
    for entry in entries:
        # A link to a folder may lead in a circle.
        if entry.is_dir() and entry.is_symlink():
            yield from [entry] * can_read(entry)
        else:
            yield from _files(entry)


def _first_few(messages: list[str]) -> list[str]:
    first, rest = messages[:8], messages[8:]
    return first + [f"The library gave {counted(len(rest), 'more such warning')}."] * bool(rest)


def _is_ramanbiolib(path: Path) -> bool:
    with explained(path.name):
        header = opening(Source(path), 200).partition("\n")[0]
    return set(_COLUMNS) <= {cell.strip('" ') for cell in header.split(",")}
