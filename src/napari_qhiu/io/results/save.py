"""Putting a result in its place without losing anything that was there."""

import os
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ...core import QhiuError, Result
from ...core.errors import announce
from ...core.progress import Progress, Reporter
from ..atomic import new_folder, recover, while_writing
from .layout import is_result, sha256
from .replacing import carry_over
from .write import write_result, write_summary

# What a file manager leaves in a folder that its user sees as empty.
_CLUTTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def save_result(
    result: Result,
    folder: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    extras: Mapping[str, str | bytes] | None = None,
    progress: Progress | None = None,
) -> Path:
    """Save a result as a folder, whole or not at all.

    Parameters
    ----------
    result : Result
    folder : str or Path
        New or empty. Missing parents are made.
    overwrite : bool
        Replace an earlier result. Files that you added to its folder or changed there are kept, and so
        are its sweep, report and findings while they are true of `result`. A `QhiuWarning` names what
        had to be moved. A folder that is not a result is never replaced.
    extras : mapping of file name to text or bytes, optional
        Further files for the folder, such as "report.html" or "figures/spectra.svg".
    progress : callable, optional
        Is given a `Step` now and then, and may raise `Cancelled`.

    Returns
    -------
    Path
        The folder.

    Raises
    ------
    QhiuError
        If the folder is taken or cannot be written, or an extra's name is taken or leads outside it.
    """
    folder = Path(folder).expanduser()
    check_destination(folder, overwrite=overwrite)
    reporter = Reporter(progress, "Saving")
    result = _with_checksums(result, reporter.part(0, 0.5))
    with new_folder(folder) as draft:
        summary = write_result(result, draft, extras or {}, reporter.part(0.5, 1))
        check_destination(folder, overwrite=overwrite)  # another run may have finished meanwhile
        notes = carry_over(folder, draft, result, summary) if folder.exists() else []
        write_summary(summary, draft)
    announce(notes)
    return folder


def check_destination(folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Raise the error that `save_result` would raise for this folder, so that no work is done in vain."""
    folder = Path(folder).expanduser()
    with while_writing(folder):
        recover(folder)
        target = folder.resolve()
        if target.exists():
            _check_replaceable(folder, overwrite)
        parent = next(parent for parent in target.parents if parent.exists())
        if not parent.is_dir():
            raise QhiuError(
                f"{folder}: {parent} is a file, so it cannot hold a folder. Choose another place."
            )
        tempfile.TemporaryFile(dir=parent).close()


def _check_replaceable(folder: Path, overwrite: bool) -> None:
    inside = f"Name a new folder, such as {folder / 'result'}."
    if not folder.is_dir():
        raise QhiuError(f"{folder} is a file, but a result is a folder. Choose another name.")
    if is_result(folder):
        if not overwrite:
            raise QhiuError(
                f"{folder} already holds a result. Choose another folder, or replace it (--overwrite)."
            )
    elif any(entry.name not in _CLUTTER for entry in folder.iterdir()):
        raise QhiuError(f"{folder} is not empty and is not a result, so it is never replaced. {inside}")
    if Path.cwd().is_relative_to(folder.resolve()) or os.path.ismount(folder.resolve()):
        raise QhiuError(
            f"{folder} is the current folder, holds it or is a drive, so it cannot be replaced. {inside}"
        )


def _with_checksums(result: Result, reporter: Reporter) -> Result:
    sources = {sample.source for sample in result.samples if sample.source and not sample.checksum}
    checksums: dict[Path | None, str | None] = {}
    for source in sources:
        try:
            checksums[source] = sha256(Path(source), lambda: reporter.tell(len(checksums) / len(sources)))
        except OSError:
            note = f"{source} could no longer be read when the result was saved, so it has no checksum."
            if note not in result.warnings:
                result = replace(result, warnings=[*result.warnings, note])
    samples = [replace(s, checksum=s.checksum or checksums.get(s.source)) for s in result.samples]
    return replace(result, samples=samples)
