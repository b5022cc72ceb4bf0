"""SVD-ADC: see which singular pairs count as signal, overrule it, and make denoised layers."""

from typing import Any

import numpy as np
from napari import Viewer
from qtpy.QtWidgets import QCheckBox, QSpinBox

from ... import core
from ...core import Settings
from ...core.arrays import Array
from ...core.progress import Progress
from ..jobs import JobBar, Preview
from ..layers.stages import remove, show_band_images, show_stage
from ..messages import spike_count, tooltip, warn
from ..plots.base import WAVENUMBER_LABEL, Plot
from ..plots.selection import DecisionPlot, PairMap
from .base import Dock
from .form import SettingsForm, current_settings
from .mask import MaskFold
from .parts import Button, Fold, Note, column, row
from .picker import SamplePicker, Samples

# Changing one of these takes a new SVD. The others only decide again.
INPUT_SETTINGS = ("ranges", "despike", "shifts")
CHOICE_SETTINGS = ("threshold", "keep_clear", "keep", "drop")
INVITATION = "Press Analyse to see which patterns in the data are signal and which are noise."


class SvdDock(Dock):
    title = "SVD-ADC"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.denoised: Any = None
        self.samples = Samples([], [])
        self.picker = SamplePicker(self)
        self.more = SettingsForm(self, (*INPUT_SETTINGS, *CHOICE_SETTINGS[1:]))
        self.input_fold = Fold("", self.picker, self.more, MaskFold(self))
        self.form = SettingsForm(self, ["threshold"])
        self.plot = DecisionPlot(self.viewer)
        self.plot.setToolTip(tooltip("Each point is a singular pair. Click one to see it; drag the line."))
        self.note = Note()
        self.pair = QSpinBox()
        self.pair.setPrefix("Pair ")
        self.keep = QCheckBox("Keep it")
        self.on_canvas = QCheckBox("Map on canvas")
        self.on_canvas.setToolTip(tooltip("Show this pair's map large, over the samples."))
        self.spectrum = Plot(self.viewer, WAVENUMBER_LABEL, "", name="singular spectrum")
        self.spectrum.item.hideAxis("left")
        self.map = PairMap()
        self.map.setMaximumWidth(150)
        self.inspector = column(
            row(self.pair, self.keep, self.on_canvas, stretch=1), row(self.spectrum, self.map, stretch=0)
        )
        self.analyse_button = Button(
            "Analyse", self.analyse, "Split the samples into singular pairs.", main=True
        )
        self.layers_button = Button(
            "Make denoised layers", self.make_layers, "Keep only the kept pairs.", main=True
        )
        self.job = JobBar(self.analyse_button, self.layers_button)
        self.deciding, self.inspecting = Preview(self), Preview(self)
        self.add(self.input_fold, self.form)
        self.add(self.plot, stretch=3)
        self.add(self.note)
        self.add(self.inspector, stretch=2)
        self.add_footer(self.job, row(self.analyse_button, self.layers_button))
        self.plot.threshold_dragged.connect(self._on_threshold)
        self.plot.pair_clicked.connect(self.pair.setValue)
        self.pair.valueChanged.connect(self._inspect)
        self.on_canvas.toggled.connect(self._on_canvas_toggled)
        self.keep.clicked.connect(self._overrule)
        self.picker.changed.connect(self._on_samples)
        self.listen(self.session.input_changed, self._forget)
        self.listen(self.session.settings_changed, self._on_settings)
        self._on_samples()

    def analyse(self) -> None:
        self._denoise(add_layers=False)

    def make_layers(self) -> None:
        self._denoise(add_layers=True)

    def _denoise(self, *, add_layers: bool) -> None:
        settings = current_settings(self)

        def start(samples: Samples) -> None:
            reusable = self.denoised if add_layers and _same_input(samples, self.samples) else None

            def work(progress: Progress) -> Any:
                if reusable is not None:
                    return reusable.reselect(settings, progress)
                return core.denoise(samples.cubes, settings, progress=progress)

            def done(denoised: Any) -> None:
                if add_layers:
                    self.on_canvas.setChecked(False)
                    show_stage(self.session, "denoised", denoised, samples.layers)
                if reusable is None:
                    warn(denoised.warnings)
                self.samples = samples
                self._show(denoised)
                self._inspect()
                self._on_settings()

            self.job.start(work, done)

        self.picker.with_samples(start)

    def _on_samples(self) -> None:
        self.input_fold.set_title(f"{self.picker.summary}, and their settings")
        if self.denoised is None or self.picker.ticked != self.samples.layers:
            self._forget()

    def _forget(self) -> None:
        self.denoised = None
        self.deciding.cancel()
        self.inspecting.cancel()
        self.plot.say(INVITATION)
        self.note.setText("")
        self.on_canvas.setChecked(False)
        self.inspector.hide()

    def _on_threshold(self, threshold: float) -> None:
        self.session.change_settings(threshold=threshold)

    def _on_settings(self) -> None:
        settings, denoised = self.session.settings, self.denoised
        self.plot.show_threshold(settings.threshold)
        if denoised is None:
            return
        if _differ(settings, denoised.settings, INPUT_SETTINGS):
            self._forget()
        elif self.deciding.busy or _differ(settings, denoised.settings, CHOICE_SETTINGS):
            self.deciding.request(lambda progress: denoised.reselect(settings, progress), self._show)

    def _show(self, denoised: Any) -> None:
        self.denoised = denoised
        self.plot.draw(denoised.summary)
        pairs = len(denoised.singular_values)
        self.pair.setRange(0, pairs - 1)
        self.keep.setChecked(self.pair.value() in denoised.kept)
        self.inspector.show()
        chosen = "as you set them" if denoised.settings.shifts else "chosen from the data"
        lines = [
            f"Kept {len(denoised.kept)} of {pairs} pairs.",
            "Shifts {} (bands), {} (y), {} (x), {}.".format(*denoised.shifts, chosen),
        ]
        if denoised.spike_maps is not None:
            lines.append(spike_count(denoised.spike_maps))
        self.note.setText(" ".join(lines))

    def _inspect(self) -> None:
        denoised, pair = self.denoised, self.pair.value()
        if denoised is not None:
            self.plot.circle(pair)
            self.keep.setChecked(pair in denoised.kept)
            self.inspecting.cancel()
            self.inspecting.request(lambda progress: denoised.pair(pair, progress), self._show_pair)

    def _show_pair(self, pair: tuple[Array, list[Array]]) -> None:
        self.spectrum.curve("Singular spectrum", self.denoised.wavenumbers, pair[0])
        self.map.draw(pair[1], [cube.pixel_size for cube in self.samples.cubes])
        if self.on_canvas.isChecked():
            show_band_images(self.session, pair[1], self.samples.layers, f"Singular pair {self.pair.value()}")

    def _on_canvas_toggled(self, shown: bool) -> None:
        if shown:
            self._inspect()
        else:
            remove(self.session, "band")

    def _overrule(self, kept: bool) -> None:
        settings, pair = self.session.settings, self.pair.value()
        keep, drop = set(settings.keep) - {pair}, set(settings.drop) - {pair}
        (keep if kept else drop).add(pair)
        self.session.change_settings(keep=keep, drop=drop)


def _differ(one: Settings, other: Settings, names: tuple[str, ...]) -> bool:
    return any(getattr(one, name) != getattr(other, name) for name in names)


def _same_input(one: Samples, other: Samples) -> bool:
    return len(one.cubes) == len(other.cubes) and all(
        a.data is b.data
        and (a.name, a.pixel_size) == (b.name, b.pixel_size)
        and np.array_equal(a.mask, b.mask)  # type: ignore[arg-type]
        for a, b in zip(one.cubes, other.cubes, strict=True)
    )
