"""What the folders of a study say: distinct names for its samples, and their likely groups and subjects."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from ..core.cube import Cube
from ..core.words import listed

_NUMBERED = re.compile(r"(.*?[^\W\d_].*?)[ _.-]*(?<!\d)(\d+)[a-z]?", re.IGNORECASE)
# Folders that are called so sort files or count units. They name no condition.
_NO_CONDITION = re.compile(
    r"(raw|processed|data|old|new|export|backup|copy|map|scan|run|day|batch|session|sample|slide|section"
    r"|patient|subject|donor|mouse|animal|rep|replicate)s?([\W_]*data)?[\W_]*[a-z]?[\W\d_]*|[\W\d_]+",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class FolderLabels:
    labels: list[tuple[str | None, str | None]]
    """The group and the subject of each file."""
    plain: bool
    """Whether the folders can hardly mean anything else."""


def renamed(cube: Cube, name: str) -> Cube:
    """Return a cube under another name, in its warnings too."""
    old = f"{cube.name}: "
    warnings = (f"{name}: {text[len(old) :]}" if text.startswith(old) else text for text in cube.warnings)
    return cube if name == cube.name else replace(cube, name=name, warnings=tuple(warnings))


def distinctly_named(cubes: Sequence[Cube]) -> list[Cube]:
    """Tell control/map.wdf from diseased/map.wdf by their folders, and the rest by a number."""
    folders = defaultdict(set)
    for cube in cubes:
        if cube.source:
            folders[cube.name].add(cube.source.parent)
    prefixes = {name: _telling_parts(each) for name, each in folders.items() if len(each) > 1}
    note = f"Several samples are called {listed(prefixes, 3)}, so they are named after their folders too."
    named = list(cubes)
    for index, cube in enumerate(cubes):
        if cube.source and cube.name in prefixes:
            cube = renamed(cube, "/".join([*prefixes[cube.name][cube.source.parent], cube.name]))
            named[index] = replace(cube, warnings=(*cube.warnings, note))
    counts = Counter(cube.name for cube in named)
    taken, numbers = set(counts), Counter[str]()
    for index, cube in enumerate(named):
        name = cube.name
        while counts[cube.name] > 1 and name in taken:
            numbers[cube.name] += 1
            name = f"{cube.name} ({numbers[cube.name]})"
        taken.add(name)
        named[index] = renamed(cube, name)
    return named


def proposed(files: Sequence[Path]) -> FolderLabels | None:
    """Return the groups and subjects that the files' folders suggest, or None if they lie in one folder.

    Examples
    --------
    >>> proposed([Path("study/Control_01/a.spc"), Path("study/Treated_01/a.spc")]).labels
    [('Control', 'Control_01'), ('Treated', 'Treated_01')]
    """
    folders = {file.parent for file in files}
    if len(folders) < 2:
        return None
    parts = _telling_parts(folders)
    labels = {folder: _labels(own) for folder, own in parts.items()}
    groups = {group for group, _ in labels.values()}
    if len(groups) == 1:
        labels = {folder: (None, subject) for folder, (_, subject) in labels.items()}
    alike = len({(len(parts[folder]), subject is None) for folder, (_, subject) in labels.items()}) == 1
    plain = (
        alike and len(groups) > 1 and all(group and not _NO_CONDITION.fullmatch(group) for group in groups)
    )
    return FolderLabels([labels[file.parent] for file in files], plain)


def _labels(parts: tuple[str, ...]) -> tuple[str | None, str | None]:
    if not parts:
        return None, None
    if numbered := _NUMBERED.fullmatch(parts[0]):
        return numbered[1], parts[0]
    # Mouse 1 of one group is seldom mouse 1 of another.
    return parts[0], "/".join(parts[:2]) if len(parts) > 1 else None


def _shared(paths: list[tuple[str, ...]]) -> int:
    return sum(1 for _ in takewhile(lambda parts: len(set(parts)) == 1, zip(*paths, strict=False)))


def _telling_parts(folders: set[Path]) -> dict[Path, tuple[str, ...]]:
    """Return each folder without the first and last parts that all of them share."""
    parts = {folder: Path(os.path.normpath(folder)).parts for folder in folders}
    start = _shared(list(parts.values()))
    end = _shared([each[start:][::-1] for each in parts.values()])
    return {folder: each[start : len(each) - end] for folder, each in parts.items()}
