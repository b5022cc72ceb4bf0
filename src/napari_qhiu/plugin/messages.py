"""What the user is told, always as plain text."""

import html
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from napari.utils import notifications

from ..core import QhiuError
from ..core.arrays import Array
from ..core.digest import summed_up
from ..core.words import counted

# Faults of the input or the machine, which the user can mend. Anything else is a bug and keeps its traceback.
USER_ERRORS = (QhiuError, OSError, MemoryError)
DETAILS_SIZE = (760, 420)
NO_RESULT = "There is no result yet. Press Run in Q-HIU, or drop a saved result on the viewer."


def tell(message: str) -> None:
    notifications.show_info(plain(message))


def warn(messages: Iterable[str]) -> None:
    """Show one line for each kind of warning. A button shows what was summed up."""
    digests = summed_up(messages)
    text = plain("\n".join(digest.line for digest in digests))
    if details := "\n".join(line for digest in digests for line in digest.details):
        actions = [("Details", lambda *_: _show_details(details))]
        notifications.notification_manager.dispatch(notifications.Notification(text, "warning", actions))
    elif text:
        notifications.show_warning(text)


def _show_details(text: str) -> None:
    # A script that only reads files has no Qt.
    from qtpy.QtCore import Qt
    from qtpy.QtWidgets import QApplication, QDialog, QMainWindow, QPlainTextEdit, QVBoxLayout

    windows = (window for window in QApplication.topLevelWidgets() if isinstance(window, QMainWindow))
    dialog = QDialog(max(windows, key=lambda window: window.isVisible(), default=None))
    dialog.setWindowTitle("Warnings, sample by sample")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    page = QPlainTextEdit(text)
    page.setReadOnly(True)
    QVBoxLayout(dialog).addWidget(page)
    dialog.resize(*DETAILS_SIZE)
    dialog.show()


def complain(error: BaseException) -> None:
    if isinstance(error, MemoryError):
        message = "There is not enough memory. Take fewer samples or a narrower range of wavenumbers."
    elif isinstance(error, OSError) and error.filename:
        message = f"{error.filename}: {error.strerror}."
    else:
        message = str(error)
    notifications.show_error(plain(message))


@contextmanager
def errors_shown() -> Iterator[None]:
    """Turn bad input into a notification, and skip the rest of the block."""
    try:
        yield
    except USER_ERRORS as error:
        complain(error)


def tooltip(text: str) -> str:
    """Return text as a tooltip that wraps, and in which no name is taken for markup."""
    return "<p>" + html.escape(text).replace("\n", "<br>") + "</p>"


def spike_count(spike_maps: list[Array]) -> str:
    values = int(sum(np.nansum(image) for image in spike_maps))
    pixels = sum(int((image > 0).sum()) for image in spike_maps)
    if not values:
        return "No cosmic rays were found."
    return f"Cosmic rays: {counted(values, 'value')} repaired in {counted(pixels, 'pixel')}."


def plain(text: str) -> str:
    # napari's label guesses whether its text is HTML. An invisible joiner keeps it from seeing a tag.
    return text.replace("<", "<\u2060")
