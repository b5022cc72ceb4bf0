"""Recognises the reports, figures and tables that tell of a result, so that none outlives it."""

import os
import re
from collections.abc import Mapping
from enum import Flag, auto
from pathlib import Path

from ...core.errors import announce
from ...core.words import listed
from ..atomic import while_writing
from ..tables import write_file
from .layout import SWEEP, SWEPT, is_result

OUTDATED = "outdated"


class Aspect(Flag):
    """What may differ between two results, and what a finding rests on."""

    NOTHING = 0
    NUMBERS = auto()
    NAMES = auto()
    GROUPS = auto()
    """The groups, the subjects and what counts as tissue."""
    RECORD = auto()
    """The settings and the warnings."""
    EVERYTHING = NUMBERS | NAMES | GROUPS | RECORD


_NAMED = Aspect.NUMBERS | Aspect.NAMES
_GROUPED = _NAMED | Aspect.GROUPS
# A name alone would not do: groups.csv may be the user's sample sheet. So each has its first line.
_SWEEP_FILES = {
    SWEEP: r'\{\s*"format_version": \d+,\s*"suggested"',
    "sweep.csv": "components,relative error,",
    "sweep_links.csv": "from count,from component,",
}
_FILES = {
    **{name: (start, Aspect.NUMBERS) for name, start in _SWEEP_FILES.items()},
    "matches.csv": ("component,rank,reference,", _NAMED),
    "mixtures.csv": ("component,reference,ratio,", _NAMED),
    "samples.csv": ("sample,group,region,pixels,", _GROUPED),
    "groups.csv": ("component,region,group,", _GROUPED),
    "fold_changes.csv": ("component,within,numerator,", _GROUPED),
    "colocalisation.csv": ("component,", _GROUPED),
    "colocalisation_by_sample.csv": ("component,other component,", _GROUPED),
    "density.csv": (r".*,pixels\r?\n", _GROUPED),
}
_FIGURE = re.compile(
    r"((component|mixture|fold-changes)-\d+|concentrations|colocalisation|sweep|svd-adc|backgrounds"
    r"|convergence|residuals|cosmic-rays)\.(svg|pdf)"
)
_HEAD_BYTES = 1 << 14


def rests_on(path: Path) -> Aspect:
    """Return what a finding of ours depends on. Any other file depends on nothing."""
    if path.is_symlink():
        return Aspect.NOTHING
    if path.is_dir():
        return Aspect.NUMBERS if path.parent.name == SWEPT and is_result(path) else Aspect.NOTHING
    if _is_figure(path) or _is_report(path):
        return Aspect.EVERYTHING
    if path.name in _FILES:
        start, aspects = _FILES[path.name]
        # A table with a semicolon in a name has every cell in quotes.
        if any(re.match(start, head) for head in (_head(path), _head(path).replace('"', ""))):
            return aspects
    return Aspect.NOTHING


def is_of_sweep(name: Path) -> bool:
    """Say whether a finding, named from the result's folder, is part of the sweep that was saved there."""
    return name.as_posix() in _SWEEP_FILES or name.parent == Path(SWEPT)


def lost_sections(old: Path, new: Path) -> list[str]:
    """Return the headings that a report has and its successor lacks."""
    if not (_is_report(old) and new.is_file()):
        return []
    before, after = (re.findall(rb"<h2>(.*?)</h2>", page.read_bytes()) for page in (old, new))
    return [heading.decode(errors="replace") for heading in before if heading not in after]


def write_report(page: Path, text: str, folder: Path, figures: Mapping[str, bytes]) -> None:
    """Write a report, and its figures in `folder`. Those of another report are moved out of the way."""
    with while_writing(page):
        same = page.is_file() and page.read_bytes() == text.encode()
        earlier = [] if same or not folder.is_dir() else sorted(filter(_is_figure, folder.iterdir()))
    for name, content in figures.items():
        write_file(folder / name, content)
    write_file(page, text.encode())
    if stale := [path for path in earlier if path.name not in figures]:
        shelf = free_shelf(folder, OUTDATED)
        with while_writing(folder):
            (folder / shelf).mkdir()
            for path in stale:
                path.rename(folder / shelf / path.name)
        names = listed(path.name for path in stale)
        announce([f"Moved to {folder / shelf}, as of an earlier report: {names}."])


def free_shelf(folder: Path, name: str) -> str:
    """Return a name for a new folder of files that are set aside."""
    while os.path.lexists(folder / name):
        name += "_"
    return name


def _is_figure(path: Path) -> bool:
    return path.parent.name.endswith("figures") and bool(_FIGURE.fullmatch(path.name))


def _is_report(path: Path) -> bool:
    return path.suffix.lower() in (".html", ".htm") and "<title>Q-HIU report" in _head(path)


def _head(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES).decode("utf-8-sig", "replace")
