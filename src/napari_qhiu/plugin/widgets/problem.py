"""The last error of a dock, in that dock, with a button for its remedy."""

import re
from collections.abc import Callable
from functools import partial

from ..controls import Box, Button, Note, row
from ..layers.cubes import cube_layers
from ..messages import explained
from ..session import Session
from .docks import open_named

STYLE = "#problem { border: 1px solid #d9534f; border-radius: 3px; }"
# In screen pixels.
PADDING, CLOSE_WIDTH = 6, 26


class ErrorNote(Box):
    """Stays until the user closes it, takes the remedy, or presses another button of the dock."""

    def __init__(self, session: Session) -> None:
        self.session, self.note = session, Note()
        self._remedy: Callable[[], object] = self.hide
        self.remedy_button = Button("", self._take_remedy)
        close = Button("✕", self.hide, "Close this message.")
        close.max_width = CLOSE_WIDTH
        super().__init__(row(self.note, close, stretch=0), self.remedy_button, spacing=4)
        self.margins = (PADDING,) * 4
        self.native.setObjectName("problem")
        self.native.setStyleSheet(STYLE)
        self.hide()

    def tell(self, error: BaseException | None) -> None:
        # The command line's options, which the user is spared, say best what would help.
        remedy = error and _remedy(self.session, str(error))
        if remedy:
            self.remedy_button.text, self._remedy = remedy
        self.note.value = explained(error) if error else ""
        self.remedy_button.visible, self.visible = bool(remedy), error is not None

    def _take_remedy(self) -> None:
        self._remedy()


def _remedy(session: Session, message: str) -> tuple[str, Callable[[], object]] | None:
    viewer = session.viewer

    def edit(setting: str) -> None:
        box = open_named(viewer, "Q-HIU").controls[setting].native
        box.setFocus()
        box.selectAll()

    def tick_all() -> None:
        session.tick(dict.fromkeys(cube_layers(viewer), True))

    remedies: dict[str, tuple[str, Callable[[], object]]] = {
        "--range": ("Edit the range", partial(edit, "ranges")),
        "--wavenumbers|--laser|--shape": ("Open the sample table", partial(open_named, viewer, "Samples")),
        "no result yet": ("Open Q-HIU", partial(open_named, viewer, "Q-HIU")),
        "Tick at least one sample": ("Tick all samples", tick_all),
        "or use no mask": ("Use no mask", partial(session.set_mask, None)),
        "(?i)(fewer|more) components": ("Edit the number of components", partial(edit, "n_components")),
    }
    if session.settings.ranges:
        remedies[r"\branges?\b"] = ("Use all wavenumbers", partial(session.change_settings, ranges=()))
    return next((remedy for words, remedy in remedies.items() if re.search(words, message)), None)
