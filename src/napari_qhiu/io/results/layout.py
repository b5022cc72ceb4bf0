"""What the files of a result are called, and how a result is recognised."""

import hashlib
import os
import re
import sys
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path

FORMAT = "napari-qhiu result"
FORMAT_VERSION = 2
SUMMARY = "summary.json"
SPECTRA = "spectra.csv"
SAMPLES = "samples.csv"
DIAGNOSTICS = "diagnostics.npz"
SAMPLE_FOLDERS = ("maps", "residuals", "spikes", "tissue", "points")
ANNOTATIONS = "annotations"
DATA = "data"  # of samples that came from no file
SWEEP = "sweep.json"
SWEPT = "counts"  # the folder with the result of each count

_UNSAFE = re.compile(r'[<>:"/\\|?*]')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)
_MAX_STEM_BYTES = 100


def result_folder(path: str | os.PathLike[str]) -> Path:
    """Return the folder of a result that is named by its folder or by its summary."""
    path = Path(path).expanduser()
    return path.parent if path.name == SUMMARY and not path.is_dir() else path


def is_result(path: str | os.PathLike[str]) -> bool:
    """Say whether a path is a saved result. A damaged one counts.

    Parameters
    ----------
    path : str or Path
        A folder, or its summary.json.

    Returns
    -------
    bool

    Raises
    ------
    Nothing
        What cannot be opened is no result.

    Examples
    --------
    >>> is_result("no such folder")
    False
    """
    try:
        folder = result_folder(path)
        if (folder / DIAGNOSTICS).is_file() and (folder / SPECTRA).is_file():
            return True
        with (folder / SUMMARY).open("rb") as file:
            return f'"{FORMAT}"'.encode() in file.read(1 << 20)
    except OSError:
        return False


def file_stems(names: Iterable[str]) -> list[str]:
    """Return for each name a file name of its own, without a suffix, that is safe on every system.

    Examples
    --------
    >>> file_stems(["../up", "Aorta", "aorta", "CON"])
    ['_up', 'Aorta', 'aorta-2', '_CON']
    """
    stems: dict[str, str] = {}
    for name in names:
        stem = base = _safe_stem(name)
        copy = 1
        while stem.casefold() in stems:
            copy += 1
            stem = f"{base}-{copy}"
        stems[stem.casefold()] = stem
    return list(stems.values())


def _safe_stem(name: str) -> str:
    text = _UNSAFE.sub("_", unicodedata.normalize("NFC", name))
    text = "".join(letter if letter.isprintable() else "_" for letter in text)
    encoding = sys.getfilesystemencoding()
    text = text.encode(encoding, "replace")[:_MAX_STEM_BYTES].decode(encoding, "ignore")
    text = text.replace("?", "_").strip(". ") or "sample"
    return f"_{text}" if _WINDOWS_DEVICE.match(text) else text


def sha256(path: Path, on_chunk: Callable[[], object] = lambda: None) -> str:
    """Return the SHA-256 of a file, or of a folder's relative file names and their own SHA-256s."""
    digest = hashlib.sha256()
    if path.is_dir():
        files = {file.relative_to(path).as_posix(): file for file in path.rglob("*") if file.is_file()}
        for name in sorted(files):
            digest.update(f"{sha256(files[name], on_chunk)}  {name}\n".encode(errors="backslashreplace"))
    else:
        with path.open("rb") as file:
            while chunk := file.read(1 << 24):
                digest.update(chunk)
                on_chunk()
    return digest.hexdigest()
