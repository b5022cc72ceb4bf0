"""Fetching the data of a reopened result, and asking where they are if they have gone."""

from pathlib import Path

from qtpy.QtWidgets import QFileDialog

from ...core.words import counted
from ...io.data_search import FoundData, find_data
from ..controls import Box, Button, Note, row
from ..jobs import JobBar
from ..layers.cubes import add_cubes, cube_layer_data, cube_layers, show_band
from ..layers.geometry import move
from ..layers.tags import KEY, tagged
from ..messages import in_viewer_terms, tooltip
from .base import Dock


class DataFinder(Box):
    def __init__(self, dock: Dock) -> None:
        self.session, self.note = dock.session, Note()
        self.locate_button = Button(
            "Locate…", self.locate, "Choose the folder that holds them. They are known by their content."
        )
        self.job = JobBar(dock, self.locate_button)
        self.question = row(self.note, self.locate_button, stretch=0)
        super().__init__(self.question, self.job)
        self._sites: object = None
        dock.listen(self.session.result_changed, self._on_result)
        self._on_result()

    def locate(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self.native, "Choose the folder with the data"):
            self._search(Path(folder))

    def _on_result(self) -> None:
        if self._sites is not self.session.view.sites:
            self._sites = self.session.view.sites
            self.job.cancel()
            self.question.hide()
            self._search(None)

    def _lacking(self) -> list[int]:
        present = {tag.place for _, tag in tagged(cube_layers(self.session.viewer))}
        return [index for index, site in enumerate(self.session.view.sites) if site not in present]

    def _search(self, within: Path | None) -> None:
        result = self.session.result
        folder = result and self.session.history.folder_of(result)
        if result and folder and (lacking := self._lacking()):
            self.job.start(
                lambda progress: find_data(result, folder, samples=lacking, within=within, progress=progress),
                self._add,
            )

    def _add(self, found: FoundData) -> None:
        session, view = self.session, self.session.view
        sites = {view.sites[index]: found.cubes[index] for index in self._lacking() if index in found.cubes}
        layers = [cube_layer_data(cube) for cube in sites.values()]
        for site, (_, options, _) in zip(sites, layers, strict=True):
            options["metadata"][KEY].place = site
        if layers:
            sliding = session.viewer.dims.ndim > 2
            with view.batch():
                for site, layer in zip(sites, add_cubes(session.viewer, layers, visible=False), strict=True):
                    move(layer, session.viewer, site.shift)
            view.show()
            session.tidy(anew=True)
            if not sliding:
                show_band(layer, session.viewer, layer.data.shape[0] // 2)
        reasons = [
            f"{view.tiles[index].name}: {in_viewer_terms(why)}" for index, why in found.missing.items()
        ]
        self.note.value = (
            f"The data of {counted(len(reasons), 'sample')} were not found. {''.join(reasons[:1])}"
        )
        self.note.tooltip = tooltip("\n".join(reasons[:20]))
        self.question.visible = bool(reasons)
