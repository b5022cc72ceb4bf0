"""All that a viewer holds of a result as one folder, as the Save button and napari's File menu write it."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from napari.layers import Image, Labels, Layer

from .. import io
from ..core import Cube
from ..core.progress import Progress, Reporter
from ..core.words import listed
from ..io.data_search import data_files
from ..io.results import check_destination
from ..io.results.layout import file_stems
from .findings import findings_for
from .layers.cubes import cube_layers, cube_of
from .layers.files import write_calibrated
from .layers.regions import drawings
from .layers.state import is_saved_whole
from .layers.tags import tagged
from .messages import tell, warn
from .session import Session

# Drawing the report takes about this share of the time.
REPORT_SHARE = 0.8
# Data that came from no file are saved with the result, up to this many bytes.
MOST_DATA = 1 << 29
LAYERS = "layers"


class Saving:
    """Takes what is on the canvas now. `write` may then run on a worker, and `done` follows it.

    `others` are further layers to keep, as files in layers/. Drawings that are no regions go there too.
    """

    def __init__(
        self, session: Session, folder: Path, *, overwrite: bool = False, others: Sequence[Layer] = ()
    ) -> None:
        check_destination(folder, overwrite=overwrite)
        self.session, self.folder, self.overwrite = session, folder, overwrite
        self.report, self.notes = findings_for(session).report(), list[str]()
        self.data = self._data_without_a_file()
        loose = [layer for layer in drawings(session.viewer) if not is_saved_whole(session.view, layer)]
        self.layers = self._as_files([*others, *loose])

    def write(self, progress: Progress | None = None) -> Path:
        reporter = Reporter(progress)
        extras = {**self.report.files(progress=reporter.part(0, REPORT_SHARE)), **self.layers}
        with TemporaryDirectory() as scratch:
            for name, cube in self.data.items():
                extras[name] = io.write_cube(cube, Path(scratch, Path(name).name)).read_bytes()
        rest = reporter.part(REPORT_SHARE, 1)
        return io.save_result(
            self.report.result, self.folder, overwrite=self.overwrite, extras=extras, progress=rest
        )

    def done(self, folder: Path) -> None:
        self.session.history.note_saved(self.report.result, folder)
        also = f" Other layers are in it as files: {listed(self.layers)}." if self.layers else ""
        tell(f"Saved the result in {folder}. Drop that folder on napari to open it again.{also}")
        warn(self.notes)

    def _data_without_a_file(self) -> dict[str, Cube]:
        result, session = self.report.result, self.session
        raw = {tag.place: cube_of(layer) for layer, tag in tagged(cube_layers(session.viewer, "raw"))}
        samples = zip(data_files(result), result.samples, session.view.sites, strict=True)
        cubes = {
            name: cube for name, sample, site in samples if not sample.source and (cube := raw.get(site))
        }
        if (
            sum(np.prod(cube.shape) * np.dtype(cube.data.dtype).itemsize for cube in cubes.values())
            <= MOST_DATA
        ):
            return cubes
        self.notes.append(
            f"The data of {listed(cube.name for cube in cubes.values())} came from no file that Q-HIU knows, "
            "and are too large to save with the result. Save their layers by themselves."
        )
        return {}

    def _as_files(self, layers: Sequence[Layer]) -> dict[str, bytes]:
        with TemporaryDirectory() as scratch:
            for layer, stem in zip(layers, file_stems(one.name for one in layers), strict=True):
                path = Path(scratch, stem.replace(".", "_"))
                calibrated = isinstance(layer, Image | Labels) and write_calibrated(
                    layer, path.with_suffix(".ome.tif")
                )
                if not calibrated and not layer.save(str(path), plugin="napari."):
                    self.notes.append(f"{layer.name} was not saved: napari has no format for it.")
            return {f"{LAYERS}/{file.name}": file.read_bytes() for file in Path(scratch).iterdir()}
