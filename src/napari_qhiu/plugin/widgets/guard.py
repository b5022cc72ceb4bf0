"""Saving from the window, and asking before it closes on a result that is not saved."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from qtpy.QtCore import QEvent, QObject, QThread
from qtpy.QtWidgets import QFileDialog, QMessageBox, QWidget

from ... import io
from ...core import Cancelled
from ..jobs import run_with_dialog
from ..messages import errors_shown, plain
from ..saving import Saving
from ..session import Session

ANSWERS = QMessageBox.StandardButton


def ask_saving(parent: QWidget, session: Session) -> Saving | None:
    """Ask for a folder, and whether to replace the result in it."""
    before = session.history.folder_of(session.require_result())
    name, _ = QFileDialog.getSaveFileName(
        parent,
        "Name a folder for the result",
        str(before or "qhiu-result"),
        options=QFileDialog.Option.DontConfirmOverwrite,
    )
    if not name:
        return None
    folder = Path(name).parent if Path(name).name == "summary.json" else Path(name)
    taken = io.is_result(folder)
    if (
        taken
        and QMessageBox.question(parent, "Q-HIU", plain(f"{folder} holds a result. Replace it?"))
        != ANSWERS.Yes
    ):
        return None
    return Saving(session, folder, overwrite=taken)


class CloseGuard(QObject):
    def __init__(self, window: Any, session: Session) -> None:
        super().__init__(window)
        self.window, self.session = window, session
        window.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() != QEvent.Type.Close or self.session.viewer is None:
            return False
        # A script's `viewer.close()` has cleared the layers by now, and must not wait for an answer.
        thread: Any = QThread.currentThread()
        if not (event.spontaneous() or self.session.viewer.layers or thread.loopLevel()) or self._may_close():
            return False
        event.ignore()
        return True

    def _may_close(self) -> bool:
        session = self.session
        while unsaved := session.unsaved():
            present = unsaved[0].maps is session.require_result().maps
            question = (
                "The result has not been saved as it is now."
                if present
                else "An earlier result has not been saved."
            )
            if len(unsaved) > 1:
                question += f" In all, {len(unsaved)} results are not saved."
            buttons = ANSWERS.Save | ANSWERS.Discard | ANSWERS.Cancel
            answer = QMessageBox.question(self.window, "Q-HIU", question, buttons, ANSWERS.Save)
            if answer != ANSWERS.Save:
                return bool(answer == ANSWERS.Discard)
            if not present:
                session.go_back(unsaved[0])
            if not self._save():
                return False
        return True

    def _save(self) -> bool:
        with suppress(Cancelled), errors_shown():
            if saving := ask_saving(self.window, self.session):
                saving.done(run_with_dialog("Saving the result", saving.write))
                return True
        return False
