"""SVD-ADC: see which singular pairs count as signal, overrule it, and make denoised layers."""

from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, SpinBox
from napari import Viewer

from ... import core
from ...core import Settings
from ...core.arrays import Array
from ...core.progress import Progress
from ..controls import Box, Button, Note, Section, row, set_quietly
from ..jobs import JobBar, Preview
from ..messages import spike_count, tooltip, warn
from ..pairs import AFTER_SVD, same_svd
from ..plots.base import WAVENUMBER_LABEL, Plot
from ..plots.selection import DecisionPlot, PairMap
from ..stages import remove, show_band_images, show_stage
from .base import Dock
from .form import FIELDS, SettingsForm
from .mask import MaskSection
from .picker import SamplePicker, Samples

INPUT_SETTINGS = (*(name for name in FIELDS if name not in AFTER_SVD), "shifts")
# These only decide again, without a new SVD.
CHOICE_SETTINGS = ("threshold", "keep_clear", "keep", "drop")
MAP_WIDTH = 150
INVITATION = "Press Analyse to see which patterns in the data are signal and which are noise."


class SvdDock(Dock):
    title = "SVD-ADC"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.denoised: Any = None
        self.analysed = Samples([], [])
        self._outdated = False
        self.samples = SamplePicker(self)
        more = SettingsForm(self, (*INPUT_SETTINGS, *CHOICE_SETTINGS[1:]))
        self.input_section = Section("", self.samples, more, MaskSection(self))
        form = SettingsForm(self, ["threshold"])
        self.plot = DecisionPlot(self.viewer)
        self.plot.setToolTip(
            tooltip("Each point is a pattern: a spectrum with its map. Click one to see it; drag the line.")
        )
        self.note = Note()
        self.pair = SpinBox(name="pair", step=1)
        self.keep_pair = CheckBox(text="Keep it", name="keep_pair")
        self.on_canvas = CheckBox(text="Map on canvas", name="on_canvas")
        self.on_canvas.tooltip = tooltip("Show this pattern's map large, over the samples.")
        self.spectrum = Plot(self.viewer, WAVENUMBER_LABEL, "", name="pattern")
        self.spectrum.item.hideAxis("left")
        self.map = PairMap()
        self.map.setMaximumWidth(MAP_WIDTH)
        self.inspector = Box(
            row("Pattern", self.pair, self.keep_pair, self.on_canvas, stretch=2),
            row(self.spectrum, self.map, stretch=0),
        )
        self.analyse_button = Button(
            "Analyse",
            self.analyse,
            "Split the samples into patterns, each a spectrum with its map.",
            main=True,
        )
        self.run_button = Button(
            "Make denoised layers", self.make_layers, "Rebuild the data from the kept patterns.", main=True
        )
        self.job = JobBar(self, self.analyse_button, self.run_button)
        self.deciding, self.inspecting = Preview(self), Preview(self)
        self.add(self.input_section, form)
        self.add(self.plot, stretch=3)
        self.add(self.note)
        self.add(self.inspector, stretch=2)
        self.add_footer(self.job, row(self.analyse_button, self.run_button))
        self.plot.threshold_dragged.connect(self._on_threshold)
        self.plot.pair_clicked.connect(self.pair.set_value)
        self.pair.changed.connect(self._inspect)
        self.on_canvas.changed.connect(self._on_canvas_toggled)
        self.keep_pair.changed.connect(self._overrule)
        self.samples.changed.connect(self._on_samples)
        self.listen(self.session.input_changed, self._on_input)
        self.listen(self.session.settings_changed, self._on_settings)
        self._on_samples()

    def analyse(self) -> None:
        self._denoise(add_layers=False)

    def make_layers(self) -> None:
        self._denoise(add_layers=True)

    def _denoise(self, *, add_layers: bool) -> None:
        def start(samples: Samples, settings: Settings) -> None:
            reusable = self.denoised if add_layers and _same_input(samples, self.analysed) else None

            def work(progress: Progress) -> Any:
                if reusable is not None:
                    return reusable.reselect(settings, progress)
                return core.denoise(samples.cubes, settings, progress=progress)

            def done(denoised: Any) -> None:
                if add_layers:
                    self.on_canvas.value = False
                    show_stage(self.session, "denoised", denoised, samples.layers)
                if reusable is None:
                    warn(denoised.warnings)
                # Pairs must not be picked from a plot of samples that are no longer the ticked ones.
                if not self._outdated:
                    self.analysed = samples
                    self._show(denoised)
                    self._inspect()
                    self._on_settings()

            if self.job.start(work, done):
                self._outdated = False

        self.samples.with_samples(start)

    def _on_samples(self) -> None:
        self.input_section.set_title(f"{self.samples.summary}, and their settings")
        if self.denoised is None or self.samples.value != self.analysed.layers:
            self._forget()

    def _on_input(self) -> None:
        self._outdated = True
        self._forget()

    def _forget(self) -> None:
        self.denoised = None
        self.deciding.cancel()
        self.inspecting.cancel()
        self.plot.say(INVITATION)
        self.note.value = ""
        self.on_canvas.value = False
        self.inspector.hide()

    def _on_threshold(self, threshold: float) -> None:
        self.session.change_settings(threshold=threshold)

    def _on_settings(self) -> None:
        settings, denoised = self.session.settings, self.denoised
        self.plot.show_threshold(settings.threshold)
        if denoised is None:
            return
        if not same_svd(settings, denoised.settings) or settings.shifts != denoised.settings.shifts:
            self._forget()
        elif self.deciding.busy or _differ(settings, denoised.settings, CHOICE_SETTINGS):
            self.deciding.request(lambda progress: denoised.reselect(settings, progress), self._show)

    def _show(self, denoised: Any) -> None:
        self.denoised = denoised
        self.plot.draw(denoised.summary)
        pairs = len(denoised.singular_values)
        self.pair.max = pairs - 1
        set_quietly(self.keep_pair, self.pair.value in denoised.kept)
        self.inspector.show()
        chosen = "as you set them" if denoised.settings.shifts else "chosen from the data"
        lines = [
            f"Kept {len(denoised.kept)} of {pairs} patterns.",
            "Shifts {} (bands), {} (y), {} (x), {}.".format(*denoised.shifts, chosen),
        ]
        if denoised.spike_maps is not None:
            lines.append(spike_count(denoised.spike_maps))
        self.note.value = " ".join(lines)

    def _inspect(self) -> None:
        denoised, pair = self.denoised, self.pair.value
        if denoised is not None:
            self.plot.circle(pair)
            set_quietly(self.keep_pair, pair in denoised.kept)
            self.inspecting.cancel()
            self.inspecting.request(lambda progress: denoised.pair(pair, progress), self._show_pair)

    def _show_pair(self, pair: tuple[Array, list[Array]]) -> None:
        self.spectrum.curve("Spectrum of the pattern", self.denoised.wavenumbers, pair[0])
        self.map.draw(pair[1], [cube.pixel_size for cube in self.analysed.cubes])
        if self.on_canvas.value:
            show_band_images(self.session, pair[1], self.analysed.layers, f"Pattern {self.pair.value}")

    def _on_canvas_toggled(self, shown: bool) -> None:
        if shown:
            self._inspect()
        else:
            remove(self.session, "band")

    def _overrule(self, kept: bool) -> None:
        settings, pair = self.session.settings, self.pair.value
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
