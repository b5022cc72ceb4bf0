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
    from ..core.progress import Progress
    from ..io import study
    from ..io.folders import is_plain_folder
    from ..io.results.layout import result_folder
    from ..io.sheet_cells import is_sheet
    from .opening import NO_LAYERS, opened, or_else

    paths = [Path(one) for one in ([path] if isinstance(path, str | PathLike) else path)]

    def read(progress: Progress | None) -> list[Any]:
        results = [(io.load_result(one), result_folder(one)) for one in paths if io.is_result(one)]
        sheet = next(filter(is_sheet, paths), None)
        maps = [one for one in paths if one != sheet and not io.is_result(one)]
        if not maps and not sheet:
            return results
        cubes = study.without_duplicates(study.open_study(maps, sheet, progress=progress))
        by_folder = sheet is None and all(map(is_plain_folder, maps))
        return [*(study.grouped_by_folder(cubes) if by_folder else cubes), *results]

    return or_else(NO_LAYERS, lambda: opened(f"Opening {paths[0].name}", read))
