"""napari's reader hook. Drag-and-drop of every format, and of saved results, ends here."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

Paths: TypeAlias = str | PathLike[str] | Sequence[str | PathLike[str]]


def get_reader(path: Paths) -> Callable[[Paths], list[Any]]:
    """Take every file that is offered: one that cannot be read then gets our message, which says why."""
    return read_layers


def read_layers(path: Paths) -> list[Any]:
    from .. import io
    from ..core.progress import Progress, Reporter
    from .opening import NO_LAYERS, opened, or_else

    paths = [Path(one) for one in ([path] if isinstance(path, str | PathLike) else path)]

    def read(progress: Progress | None) -> list[Any]:
        found: list[Any] = []
        for index, one in enumerate(paths):
            part = Reporter(progress).part(index / len(paths), (index + 1) / len(paths))
            found += [io.load_result(one)] if io.is_result(one) else io.read(one, progress=part)
        return found

    return or_else(NO_LAYERS, lambda: opened(f"Opening {paths[0].name}", read))
