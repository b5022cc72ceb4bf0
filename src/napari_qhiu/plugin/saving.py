"""All that a viewer holds of a result as one folder, as the Save button and napari's File menu write it."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from napari.layers import Layer

from .. import io
from ..core import Cube
from ..core.progress import Progress, Reporter
from ..core.words import listed
from ..io.data_search import data_files
from ..io.results import check_destination
from .findings import findings_for
from .layers.cubes import raw_cubes
from .layers.files import REOPENED, layer_files
from .layers.regions import drawings
from .layers.state import beside_samples
from .layers.tags import tag_of
from .messages import tell, warn
from .session import Session

# Drawing the report takes about this share of the time.
REPORT_SHARE = 0.8
# Data that came from no file are saved with the result, up to this many bytes.
MOST_DATA = 1 << 29


class Saving:
    """Takes what is on the canvas now. `write` may then run on a worker, and `done` follows it.

    `others` are further layers to keep, as files in layers/. So are those that came with the result,
    and what is drawn beside its samples.
    """

    def __init__(
        self, session: Session, folder: Path, *, overwrite: bool = False, others: Sequence[Layer] = ()
    ) -> None:
        check_destination(folder, overwrite=overwrite)
        self.session, self.folder, self.overwrite = session, folder, overwrite
        self.report, self.notes = findings_for(session).report(), list[str]()
        self.data = self._data_without_a_file()
        drawn = drawings(session.viewer)
        kept = [one for one in session.viewer.layers if one in others or one.metadata.get(REOPENED)]
        wanted = [one for one in kept if one not in drawn and not tag_of(one) and len(one.data)]
        wanted += [rest for one in drawn if (rest := beside_samples(session.view, one)) is not None]
        self.files, unsaved = layer_files(session.view, wanted)
        self.layers = [layer.name for layer in wanted if layer not in unsaved]
        self.notes += [f"{layer.name} was not saved: napari has no format for it." for layer in unsaved]

    def write(self, progress: Progress | None = None) -> Path:
        reporter = Reporter(progress)
        extras = {**self.report.files(progress=reporter.part(0, REPORT_SHARE)), **self.files}
        with TemporaryDirectory() as scratch:
            for name, cube in self.data.items():
                extras[name] = io.write_cube(cube, Path(scratch, Path(name).name)).read_bytes()
        rest = reporter.part(REPORT_SHARE, 1)
        return io.save_result(
            self.report.result, self.folder, overwrite=self.overwrite, extras=extras, progress=rest
        )

    def done(self, folder: Path) -> None:
        self.session.history.note_saved(self.report.result, folder)
        also = f" It also holds the layers {listed(self.layers)}." if self.layers else ""
        tell(f"Saved the result in {folder}. Drop that folder on napari to open it again.{also}")
        warn(self.notes)

    def _data_without_a_file(self) -> dict[str, Cube]:
        result, session = self.report.result, self.session
        raw = raw_cubes(session.viewer)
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
