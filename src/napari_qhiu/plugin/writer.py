"""napari's writer hooks: a cube layer as OME-TIFF, and the maps of a result as its folder."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from napari.layers import Image

from .. import io
from ..core import Cube, QhiuError
from ..core.progress import Progress, Reporter
from ..io.results import check_destination
from ..report import Report
from .layers.cubes import cube_of
from .layers.tags import KEY, Tag
from .opening import or_else, waited_for


def write_cube(path: str, data: Any, options: dict[str, Any]) -> list[str]:
    def write(progress: Progress | None) -> Path:
        return io.write_cube(_cube(data, options), path, progress=progress)

    return _saved(path, write)


def write_result(path: str, layers: Sequence[tuple[Any, dict[str, Any], str]]) -> list[str]:
    """Save the whole result that any of the layers belongs to. An earlier result is never replaced."""

    def write(progress: Progress | None) -> Path:
        tags = [options["metadata"].get(KEY) for _, options, _ in layers]
        results = [tag.result for tag in tags if isinstance(tag, Tag) and tag.result is not None]
        if not results:
            raise QhiuError("None of these layers is a map of a Q-HIU result. Select one that is.")
        return save_with_report(Report(results[-1]), Path(path), progress=progress)

    return _saved(path, write)


def save_with_report(
    report: Report, folder: Path, *, overwrite: bool = False, progress: Progress | None = None
) -> Path:
    check_destination(folder, overwrite=overwrite)
    reporter = Reporter(progress)
    extras = report.files(progress=reporter.part(0, 0.8))
    return io.save_result(
        report.result, folder, overwrite=overwrite, extras=extras, progress=reporter.part(0.8, 1)
    )


def _saved(path: str, write: Callable[[Progress | None], Path]) -> list[str]:
    return or_else([], lambda: [str(waited_for(f"Saving {Path(path).name}", write))])


def _cube(data: Any, options: dict[str, Any]) -> Cube:
    wanted = ("name", "metadata", "scale", "translate", "units", "multiscale", "rgb")
    cube = cube_of(
        Image(data, contrast_limits=(0, 1), visible=False, **{name: options[name] for name in wanted})
    )
    if cube is None:
        raise QhiuError(
            f"{options['name']} is not known as a Raman map. Give its wavenumbers in the Q-HIU dock first."
        )
    return cube
