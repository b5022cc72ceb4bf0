"""napari's writer hooks: a cube or a map as OME-TIFF, and the maps of a result as its folder."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import npe2
from napari.layers import Image

from .. import io
from ..core.progress import Progress
from .layers.cubes import cube_of
from .layers.files import write_calibrated
from .layers.tags import KEY, Tag, tagged
from .messages import tell
from .opening import or_else, waited_for


def write_cube(path: str, data: Any, options: dict[str, Any]) -> list[str]:
    wanted = ("name", "metadata", "scale", "translate", "units", "multiscale", "rgb")
    layer = Image(
        data,
        contrast_limits=(0, 1),
        visible=False,
        **{name: options[name] for name in wanted if name in options},
    )
    if (cube := cube_of(layer)) is not None:
        return or_else(
            [], lambda: [str(_waited(path, lambda step: io.write_cube(cube, path, progress=step)))]
        )
    if write_calibrated(layer, Path(path)):
        return [path]
    kind = "image" if "rgb" in options else "labels"
    return _leave_to_napari(path, [(data, options, kind)], "it is not a Raman map, nor one plane in µm")


def write_result(path: str, layers: Sequence[tuple[Any, dict[str, Any], str]]) -> list[str]:
    """Save the whole result that any of the layers belongs to. An earlier result is never replaced."""
    tags = [tag for _, options, _ in layers if isinstance(tag := options["metadata"].get(KEY), Tag)]
    viewers = [tag.mosaic.viewer for tag in tags if tagged(tag.tiles[:1], "site")]
    if not viewers:
        return _leave_to_napari(path, layers, "no layer is a map of a Q-HIU result")
    from .saving import Saving
    from .session import session_for

    viewer, names = viewers[-1], {options["name"] for _, options, _ in layers}
    others = [one for one in viewer.layers if one.name in names]

    def save() -> list[str]:
        saving = Saving(session_for(viewer), Path(path), others=others)
        saving.done(folder := _waited(path, saving.write))
        return [str(folder)]

    return or_else([], save)


def _waited(path: str, write: Callable[[Progress | None], Path]) -> Path:
    return Path(waited_for(f"Saving {Path(path).name}", write))


def _leave_to_napari(path: str, layers: Sequence[Any], reason: str) -> list[str]:
    """napari picks a writer by suffix, and may pick ours for layers that have nothing to do with us."""
    # npe2 matches the start of a command's name, so without the dot it would come back to us.
    written = npe2.write(path, list(layers), plugin_name="napari.")
    tell(f"{Path(path).name} was saved in napari's own format, as {reason}.")
    return list(written)
