"""Components: their spectra, names and colours, how far to trust them, and what was fitted."""

import numpy as np
from magicgui.widgets import CheckBox, LineEdit
from napari import Viewer
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QColorDialog

from ...core import Result
from ...core.words import counted
from ...report.colors import component_colors
from ...report.shares import RANGE_LEGEND, Share, percent, shares
from ...report.tissue import marked
from ..controls import Box, Button, Note, Section, row, set_quietly
from ..jobs import Preview
from ..messages import NO_RESULT, errors_shown, in_viewer_terms, spike_count, tooltip
from ..plots.stack import StackPlot
from .base import Dock
from .docks import dock_button
from .purity import PurityPanel
from .result_actions import ResultActions
from .tissue import TissueBar

SWATCH_WIDTH = 30


class ComponentsDock(Dock):
    title = "Components"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.view = self.session.view
        self.about, self.warnings = Note(), Note()
        self.about_section = Section("", self.about)
        self.warnings_section = Section("", self.warnings)
        self.plot = StackPlot(self.viewer)
        self.plot.setToolTip(
            tooltip("Click a spectrum to see its map. Each is stretched to its row's height.")
        )
        self.color_button = Button("", self._ask_color, "Choose this component's colour.")
        self.color_button.native.setFixedWidth(SWATCH_WIDTH)
        self.component_name = LineEdit(name="component_name")
        self.component_name.tooltip = tooltip("Type a name for this component.")
        self.show_component = CheckBox(text="Show", name="show_component")
        self.show_component.tooltip = tooltip("Show this component here and in the overlay.")
        self.not_tissue = CheckBox(text="Not tissue", name="not_tissue")
        self.not_tissue.tooltip = tooltip(
            "For wax, water or glass: this component leaves the shares and the tests. The tissue is found "
            "again without it, except in samples that you corrected."
        )
        self.tissue = TissueBar(self, switch=False)
        self.trust = Note()
        self.trust.tooltip = tooltip(
            "The correlation of this spectrum with its counterpart in other restarts, and in fits to "
            "resampled blocks of pixels. 1 is perfect."
        )
        self.amount = Note()
        self.amount.tooltip = tooltip(RANGE_LEGEND)
        self.purity, self.work = PurityPanel(self), Preview(self)
        self.actions_bar = ResultActions(self)
        self.editor = Box(
            row(
                self.color_button,
                self.component_name,
                self.show_component,
                dock_button(self.viewer, "Identify"),
                stretch=1,
            ),
            self.amount,
            self.trust,
            row(self.not_tissue, self.purity.merge_button, self.purity.button, stretch=0),
            self.purity,
            self.tissue,
            self.actions_bar,
        )
        self.add(self.about_section, self.warnings_section)
        self.body.native.layout().setSpacing(0)
        self.add(self.plot, stretch=1)
        self.add_footer(self.editor)
        self.plot.component_clicked.connect(self.select)
        self.plot.restyled.connect(self._on_result)
        self.component_name.native.editingFinished.connect(self._rename)
        self.component_name.changed.connect(self._on_name)
        self.show_component.changed.connect(self._show_or_hide)
        self.not_tissue.changed.connect(self._mark)
        self.listen(self.session.result_changed, self._on_result)
        self.listen(self.view.changed, self._on_view)
        self._drawn: object = None
        self._shares: tuple[Result | None, list[Share]] = (None, [])
        self._on_result()
        self.purity.refresh()

    def select(self, component: int) -> None:
        self._rename()
        self.view.show("component", component)

    def _on_result(self) -> None:
        result = self.session.result
        for part in (self.about_section, self.editor):
            part.visible = result is not None
        self.warnings_section.visible = result is not None and bool(result.warnings)
        if result is None:
            self.plot.clear(NO_RESULT)
            return
        self.about_section.set_title(
            f"{counted(len(result.names), 'component')}, error {100 * result.error:.3g}%"
        )
        self.about.value = _about(result)
        self.warnings_section.set_title(f"⚠ {counted(len(result.warnings), 'warning')}")
        self.warnings.value = in_viewer_terms("\n\n".join(result.warnings))
        self._on_view()
        if not _same_shares(self._shares[0], result):
            self.work.request(lambda _: (result, shares(result)), self._take_shares)

    def _take_shares(self, found: tuple[Result, list[Share]]) -> None:
        self._shares = found
        self._on_view()

    def _on_view(self) -> None:
        result, component = self.session.result, self.view.component
        if result is None:
            return
        if self._drawn != (result, self.view.hidden, self.viewer.theme):
            self._drawn = (result, set(self.view.hidden), self.viewer.theme)
            self.plot.draw(result, self.view.hidden)
        self.plot.highlight(component)
        set_quietly(self.component_name, result.names[component])
        self.color_button.native.setStyleSheet(
            f"QPushButton {{ background: {component_colors(result)[component]}; }}"
        )
        set_quietly(self.show_component, component not in self.view.hidden)
        self.trust.value = _trust(result, component)
        set_quietly(self.not_tissue, component in result.not_tissue)
        then, found = self._shares
        self.amount.value = _amount(
            result, component, found[component] if _same_shares(then, result) else None
        )
        # Qt would keep the heights that the wrapped text had before, and cut off a new line.
        for box in (self.purity, self.editor, self.footer):
            box.native.layout().activate()
            box.native.updateGeometry()

    def _mark(self, not_tissue: bool) -> None:
        with errors_shown(self.native):
            result = self.session.require_result()
            self.session.amend(marked(result, [self.view.component], tissue=not not_tissue))
        self._on_view()

    def _on_name(self) -> None:
        """A name that a script sets counts at once, and a typed one when the typing ends."""
        if not self.component_name.native.isModified():
            self._rename()

    def _rename(self) -> None:
        result, component = self.session.result, self.view.component
        if result is not None and self.component_name.value != result.names[component]:
            typed = self.component_name.value
            set_quietly(self.component_name, result.names[component])
            with errors_shown(self.native):
                self.session.rename(component, typed)

    def _ask_color(self) -> None:
        result, component = self.session.require_result(), self.view.component
        color = QColorDialog.getColor(QColor(component_colors(result)[component]), self.native)
        if color.isValid() and self.session.result is result:
            self.session.recolor(component, color.name())

    def _show_or_hide(self, shown: bool) -> None:
        self.view.set_hidden(self.view.component, not shown)


