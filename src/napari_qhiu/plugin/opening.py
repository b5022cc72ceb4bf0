"""What follows a drop or a choice of sample data: progress, layers, questions and the docks."""

import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import napari

from ..core import Cancelled, Cube, Result
from ..core.progress import Progress
from .layers.cubes import add_cubes, cube_layer_data, need_a_stack
from .layers.pictures import map_layer_data
from .messages import errors_shown

# What tells napari that a reader has dealt with a file, and has no layer to add.
NO_LAYERS = [(None,)]


def window_viewer() -> napari.Viewer | None:
    """Return the viewer that the user is working in. A script may have neither a window nor Qt."""
    has_qt = "qtpy.QtWidgets" in sys.modules and threading.current_thread() is threading.main_thread()
    return napari.current_viewer() if has_qt else None


def waited_for(title: str, work: Callable[[Progress | None], Any]) -> Any:
    """Return `work(progress)`. A window shows progress and Cancel meanwhile."""
    if window_viewer() is None:
        return work(None)
    from .jobs import run_with_dialog

    return run_with_dialog(title, work)


def or_else(fallback: list[Any], action: Callable[[], list[Any]]) -> list[Any]:
    """In a window, bad input or Cancel gives the fallback: napari would bury our message under its own."""
    if window_viewer() is None:
        return action()
    with suppress(Cancelled), errors_shown():
        return action()
    return fallback


def opened(
    title: str, read: Callable[[Progress | None], Sequence[Cube | tuple[Result, Path]]], **metadata: str
) -> list[Any]:
    """Return the layers for the cubes, and the results with their folders, that `read` gives."""

    def layers_of(progress: Progress | None) -> list[Any]:
        found = read(progress)
        cubes = [cube_layer_data(cube) for cube in found if isinstance(cube, Cube)]
        return cubes + [
            layer for saved in found if isinstance(saved, tuple) for layer in map_layer_data(*saved)
        ]

    layers = waited_for(title, layers_of)
    for _, options, _ in layers:
        options["metadata"] |= metadata
    viewer = window_viewer()
    if viewer is not None:
        from .session import session_for
        from .widgets.welcome import welcome

        welcome(viewer, [options["metadata"] for _, options, _ in layers])
        cubes = [one for one in layers if len(one[0].shape) == 3]
        if cubes and need_a_stack(viewer, cubes):
            add_cubes(viewer, cubes)
            session_for(viewer).tidy_soon()
            return [one for one in layers if len(one[0].shape) == 2] or NO_LAYERS
    return list(layers)
