"""Open napari on a saved result."""

from collections.abc import Sequence
from pathlib import Path

import napari

from .. import io
from ..core import Cube
from ..io.results.layout import result_folder
from .layers.cubes import add_cubes, cube_layer_data
from .session import session_for
from .widgets.docks import open_result_docks


def open_in_viewer(folder: Path | str, cubes: Sequence[Cube] | None = None) -> None:
    """Show a saved result side by side, over the cubes if given, until the user closes the window."""
    show_saved_result(napari.Viewer(), folder, cubes)
    napari.run()


def show_saved_result(viewer: napari.Viewer, folder: Path | str, cubes: Sequence[Cube] | None = None) -> None:
    result, session = io.load_result(folder), session_for(viewer)
    if cubes:
        with session.view.batch():
            add_cubes(viewer, [cube_layer_data(cube) for cube in cubes], visible=False)
    session.load_settings(result.settings)
    session.open_result(result, result_folder(folder))
    session.view.show("overlay")
    open_result_docks(viewer, with_run=bool(cubes))