def _same_shares(then: Result | None, now: Result) -> bool:
    if then is None:
        return False
    return then.maps is now.maps and then.tissue is now.tissue and then.not_tissue == now.not_tissue


def _about(result: Result) -> str:
    lines = [
        result.description,
        "Concentrations are relative: all spectra have the same area, and the mean total is 1. "
        "A component's percentage is its share of the total in the tissue, averaged over the samples.",
    ]
    if result.svd is not None:
        shifts = "{} (bands), {} (y) and {} (x)".format(*result.svd.shifts)
        lines.append(f"SVD-ADC kept {counted(len(result.svd.kept), 'pattern')}, with shifts of {shifts}.")
    if result.spike_maps is not None:
        lines.append(spike_count(result.spike_maps))
    return "\n\n".join(lines)


def _amount(result: Result, component: int, share: Share | None) -> str:
    lines = [f"Share: {percent(share.value)}; the data allow {share.allowed}" if share else "Share: …"]
    if component in result.not_tissue:
        lines = ["Not tissue, so in no share or test"]
    if result.purified is not None and result.purified[component] > 0:
        lines.append(f"Purified of {result.purified[component]:.0%} of its signal")
    if result.pooled is not None:
        lines.append(f"Pooled like an average of {result.pooled[component]:.1f} pixels")
    return "\n".join(lines)


def _trust(result: Result, component: int) -> str:
    if result.known[component]:
        return "A known spectrum: only its map was fitted."
    if result.trust is None:
        return "Its stability was not measured."
    figures = {"restarts": result.trust.restart_agreement, "resamples": result.trust.resample_agreement}
    known = [
        f"{name} {values[component]:.3f}"
        for name, values in figures.items()
        if np.isfinite(values[component])
    ]
    return f"Agreement: {', '.join(known) or 'not measured'}"
