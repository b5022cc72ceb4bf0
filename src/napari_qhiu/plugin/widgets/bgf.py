"""BGF: watch one pixel's background as its width changes, and make corrected layers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QSlider
from superqt.utils import signals_blocked

from ... import core
from ...core.arrays import Array
from ..jobs import JobBar, Preview
from ..layers.geometry import frame_of
from ..layers.pointer import Clicks, Mark, pixel_at, show_marks
from ..layers.stages import show_stage
from ..layers.tags import Place, tagged
from ..messages import tooltip, warn
from ..plots.base import INTENSITY_WIDTH, WAVENUMBER_LABEL, Plot
from .base import Dock
from .form import SettingsForm, current_settings
from .parts import Button, Fold, Note, row
from .picker import SamplePicker, Samples

BACKGROUND, DIFFERENCE = "#f07818", "#2f8fe8"
MARK_NAME = "BGF preview pixel"
# The slider is logarithmic, in hundredths of a decade: from 10 to 3,000 cm-1.
SLIDER_RANGE = (100, 348)


class BgfDock(Dock):
    title = "BGF"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.clicked: tuple[Place, int, int] | None = None
        self.picker = SamplePicker(self, ("denoised", "raw"))
        self.input_fold = Fold("", self.picker)
        self.form = SettingsForm(self, ["sigma"])
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(*SLIDER_RANGE)
        self.slider.setToolTip(
            tooltip("Too narrow, and the background eats into bands. Too wide, and it is left.")
        )
        self.plot = Plot(self.viewer, WAVENUMBER_LABEL, "Intensity", name="background", legend=True)
        self.plot.item.getAxis("left").setWidth(INTENSITY_WIDTH)
        self.note = Note()
        self.more = SettingsForm(self, ["mask_noisy"])
        self.with_background, self.with_mask = QCheckBox("background"), QCheckBox("mask")
        self.with_mask.setToolTip(tooltip("A Labels layer that marks the pixels in use."))
        self.layers_button = Button(
            "Make corrected layers", self.make_layers, "Subtract the background.", main=True
        )
        self.job, self.preview = JobBar(self.layers_button), Preview(self)
        self.add(self.input_fold, self.form, self.slider)
        self.add(self.plot, stretch=1)
        self.add(
            self.note,
            self.more,
            row("Also make layers of the", self.with_background, self.with_mask, stretch=2),
        )
        self.add_footer(self.job, self.layers_button)
        self.slider.valueChanged.connect(self._on_slider)
        self.picker.changed.connect(self._refresh)
        self.listen(self.session.settings_changed, self._refresh)
        self.listen(self.session.layers_changed, self._mark)
        self.listen(Clicks(self.viewer), self.choose_pixel)
        self._refresh()

    def make_layers(self) -> None:
        settings = current_settings(self)
        extras = {"backgrounds": self.with_background.isChecked(), "masks": self.with_mask.isChecked()}

        def start(samples: Samples) -> None:
            def done(corrected: Any) -> None:
                show_stage(self.session, "corrected", corrected, samples.layers, **extras)
                known = samples.stage.warnings if samples.stage else ()
                warn(note for note in corrected.warnings if note not in known)

            self.job.start(
                lambda progress: core.remove_background(samples.input, settings, progress=progress), done
            )

        self.picker.with_samples(start)

    def choose_pixel(self, position: Sequence[float]) -> None:
        pairs = tagged(self.picker.ready_samples().layers)
        found = pixel_at([frame_of(layer, self.viewer) for layer, _ in pairs], position)
        if found and self.in_front:
            self.clicked = (pairs[found[0]][1].place, *found[1:])
            self._refresh()
            self._mark()

    def leave(self) -> None:
        super().leave()
        show_marks(self.viewer, MARK_NAME, [])

    def _pixel(self, layers: Sequence[Image]) -> tuple[int, int, int]:
        """Return (sample, y, x): where the user clicked, or else the middle of the first sample."""
        for index, (layer, tag) in enumerate(tagged(layers)):
            if (
                self.clicked
                and tag.place is self.clicked[0]
                and np.less(self.clicked[1:], layer.data.shape[1:]).all()
            ):
                return index, *self.clicked[1:]
        self.clicked = None
        return 0, layers[0].data.shape[1] // 2, layers[0].data.shape[2] // 2

    def _mark(self) -> None:
        layers = self.picker.ready_samples().layers if self.clicked else []
        pixels = [self._pixel(layers)] if layers else []
        show_marks(self.viewer, MARK_NAME, [Mark(layers[index], y, x, BACKGROUND) for index, y, x in pixels])

    def _on_slider(self, position: int) -> None:
        self.session.change_settings(sigma=float(f"{10 ** (position / 100):.2g}"))

    def _refresh(self) -> None:
        sigma, samples = self.session.settings.sigma, self.picker.ready_samples()
        self.input_fold.set_title(self.picker.summary)
        if not self.slider.hasFocus():
            with signals_blocked(self.slider):
                self.slider.setValue(round(100 * np.log10(sigma)))
        if not samples.layers:
            self.preview.cancel()
            self.plot.clear("Tick a sample with wavenumbers to see its background here.")
            self.note.setText("")
            return
        sample, y, x = self._pixel(samples.layers)
        where = f"{samples.layers[sample].name}, row {y}, column {x}"
        self.preview.request(
            lambda _: core.preview_background(samples.input, sample, y, x, sigma),
            lambda curves: self._draw(where, *curves),
        )

    def _draw(self, where: str, wavenumbers: Array, spectrum: Array, background: Array) -> None:
        self.plot.curve("Spectrum", wavenumbers, spectrum)
        self.plot.curve("Background", wavenumbers, background, BACKGROUND, width=2)
        self.plot.curve("Difference", wavenumbers, spectrum - background, DIFFERENCE)
        state = "" if np.isfinite(spectrum).any() else " is empty or masked"
        self.note.setText(f"{where}{state}. Click to choose another.")
