"""What becomes of each file in a result's folder when a result is saved over it."""

import json
import os
import re
import shutil
from collections.abc import Iterator
from enum import Enum, auto
from pathlib import Path
from typing import Any

import numpy as np

from ...core import QhiuError, Result
from ...core.words import listed
from .findings import OUTDATED, Aspect, free_shelf, is_of_sweep, lost_sections, rests_on
from .layout import SAMPLE_FOLDERS, SUMMARY, SWEEP, is_result, sha256
from .load import load_result

KEPT = "kept"
_SHELF = re.compile(f"({KEPT}|{OUTDATED})_*")


class Fate(Enum):
    REPLACED = auto()
    STAYS = auto()
    IN_THE_WAY = auto()
    SAYS_MORE = auto()
    OUTDATED = auto()


_WHY_KEPT = {
    Fate.IN_THE_WAY: "{path} was added or changed by hand. It is now in {shelf}.",
    Fate.SAYS_MORE: "{path} holds findings that the new report lacks. It is now in {shelf}.",
}


def carry_over(folder: Path, draft: Path, result: Result, summary: dict[str, Any]) -> list[str]:
    """Bring into the draft all that must not go with the earlier result, and say what had to move.

    Files of ours that stay are added to the `summary`. The originals are untouched until the swap.
    """
    earlier = _Earlier(folder, draft, result, summary)
    fates = {name: earlier.fate(name) for name in earlier.entries(folder)}
    for name in (name for name, fate in fates.items() if fate is Fate.STAYS):
        _carry(folder / name, draft / name)
        summary["files"] |= earlier.checksums(name)
    shelves = {shelf: free_shelf(draft, shelf) for shelf in (KEPT, OUTDATED)}
    notes = []
    for name, fate in fates.items():
        if fate in _WHY_KEPT:
            _carry(folder / name, draft / shelves[KEPT] / name)
            notes.append(_WHY_KEPT[fate].format(path=folder / name, shelf=folder / shelves[KEPT]))
    if outdated := [name for name, fate in fates.items() if fate is Fate.OUTDATED]:
        for name in outdated:
            _carry(folder / name, draft / shelves[OUTDATED] / name)
        notes.append(
            f"Moved to {folder / shelves[OUTDATED]}, as no longer true of this result: {listed(outdated)}."
        )
    return notes


class _Earlier:
    """The result that is being replaced, beside the draft of the new one."""

    def __init__(self, folder: Path, draft: Path, result: Result, summary: dict[str, Any]) -> None:
        self.folder, self.draft = folder, draft
        self.written: dict[str, str] = {}
        self.unrelated, self.changed = True, Aspect.EVERYTHING
        try:
            old = json.loads((folder / SUMMARY).read_bytes())
            self.written = {**old["files"]}
            if old.keys() <= summary.keys():  # or someone has added to it
                self.written[SUMMARY] = sha256(folder / SUMMARY)
            self.unrelated = old["relative_error"] != summary["relative_error"]
            if not self.unrelated:
                self.changed = _changed_arrays(folder, result) | _changes(old, summary)
        except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            pass  # a damaged summary vouches for nothing more

    def entries(self, inside: Path) -> Iterator[Path]:
        """Yield the files, and the folders that go as one: empty ones, shelves and whole results."""
        for path in sorted(inside.iterdir()):
            name = path.relative_to(self.folder)
            if path.is_symlink() or not path.is_dir() or _SHELF.fullmatch(path.name) or is_result(path):
                yield name
            elif any(path.iterdir()):
                yield from self.entries(path)
            elif not self.checksums(name) and not (self.draft / name).is_dir():
                yield name

    def checksums(self, name: Path) -> dict[str, str]:
        """Return the checksums of what the earlier save wrote under this name."""
        key = name.as_posix()
        return {file: sha for file, sha in self.written.items() if file == key or file.startswith(f"{key}/")}

    def fate(self, name: Path) -> Fate:
        path, new = self.folder / name, self.draft / name
        basis = rests_on(path) | (Aspect.NUMBERS if self.checksums(name) else Aspect.NOTHING)
        stale = bool(basis & self.changed)
        swept_anew = bool(basis) and is_of_sweep(name) and (self.draft / SWEEP).exists()
        taken = name == Path(SUMMARY) or os.path.lexists(new)
        taken = taken or any((self.draft / parent).is_file() for parent in name.parents)
        if not self._is_as_written(name):
            if taken:
                return Fate.IN_THE_WAY
        elif self.unrelated or swept_anew or name.parts[0] in SAMPLE_FOLDERS:
            return Fate.REPLACED
        elif taken:
            return Fate.SAYS_MORE if lost_sections(path, new) else Fate.REPLACED
        return Fate.OUTDATED if stale or swept_anew else Fate.STAYS

    def _is_as_written(self, name: Path) -> bool:
        path, written = self.folder / name, self.checksums(name)
        if not written or path.is_symlink():
            return False
        files = [file for file in path.rglob("*") if not file.is_dir()] if path.is_dir() else [path]
        return all(
            file.is_file() and written.get(file.relative_to(self.folder).as_posix()) == sha256(file)
            for file in files
        )


def _changed_arrays(folder: Path, result: Result) -> Aspect:
    try:
        old = load_result(folder)
    except QhiuError:  # saving again is how a damaged result is mended, and its error was the same
        return Aspect.NOTHING
    if not _same(*([one.wavenumbers, one.spectra, *one.maps] for one in (old, result))):
        return Aspect.EVERYTHING
    return Aspect.NOTHING if _same(old.tissue or [], result.tissue or []) else Aspect.GROUPS


def _same(before: list[Any], after: list[Any]) -> bool:
    return len(before) == len(after) and all(
        np.array_equal(a, b, equal_nan=True) for a, b in zip(before, after, strict=True)
    )


def _changes(old: dict[str, Any], new: dict[str, Any]) -> Aspect:
    def told(summary: dict[str, Any]) -> dict[Aspect, object]:
        return {
            Aspect.NAMES: [entry["name"] for entry in (*summary["components"], *summary["inputs"])],
            Aspect.GROUPS: [
                *((entry["group"], entry.get("subject")) for entry in summary["inputs"]),
                *summary.get("not_tissue", ()),
            ],
            # Settings that were added since are no change.
            Aspect.RECORD: [summary["warnings"], *map(summary["settings"].get, old["settings"])],
        }

    changed, now = Aspect.NOTHING, told(new)
    for aspect, then in told(old).items():
        if then != now[aspect]:
            changed |= aspect
    return changed


def _carry(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.is_symlink():
        target.symlink_to(source.readlink())
    elif source.is_dir():
        target.mkdir()
        for entry in source.iterdir():
            _carry(entry, target / entry.name)
    else:
        try:
            target.hardlink_to(source)
        except OSError:  # not every file system has links
            shutil.copy2(source, target)
