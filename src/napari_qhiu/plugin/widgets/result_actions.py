"""What can be done with a finished result: save it, apply it to other samples, or go back to the last."""

from functools import partial

from ... import core
from ...core.words import counted
from ..controls import Box, Button, MenuButton, row
from ..jobs import JobBar
from ..layers.tags import tagged
from .base import Dock
from .guard import ask_saving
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
        self.back_button = MenuButton(
            "Previous", {}, "Go back to the last result, or to any that is not saved."
        )
        self.job = JobBar(dock, self.save_button, self.apply_button)
        buttons = row(self.back_button, self.apply_button, self.save_button, stretch=2)
        super().__init__(self.picker, self.job, buttons)
        dock.listen(self.session.result_changed, self._refresh)
        self._refresh()

    def save(self) -> None:
        if saving := ask_saving(self.native, self.session):
            self.job.start(saving.write, saving.done)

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

    def _refresh(self) -> None:
        history, entries = self.session.history, {}
        for number, result in enumerate(history.earlier, 1):
            words = f"{counted(len(result.names), 'component')} in {counted(len(result.samples), 'sample')}"
            words += "" if history.is_saved(result) else ", not saved"
            entries[f"{number} back: {words}"] = partial(self.session.go_back, result)
        self.back_button.offer(entries)
        self.back_button.visible = bool(entries)
