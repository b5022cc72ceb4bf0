"""Sweep: try several counts of components, see how they are related, and click one to show it."""

from magicgui.widgets import LineEdit
from napari import Viewer

from ... import core
from ...core import Result, Settings
from ...core.findings.counting import Sweep, parse_counts
from ...report.tables import SWEEP_LEGEND
from ..controls import Button, Choice, Note, Section, row
from ..findings import findings_for
from ..jobs import JobBar
from ..messages import errors_shown, tooltip
from ..plots.counts import MEASURES, LineagePlot, MeasurePlot
from .base import Dock
from .docks import dock_button
from .form import SettingsForm
from .known import KnownSection
from .picker import SamplePicker, Samples


class SweepDock(Dock):
    title = "Sweep"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.findings = findings_for(self.session)
        self._swept: Samples | None = None
        self._named: dict[int, Result] = {}
        self.samples = SamplePicker(self)
        self.inputs = Section(
            "",
            self.samples,
            KnownSection(self, self.samples),
            SettingsForm(self, ["ranges", "replicates"]),
            Note("The mask and the other settings are those in Q-HIU."),
        )
        self.inputs.heading.value = self.findings.sweep is None
        self.counts = LineEdit(value="1-12", name="counts")
        self.counts.tooltip = tooltip("The counts of components to try, such as 1-18.")
        self.run_button = Button("Sweep", self.run, "Preprocess once, then unmix with each count.", main=True)
        self.job = JobBar(self, self.run_button)
        self.reason = Note()
        self.measure = Choice(list(MEASURES), name="measure")
        self.measure_plot, self.diagram = MeasurePlot(self.viewer), LineagePlot(self.viewer)
        self.diagram.view.setToolTip(tooltip(f"Click a count to show its result. {SWEEP_LEGEND}"))
        self.add(self.inputs, self.reason, self.measure)
        self.add(self.measure_plot, stretch=2)
        self.add(self.diagram, stretch=3)
        controls = row(
            "Counts", self.counts, self.run_button, dock_button(self.viewer, "Identify"), stretch=2
        )
        self.add_footer(self.job, controls)
        self.samples.changed.connect(self._name_inputs)
        self.measure.changed.connect(self._refresh)
        self.measure_plot.clicked.connect(self._on_measure_click)
        self.diagram.clicked.connect(self._on_diagram_click)
        self.listen(self.session.result_changed, self._refresh)
        self._name_inputs()
        self._refresh()

    def run(self) -> None:
        counts, known = parse_counts(self.counts.value), self.session.known

        def start(samples: Samples, settings: Settings) -> None:
            self.job.start(
                lambda progress: core.sweep(samples.cubes, counts, settings, known, progress=progress),
                lambda sweep: self._take(sweep, samples),
            )

        self.samples.with_samples(start)

    def choose(self, count: int, component: int = 0) -> None:
        """Show the result with this count, and make it the count of the next run."""
        sweep = self.findings.sweep

        def show(result: Result) -> None:
            self.session.change_settings(n_components=count)
            if result is not self.session.result:
                self.session.show_computed(result, self._swept.layers if self._swept else None)
            self.session.view.show("component", component)
            self.findings.keep(self.session.require_result(), sweep=sweep)
            self._refresh()

        if count in self._named:
            show(self._named[count])
        elif sweep is not None:
            self.job.start(lambda progress: sweep.result(count, progress=progress), show)

    def _take(self, sweep: Sweep, samples: Samples) -> None:
        self.findings.sweep, self._swept, self._named = sweep, samples, {}
        self.inputs.heading.value = False
        self._refresh()
        self.choose(sweep.suggested)

    def _on_measure_click(self, x: float, _: float) -> None:
        self._on_diagram_click(x, -1)

    def _on_diagram_click(self, x: float, y: float) -> None:
        if (sweep := self.findings.sweep) is not None:
            count = min(sweep.counts, key=lambda one: abs(one - x))
            hit = (node.component for node in sweep.nodes if (node.count, node.lane) == (count, round(y)))
            with errors_shown(self.native):
                self.choose(count, next(hit, 0))

    def _name_inputs(self) -> None:
        self.inputs.set_title(self.samples.summary)

    def _refresh(self) -> None:
        sweep, shown, result = self.findings.sweep, self.findings.swept_count(), self.session.result
        for widget in (self.measure.native, self.measure_plot):
            widget.setVisible(sweep is not None)
        if sweep is None:
            self.diagram.say("Press Sweep to see how many components the data hold.")
            return
        step = next((step for step in sweep.steps if step.count == shown), None)
        # Names and colours that the user gave are still there after a look at another count.
        if result is not None and step is not None and (result.colors or result.names != step.names):
            self._named[step.count] = result
        self.reason.value = sweep.reason
        self.measure_plot.draw(sweep, self.measure.value, shown)
        self.diagram.draw(sweep, shown)
