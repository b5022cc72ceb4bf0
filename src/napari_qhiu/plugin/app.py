"""Open napari on a saved result."""

from collections.abc import Sequence
from pathlib import Path

import napari

from .. import io
from ..core import Cube
from .layers.cubes import cube_layer_data
from .session import session_for


def open_in_viewer(result_folder: Path | str, cubes: Sequence[Cube] | None = None) -> None:
    """Show a saved result side by side, over the cubes if given, until the user closes the window."""
    show_saved_result(napari.Viewer(), result_folder, cubes)
    napari.run()


def show_saved_result(viewer: napari.Viewer, folder: Path | str, cubes: Sequence[Cube] | None = None) -> None:
    from .widgets.docks import open_result_docks

    result, session = io.load_result(folder), session_for(viewer)
    with session.batch():
        for data, options, _ in map(cube_layer_data, cubes or ()):
            viewer.add_image(data, visible=False, **options)
    session.change_settings(**result.settings.to_dict())
    session.show_result(result)
    session.comparison.show("overlay")
    open_result_docks(viewer, with_run=bool(cubes))
