"""How much of the fields is tissue, and the tools to correct that."""

from functools import partial

from magicgui.widgets import CheckBox
from qtpy.QtWidgets import QMessageBox

from ...core.words import counted
from ...report.tissue import corrected, cover, cover_span, found_again, tissue_summary
from ..controls import Box, MenuButton, Note
from ..messages import tooltip
from .base import Dock


class TissueBar(Box):
    """With `switch`, it also asks whether to use tissue pixels alone."""

    def __init__(self, dock: Dock, *, switch: bool) -> None:
        self.session, self.summary, self._switch = dock.session, Note(), switch
        self.only = CheckBox(text="Tissue only", value=True, name="tissue_only")
        self.only.tooltip = tooltip("Leave out the slide, medium or embedding around the sample.")
        self.button = MenuButton(
            "Tissue",
            {
                "Paint tissue": partial(self.session.tissue.edit, "paint"),
                "Erase tissue": partial(self.session.tissue.edit, "erase"),
                "Find again": self.find_again,
            },
            "Correct which pixels are sample, on the layer Tissue. Each stroke counts at once.",
        )
        parts = [self.only] * switch
        super().__init__(*parts, self.summary, self.button, stretch=len(parts), layout="horizontal")
        dock.listen(self.session.result_changed, self._refresh)
        self._refresh()

    def find_again(self) -> None:
        keep, answers = False, QMessageBox.StandardButton
        if count := len(corrected(self.session.require_result())):
            question = f"You corrected the tissue of {counted(count, 'sample')}. Discard those corrections?"
            answer = QMessageBox.question(
                self.native, "Q-HIU", question, answers.Yes | answers.No | answers.Cancel
            )
            if answer == answers.Cancel:
                return
            keep = answer != answers.Yes
        self.session.amend(found_again(self.session.require_result(), keep_corrections=keep))

    def _refresh(self) -> None:
        result = self.session.result
        text = "" if result is None else tissue_summary(result)
        # Beside the switch there is room for the figures alone.
        self.summary.value = f"covers {cover_span(cover(result))}" if result and self._switch else text
        self.summary.tooltip = tooltip(text)
