"""BGF: watch one pixel's background as its width changes, and make corrected layers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, Slider
from napari import Viewer
from napari.layers import Image

from ... import core
from ...core import Settings
from ...core.arrays import Array
from ..controls import Button, Note, Section, row, set_quietly
from ..jobs import JobBar, Preview
from ..layers.geometry import frame_of
from ..layers.pointer import Clicks, Mark, pixel_at, show_marks
from ..layers.tags import Place, tagged
from ..messages import tooltip, warn
from ..plots.base import BLUE, INTENSITY_WIDTH, ORANGE, WAVENUMBER_LABEL, Plot
from ..stages import show_stage
from .base import Dock
from .form import SettingsForm
from .picker import SamplePicker, Samples

BACKGROUND, DIFFERENCE = ORANGE, BLUE
MARK_NAME = "BGF preview pixel"
# The slider is logarithmic, from 10 to 3,000 cm-1.
PER_DECADE = 100
SLIDER_RANGE = (100, 348)


class BgfDock(Dock):
    title = "BGF"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.clicked: tuple[Place, int, int] | None = None
        self.samples = SamplePicker(self, ("denoised", "raw"))
        self.input_section = Section("", self.samples)
        form = SettingsForm(self, ["sigma"])
        self.slider = Slider(value=SLIDER_RANGE[0], min=SLIDER_RANGE[0], max=SLIDER_RANGE[1], readout=False)
        self.slider.tooltip = tooltip(
            "Too narrow, and the background eats into bands. Too wide, and it is left."
        )
        self.plot = Plot(self.viewer, WAVENUMBER_LABEL, "Intensity", name="background", legend=True)
        self.plot.item.getAxis("left").setWidth(INTENSITY_WIDTH)
        self.note = Note()
        more = SettingsForm(self, ["mask_noisy"])
        self.with_background = CheckBox(text="background", name="with_background")
        self.with_mask = CheckBox(text="mask", name="with_mask")
        self.with_mask.tooltip = tooltip("A Labels layer that marks the pixels in use.")
        self.run_button = Button(
            "Make corrected layers", self.make_layers, "Subtract the background.", main=True
        )
        self.job, self.preview = JobBar(self, self.run_button), Preview(self)
        self.add(self.input_section, form, self.slider)
        self.add(self.plot, stretch=1)
        self.add(
            self.note,
            more,
            row("Also make layers of the", self.with_background, self.with_mask, stretch=2),
        )
        self.add_footer(self.job, self.run_button)
        self.slider.changed.connect(self._on_slider)
        self.samples.changed.connect(self._refresh)
        self.listen(self.session.settings_changed, self._refresh)
        self.listen(self.session.layers_changed, self._mark)
        self.listen(Clicks(self.viewer), self.choose_pixel)
        self._refresh()

    def make_layers(self) -> None:
        extras = {"backgrounds": self.with_background.value, "masks": self.with_mask.value}

        def start(samples: Samples, settings: Settings) -> None:
            def done(corrected: Any) -> None:
                show_stage(self.session, "corrected", corrected, samples.layers, **extras)
                known = samples.stage.warnings if samples.stage else ()
                warn(note for note in corrected.warnings if note not in known)

            self.job.start(
                lambda progress: core.remove_background(samples.input, settings, progress=progress), done
            )

        self.samples.with_samples(start)

    def choose_pixel(self, position: Sequence[float]) -> None:
        pairs = tagged(self.samples.ready_samples().layers)
        found = pixel_at([frame_of(layer, self.viewer) for layer, _ in pairs], position)
        if found and self.in_front:
            self.clicked = (pairs[found[0]][1].place, *found[1:])
            self._refresh()
            self._mark()

    def leave(self) -> None:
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
        layers = self.samples.ready_samples().layers if self.clicked else []
        pixels = [self._pixel(layers)] if layers else []
        show_marks(self.viewer, MARK_NAME, [Mark(layers[index], y, x, BACKGROUND) for index, y, x in pixels])

    def _on_slider(self, position: int) -> None:
        self.session.change_settings(sigma=_sigma_at(position))

    def _refresh(self) -> None:
        sigma, samples = self.session.settings.sigma, self.samples.ready_samples()
        self.input_section.set_title(self.samples.summary)
        if sigma != _sigma_at(self.slider.value):
            set_quietly(self.slider, int(np.clip(round(PER_DECADE * np.log10(sigma)), *SLIDER_RANGE)))
        if not samples.layers:
            self.preview.cancel()
            self.plot.clear("Tick a sample with wavenumbers to see its background here.")
            self.note.value = ""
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
        self.note.value = f"{where}{state}. Click to choose another."


def _sigma_at(position: int) -> float:
    return float(f"{10 ** (position / PER_DECADE):.2g}")
