"""Q-HIU: tick the samples, choose a number of components, and run."""

from typing import TYPE_CHECKING

from napari import Viewer

from ... import io
from ...core import Result, Settings, Spectrum
from ...core.progress import Progress
from ..controls import Button, Note, Section, ask_open_paths, ask_save_path, row
from ..jobs import JobBar
from ..messages import tell
from .base import Dock
from .docks import dock_button, open_result_docks
from .form import FIELDS, SettingsForm
from .known import KnownSection
from .mask import MaskSection
from .picker import SamplePicker, Samples
from .range_hint import RangeHint

if TYPE_CHECKING:
    from ...core.rerun import Rerun

MAIN_SETTINGS = ("n_components", "ranges")
MORE_SETTINGS = [name for name in FIELDS if name not in MAIN_SETTINGS]
SETTINGS_FILES = "Settings (*.json)"


class RunDock(Dock):
    title = "Q-HIU"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self._rerun: Rerun | None = None
        self.samples = SamplePicker(self)
        form = SettingsForm(
            self, MAIN_SETTINGS, {"n_components": dock_button(self.viewer, "Sweep", "How many?")}
        )
        self.range_hint = RangeHint(self, self.samples)
        self.known = KnownSection(self, self.samples)
        self.mask_section = MaskSection(self)
        more = SettingsForm(self, MORE_SETTINGS)
        self.defaults_button = Button("Defaults", self._use_defaults, "Our most accurate settings.")
        self.paper_button = Button("Published", self._use_paper, "The published procedure and nothing else.")
        self.load_button = Button(
            "Load…", self._load_settings, "Load settings, or those in a result's summary.json."
        )
        self.save_button = Button(
            "Save…", self._save_settings, "Save the settings. `qhiu run --settings` takes the file."
        )
        presets = row(self.defaults_button, self.paper_button, self.load_button, self.save_button)
        self.more_section = Section("", presets, more)
        self.run_button = Button("Run", self.run, "Remove noise and background, then unmix.", main=True)
        self.job = JobBar(self, self.run_button)
        self.add(self.samples, form, self.range_hint, self.known, self.mask_section, self.more_section)
        self.body.add_stretch()
        steps = [dock_button(self.viewer, title) for title in ("Spectra", "SVD-ADC", "BGF")]
        steps.append(dock_button(self.viewer, "Q-US/PS-NMF", "NMF"))
        self.add_footer(
            Note("Inspect the data, or tune one step at a time:"), row(*steps), self.job, self.run_button
        )
        self.listen(self.session.settings_changed, self._name_settings)
        self.samples.changed.connect(self._forget_samples)
        self._name_settings()

    def run(self) -> None:
        known = self.session.known

        def start(samples: Samples, settings: Settings) -> None:
            self.job.start(
                lambda progress: self._compute(samples, settings, known, progress),
                lambda result: self._show(result, samples),
            )

        self.samples.with_samples(start)

    def _compute(
        self, samples: Samples, settings: Settings, known: list[Spectrum], progress: Progress
    ) -> Result:
        from ...core.rerun import Rerun  # on the worker's thread, since it loads numba

        rerun = self._rerun = self._rerun or Rerun()
        return rerun.run(samples.cubes, settings, known, progress)

    def _forget_samples(self) -> None:
        """Or those that the user has closed would stay in memory."""
        self._rerun = None

    def _show(self, result: Result, samples: Samples) -> None:
        self.session.show_computed(result, samples.layers)
        open_result_docks(self.viewer)

    def _main_settings(self) -> dict[str, object]:
        return {name: getattr(self.session.settings, name) for name in MAIN_SETTINGS}

    def _name_settings(self) -> None:
        """What is folded away must not come as a surprise."""
        settings, defaults = self.session.settings.to_dict(), Settings().to_dict()
        changed = sum(settings[name] != defaults[name] for name in MORE_SETTINGS)
        if settings == Settings.paper().to_dict() | self._main_settings():
            self.more_section.set_title("More settings: as published")
        else:
            self.more_section.set_title(f"More settings: {changed} changed" if changed else "More settings")

    def _use_defaults(self) -> None:
        self.session.change_settings(**Settings().to_dict() | self._main_settings())

    def _use_paper(self) -> None:
        self.session.change_settings(**Settings.paper().to_dict() | self._main_settings())

    def _load_settings(self) -> None:
        for path in ask_open_paths(self.native, "Load settings", SETTINGS_FILES)[:1]:
            self.session.load_settings(io.load_settings(path))

    def _save_settings(self) -> None:
        self.commit()
        if path := ask_save_path(self.native, "Save settings", "settings.json", SETTINGS_FILES):
            tell(f"Saved {io.save_settings(self.session.settings, path)}")
