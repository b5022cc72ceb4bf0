"""The spectra that the unmixing holds fixed: from files, a drawn region or an earlier result."""

from collections.abc import Sequence
from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QListWidget

from ... import io
from ...core import QhiuError, Result, Settings, Spectrum
from ...core.progress import Progress
from ..controls import Button, MenuButton, Note, Section, ask_open_paths, row
from ..jobs import JobBar
from ..layers.outlines import start_drawing
from ..layers.regions import drawings, drawn_regions
from ..measure import region_spectra
from ..messages import tell, warn
from .base import Dock
from .choices import ChooseDialog
from .picker import FRAME, SamplePicker, Samples

VISIBLE_ROWS = 4


def component_spectra(result: Result) -> list[Spectrum]:
    return [
        Spectrum(spectrum, result.wavenumbers, name)
        for spectrum, name in zip(result.spectra, result.names, strict=True)
    ]


class KnownSection(Section):
    def __init__(self, dock: Dock, picker: SamplePicker) -> None:
        self.session, self.viewer, self.picker = dock.session, dock.viewer, picker
        self.list = QListWidget()
        self.list.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.hint = Note("Spectra that you know to be present, such as paraffin. They count as components.")
        sources = {
            "From files…": self.add_files,
            "From drawn regions…": self.add_regions,
            "From the current result…": self.add_components,
            "From a saved result…": self.add_saved,
        }
        add = MenuButton("Add", sources, "A known spectrum keeps its shape; only its map is fitted.")
        self.remove_button = Button("Remove", self._remove, "Remove the selected spectra, or else the last.")
        self.job = JobBar(dock, add)
        super().__init__("", self.hint, self.list, row(add, self.remove_button), self.job)
        dock.listen(self.session.known_changed, self._refresh)
        self._refresh()

    def add_files(self) -> None:
        def read(_: Progress) -> list[Spectrum]:
            return [spectrum for path in paths for spectrum in io.read_spectra(path)]

        if paths := ask_open_paths(self.native, "Open known spectra"):
            self.job.start(read, lambda spectra: self._offer(spectra, ask=len(spectra) > len(paths)))

    def add_regions(self) -> None:
        self.picker.with_samples(self._average_regions)

    def add_components(self) -> None:
        self._offer(component_spectra(self.session.require_result()))

    def add_saved(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self.native, "Choose a saved result"):
            self.job.start(lambda _: component_spectra(io.load_result(Path(folder))), self._offer)

    def _average_regions(self, samples: Samples, _: Settings) -> None:
        regions = [
            region
            for layer in drawings(self.viewer)
            for region in drawn_regions(layer, samples.layers, self.viewer)
        ]
        if not regions:
            start_drawing(self.viewer)
            tell("Draw around a patch of the pure compound, then choose “From drawn regions” again.")
            return
        self.job.start(
            lambda progress: [found.mean for found in region_spectra(samples.cubes, regions, progress)],
            self._offer,
        )

    def _offer(self, spectra: Sequence[Spectrum], *, ask: bool = True) -> None:
        def take(indices: Sequence[int]) -> None:
            self.session.add_known(*(spectra[index] for index in indices))
            warn(note for index in indices for note in spectra[index].warnings)

        if not spectra:
            raise QhiuError("There is no spectrum here: every pixel of the regions is empty or masked.")
        if ask and len(spectra) > 1:
            ChooseDialog(
                self.native, "Tick the spectra to hold fixed", [spectrum.name for spectrum in spectra], take
            )
        else:
            take(range(len(spectra)))

    def _remove(self) -> None:
        known = self.session.known
        gone = {index.row() for index in self.list.selectedIndexes()} or {len(known) - 1}
        self.session.set_known([spectrum for index, spectrum in enumerate(known) if index not in gone])

    def _refresh(self) -> None:
        known = self.session.known
        self.list.clear()
        self.list.addItems([spectrum.name for spectrum in known])
        self.list.setFixedHeight(min(len(known), VISIBLE_ROWS) * (self.list.sizeHintForRow(0) + 1) + FRAME)
        self.list.setVisible(bool(known))
        self.hint.visible = not known
        self.remove_button.enabled = bool(known)
        self.set_title(f"Known spectra: {len(known)}" if known else "Known spectra")
