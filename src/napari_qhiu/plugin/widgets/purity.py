"""Purify or merge components, see them before and after, and undo it."""

from dataclasses import replace
from functools import partial
from itertools import takewhile

from ... import core
from ...core import QhiuError, Result
from ...report.colors import component_colors
from ...report.shares import newly_purified, percent, purity_outcome, share_values
from ..controls import Box, Button, MenuButton, Note, row
from ..edits import Edit, moved
from ..jobs import JobBar
from ..layers.captions import shortened
from ..plots.base import GREY, WAVENUMBER_LABEL, Plot
from .base import Dock

# In screen pixels.
PLOT_HEIGHT = 150


class PurityPanel(Box):
    """The outcome of the last purifying or merging. The dock places `button` and `merge_button`."""

    def __init__(self, dock: Dock) -> None:
        self.session, self.view = dock.session, dock.session.view
        self.button = MenuButton(
            "Purify",
            {"This component": self.purify_chosen, "All components": self.purify_all},
            "Take the surrounding compounds' spectra out of a component's, which also corrects its amount. "
            "The fit stays the same.",
        )
        self.merge_button = MenuButton(
            "Merge with", {}, "Make one component of this and another, such as two halves of one compound."
        )
        self.undo_button = Button("Undo", self.undo, "Undo the last purifying or merging.")
        self.plot = Plot(dock.viewer, WAVENUMBER_LABEL, "Intensity", name="purified", legend=True)
        self.plot.item.hideAxis("left")
        self.plot.setFixedHeight(PLOT_HEIGHT)
        self.outcome = Note()
        self.job = JobBar(dock, self.button, self.merge_button, self.undo_button)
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
        if self.session.edits:
            self.session.amend(self.session.edits.pop().undone(self.session.require_result()))

    def merge_with(self, other: int) -> None:
        now, chosen = self.session.require_result(), tuple(sorted({self.view.component, other}))
        before = replace(now, colors=component_colors(now))  # so that the others keep theirs
        after = core.merge(before, chosen)
        self.session.edits.append(Edit(before, after, chosen))
        self.session.amend(after)
        self.view.show("component", chosen[0])
        self._told = self._subject()
        self.outcome.value = (
            f"Merged. The error went from {100 * before.error:.3g}% to {100 * after.error:.3g}%."
        )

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
            self.session.edits.append(Edit(before, after))
            self.session.amend(moved(now, before, after))
            if self.view.component not in changed:
                self.view.show("component", changed[0])
        self._told = self._subject()
        self.outcome.value = " ".join(outcome)

    def _subject(self) -> object:
        """What the outcome speaks of."""
        result = self.session.result
        return result and (id(result.maps), tuple(result.names))

    def refresh(self) -> None:
        result, steps, component = self.session.result, self.session.edits, self.view.component
        if self._told != self._subject():
            self._told, self.outcome.value = None, ""
        self.undo_button.visible = bool(steps)
        if result is not None:
            others = {index: name for index, name in enumerate(result.names) if index != component}
            self.merge_button.offer(
                {
                    f"{index + 1}. {shortened(name)}": partial(self.merge_with, index)
                    for index, name in others.items()
                }
            )
        since_merging = takewhile(lambda step: not step.merged, reversed(steps))
        befores = [one.before for one in since_merging if component in newly_purified(one.before, one.after)]
        self.plot.setVisible(bool(befores))
        if result is not None and befores:
            axis, color = result.wavenumbers, component_colors(result)[component]
            self.plot.keep_only(())
            for when, one, ink in (("before", befores[-1], GREY), ("after", result, color)):
                name = f"{when}: {percent(share_values(one)[component])}"
                self.plot.curve(name, axis, one.spectra[component], ink)
