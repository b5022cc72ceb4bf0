"""What can be done with a finished result: save it, apply it to other samples, or go back to the last."""

from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QMessageBox

from ... import core, io
from ..controls import Box, Button, MenuButton, row
from ..findings import findings_for
from ..jobs import JobBar
from ..layers.tags import tagged
from ..messages import plain, tell
from ..saving import save_with_report
from .base import Dock
from .picker import SamplePicker, Samples


class ResultActions(Box):
    def __init__(self, dock: Dock) -> None:
        self.session = dock.session
        self.picker = SamplePicker(dock)
        self.picker.hide()
        self.save_button = Button(
            "Save result…", self.save, "Save maps, spectra and a report as a folder.", main=True
        )
        self.apply_button = MenuButton(
            "Apply to ticked",
            {
                "Join them to this result": partial(self.apply, join=True),
                "As a result of their own": self.apply,
            },
            "Map these very spectra in the samples that are ticked in Q-HIU, on the same scale.",
        )
        self.back_button = Button("Previous", self._go_back, "Swap this result for the one before it.")
        self.job = JobBar(dock, self.save_button, self.apply_button)
        buttons = row(self.back_button, self.apply_button, self.save_button, stretch=2)
        super().__init__(self.picker, self.job, buttons)
        dock.listen(self.session.result_changed, self._refresh)
        self._refresh()

    def save(self) -> None:
        report = findings_for(self.session).report()
        options = QFileDialog.Option.DontConfirmOverwrite
        name, _ = QFileDialog.getSaveFileName(
            self.native, "Name a folder for the result", "qhiu-result", options=options
        )
        if not name:
            return
        folder = Path(name).parent if Path(name).name == "summary.json" else Path(name)
        overwrite = io.is_result(folder)
        if overwrite:
            answer = QMessageBox.question(
                self.native, "Q-HIU", plain(f"{folder} holds a result. Replace it?")
            )
            if answer != QMessageBox.StandardButton.Yes:
                return
        self.job.start(
            lambda progress: save_with_report(report, folder, overwrite=overwrite, progress=progress),
            lambda saved: tell(f"Saved the result in {saved}. Drop that folder on napari to open it again."),
        )

    def apply(self, *, join: bool = False) -> None:
        result = self.session.require_result()

        def start(samples: Samples, _: core.Settings) -> None:
            # The result's own samples are usually still ticked.
            own = {id(layer) for layer, tag in tagged(samples.layers) if tag.place in self.session.view.sites}
            pairs = zip(samples.layers, samples.cubes, strict=True)
            cubes = [cube for layer, cube in pairs if not (join and id(layer) in own)]
            if not cubes:
                raise core.QhiuError("All ticked samples are in the result. Open and tick the new ones.")
            self.job.start(
                lambda progress: core.apply(result, cubes, join=join, progress=progress),
                lambda applied: self.session.show_result(applied, None if join else samples.layers),
            )

        self.picker.with_samples(start)

    def _go_back(self) -> None:
        if self.session.previous is not None:
            self.session.show_result(self.session.previous)

    def _refresh(self) -> None:
        self.back_button.visible = self.session.previous is not None
