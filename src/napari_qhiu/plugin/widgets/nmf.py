"""Q-US/PS-NMF: unmix any cube layers, and watch the restarts converge."""

from magicgui.widgets import CheckBox
from napari import Viewer

from ... import core
from ...core import Result, Settings, Step
from ...core.words import counted
from ..controls import Button, Note, Section, row
from ..jobs import JobBar
from ..messages import tooltip, warn
from ..plots.convergence import ConvergencePlot
from .base import Dock
from .docks import dock_button
from .form import SettingsForm
from .known import KnownSection, component_spectra
from .picker import SamplePicker, Samples

MORE_SETTINGS = (
    "unmix_ranges",
    "fit_background",
    "pool",
    "resamples",
    "seed",
    "max_iterations",
    "max_seconds",
    "tolerance",
)
MINIMA_LISTED = 4
# The final fit's error is given too if it differs from the search's by more than this fraction.
NOTABLE_CHANGE = 1e-3


class NmfDock(Dock):
    title = "Q-US/PS-NMF"
    tab_title = "NMF"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.histories: list[tuple[float, ...]] = []
        self.samples = SamplePicker(self, ("corrected", "denoised", "raw"))
        self.input_section = Section("", self.samples)
        self.caution = Note()
        form = SettingsForm(self, ("n_components", "replicates"))
        self.known = KnownSection(self, self.samples)
        more = SettingsForm(self, MORE_SETTINGS)
        self.from_result = CheckBox(text="Start from the current result", name="from_result")
        self.from_result.tooltip = tooltip("The first restart begins at its spectra, not at random.")
        self.plot = ConvergencePlot(self.viewer)
        self.minima = Note()
        self.run_button = Button("Unmix", self.run, "Find the components and their maps.", main=True)
        self.job = JobBar(self, self.run_button)
        self.add(self.input_section, self.caution, form, self.known)
        self.more_section = Section("More settings", more, self.from_result)
        self.add(self.more_section)
        self.add(self.plot, stretch=1)
        self.add(self.minima)
        self.next_steps = row(*(dock_button(self.viewer, name) for name in ("Components", "Compare")))
        self.add_footer(self.next_steps, self.job, self.run_button)
        self.job.runner.stepped.connect(self._on_step)
        self.job.runner.busy_changed.connect(self._show_restarts)
        self.samples.changed.connect(self._on_samples)
        self.listen(self.session.result_changed, self._show_restarts)
        self._on_samples()
        self._show_restarts()

    def run(self) -> None:
        self.samples.with_samples(self._start)

    def _start(self, samples: Samples, settings: Settings) -> None:
        known, result, initial = self.session.known, self.session.result, None
        if result is not None and self.from_result.value:
            guesses = zip(component_spectra(result), result.known, strict=True)
            free = [guess for guess, fixed in guesses if not fixed]
            initial = free[: max(settings.n_components - len(known), 0)]
        data = samples.input if self.samples.role == "corrected" else samples.cubes
        self.job.start(
            lambda progress: core.unmix(data, settings, known, initial=initial, progress=progress),
            lambda result: self._show(result, samples),
        )

    def _show(self, result: Result, samples: Samples) -> None:
        result = self.session.show_computed(result, samples.layers)
        told = samples.stage.warnings if samples.stage else ()
        warn(note for note in result.warnings if note not in told)

    def _on_samples(self) -> None:
        self.input_section.set_title(self.samples.summary)
        uncorrected = self.samples.value and self.samples.role != "corrected"
        self.caution.value = (
            "These layers are unmixed as they are. If they have a background, use BGF first."
            if uncorrected
            else ""
        )

    def _on_step(self, step: Step) -> None:
        if step.history:
            self.histories.append(step.history)
            self.plot.draw(self.histories)
            self.minima.value = f"{counted(len(self.histories), 'restart')} done."

    def _show_restarts(self) -> None:
        result = self.session.result
        self.from_result.enabled = result is not None
        self.next_steps.visible = result is not None
        self.histories = []
        if self.job.runner.busy or result is None or not result.restarts:
            self.plot.clear("The error of each restart appears here.")
            self.minima.value = ""
            return
        self.plot.draw([restart.history for restart in result.restarts])
        minima, total = core.count_minima(result.restarts), len(result.restarts)
        lines = [f"{count} of {total} restarts ended at {100 * error:.5g}%" for error, count in minima]
        lines[0] += " (the best, kept)"
        if len(lines) > MINIMA_LISTED + 1:
            rest = sum(count for _, count in minima[MINIMA_LISTED:])
            lines[MINIMA_LISTED:] = [f"{rest} ended at {len(minima) - MINIMA_LISTED} higher minima"]
        if abs(result.error - minima[0][0]) > NOTABLE_CHANGE * result.error:
            lines.append(f"The final fit, after this search, has {100 * result.error:.3g}%.")
        if minima[0][1] == 1 < total:
            lines.append("Only one restart found the best minimum. More restarts may find a lower one.")
        if not result.converged:
            lines.append("A limit stopped the fit before it converged.")
        self.minima.value = "\n".join(lines)
