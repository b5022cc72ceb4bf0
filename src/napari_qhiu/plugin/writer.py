"""napari's writer hooks: a cube layer as OME-TIFF, and the maps of a result as its folder."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import npe2
from napari.layers import Image

from .. import io
from ..core import Cube
from ..core.progress import Progress
from ..report import Report
from .layers.cubes import cube_of
from .layers.tags import KEY, Tag, tagged
from .messages import tell
from .opening import or_else, waited_for
from .saving import save_with_report


def write_cube(path: str, data: Any, options: dict[str, Any]) -> list[str]:
    cube = _cube(data, options)
    if cube is None:
        return _leave_to_napari(path, [(data, options, "image")], "it is not known as a Raman map")
    return _saved(path, lambda progress: io.write_cube(cube, path, progress=progress))


def write_result(path: str, layers: Sequence[tuple[Any, dict[str, Any], str]]) -> list[str]:
    """Save the whole result that any of the layers belongs to. An earlier result is never replaced."""
    tags = [options["metadata"].get(KEY) for _, options, _ in layers]
    sites = [site for tag in tags if isinstance(tag, Tag) for _, site in tagged(tag.tiles, "site")]
    results = [tag.result for tag in [*tags, *sites] if isinstance(tag, Tag) and tag.result is not None]
    if not results:
        return _leave_to_napari(path, layers, "no layer is a map of a Q-HIU result")
    return _saved(path, lambda progress: save_with_report(Report(results[-1]), Path(path), progress=progress))


def _saved(path: str, write: Callable[[Progress | None], Path]) -> list[str]:
    return or_else([], lambda: [str(waited_for(f"Saving {Path(path).name}", write))])


def _leave_to_napari(path: str, layers: Sequence[Any], reason: str) -> list[str]:
    """napari picks a writer by suffix, and may pick ours for layers that have nothing to do with us."""
    # npe2 matches the start of a command's name, so without the dot it would come back to us.
    written = npe2.write(path, list(layers), plugin_name="napari.")
    tell(f"{Path(path).name} was saved in napari's own format, as {reason}.")
    return list(written)


def _cube(data: Any, options: dict[str, Any]) -> Cube | None:
    if KEY not in options["metadata"]:
        return None
    wanted = ("name", "metadata", "scale", "translate", "units", "multiscale", "rgb")
    return cube_of(
        Image(data, contrast_limits=(0, 1), visible=False, **{name: options[name] for name in wanted})
    )
