"""Purify components, see them before and after, and undo it."""

from dataclasses import fields, replace

from ... import core
from ...core import QhiuError, Result
from ...core.result import purity_notes
from ...report.colors import component_colors
from ...report.shares import newly_purified, percent, purity_outcome, share_values
from ..controls import Box, Button, MenuButton, Note, row
from ..jobs import JobBar
from ..plots.base import GREY, WAVENUMBER_LABEL, Plot
from .base import Dock

# In screen pixels.
PLOT_HEIGHT = 150


class PurityPanel(Box):
    """The outcome of the last purifying. The dock places `button`."""

    def __init__(self, dock: Dock) -> None:
        self.session, self.view = dock.session, dock.session.view
        self.button = MenuButton(
            "Purify",
            {"This component": self.purify_chosen, "All components": self.purify_all},
            "Take the surrounding compounds' spectra out of a component's, which also corrects its amount. "
            "The fit stays the same.",
        )
        self.undo_button = Button("Undo", self.undo, "Go back to the spectra and maps before purifying.")
        self.plot = Plot(dock.viewer, WAVENUMBER_LABEL, "Intensity", name="purified", legend=True)
        self.plot.item.hideAxis("left")
        self.plot.setFixedHeight(PLOT_HEIGHT)
        self.outcome = Note()
        self.job = JobBar(dock, self.button, self.undo_button)
        super().__init__(self.plot, row(self.outcome, self.undo_button, stretch=0), self.job)
        self._told: object = None
        dock.listen(self.view.changed, self.refresh)
        dock.listen(self.session.result_changed, self.refresh)

    def purify_chosen(self) -> None:
        self._start([self.view.component])

    def purify_all(self) -> None:
        asked = [index for index, known in enumerate(self.session.require_result().known) if not known]
        if not asked:
            raise QhiuError("All spectra were given as known, so there is none to purify.")
        self._start(asked)

    def undo(self) -> None:
        if self.session.purified:
            before, after = self.session.purified.pop()
            self.session.amend(_moved(self.session.require_result(), after, before))

    def _start(self, asked: list[int]) -> None:
        before = self.session.require_result()

        def work(_: object) -> tuple[Result, list[str]]:
            after = core.purify(before, asked)
            return after, purity_outcome(before, after, asked)

        self.job.start(work, lambda done: self._show(before, *done))

    def _show(self, before: Result, after: Result, outcome: list[str]) -> None:
        now = self.session.result
        if now is None or now.maps is not before.maps:
            return
        if changed := newly_purified(before, after):
            self.session.purified.append((before, after))
            self.session.amend(_moved(now, before, after))
            if self.view.component not in changed:
                self.view.show("component", changed[0])
        self._told = self._subject()
        self.outcome.value = " ".join(outcome)

    def _subject(self) -> object:
        """What the outcome speaks of."""
        result = self.session.result
        return result and (id(result.maps), tuple(result.names))

    def refresh(self) -> None:
        result, steps, component = self.session.result, self.session.purified, self.view.component
        if self._told != self._subject():
            self._told, self.outcome.value = None, ""
        self.undo_button.visible = bool(steps)
        befores = [before for before, after in steps if component in newly_purified(before, after)]
        self.plot.setVisible(bool(befores))
        if result is not None and befores:
            axis, color = result.wavenumbers, component_colors(result)[component]
            self.plot.keep_only(())
            for when, one, ink in (("before", befores[0], GREY), ("after", result, color)):
                name = f"{when}: {percent(share_values(one)[component])}"
                self.plot.curve(name, axis, one.spectra[component], ink)


def _moved(now: Result, start: Result, end: Result) -> Result:
    """Change in `now` what differs from `start` to `end`. Names, colours and groups given since stay."""
    names = [field.name for field in fields(Result)]
    changes = {name: getattr(end, name) for name in names if getattr(end, name) is not getattr(start, name)}
    outdated = purity_notes(now.names, now.purified)
    kept = [warning for warning in now.warnings if warning not in outdated]
    changes["warnings"] = kept + purity_notes(now.names, end.purified)
    return replace(now, **changes)
