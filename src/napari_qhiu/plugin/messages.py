"""What the user is told, always as plain text."""

import html
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

import numpy as np
from napari.utils import notifications

from ..core import QhiuError, Settings
from ..core.arrays import Array
from ..core.digest import summed_up
from ..core.words import counted

# Faults of the input or the machine, which the user can mend. Anything else is a bug and keeps its traceback.
USER_ERRORS = (QhiuError, OSError, MemoryError)
DETAILS_SIZE = (760, 420)
NO_RESULT = "There is no result yet. Press Run in Q-HIU, or drop a saved result on the viewer."
# What the command line and Python call things, as the docks do.
TERMS: dict[str, Any] = {
    r"or replace it \(--overwrite\)": "or replace it with Save result… in Components",
    r" \(--[a-z][^()]*\)": "",
    r"(?<=ranges )\[\((.*?)\)\]": lambda found: (
        re.sub(r"\.0\b", "", found[1]).replace("), (", " and ").replace(", ", "-")
    ),
    r"^ranges\b": "The ranges",
    r"as --wavenumbers": "under wavenumbers in the sample table",
    r"(?<!\S)--wavenumbers\b": "Wavenumbers",
    r"(?<!\S)--shape\b": "The shape",
    **{
        rf"(?<![\w/\\]){one.name}\b(?![./\\]\w)": f"“{one.metadata['label']}”"
        for one in fields(Settings)
        if "_" in one.name
    },
}

boards: dict[Any, Callable[[BaseException | None], bool]] = {}
"""For each dock's widget, what shows its error or, given None, clears it. It says whether that is seen."""


def in_viewer_terms(text: str) -> str:
    for words, own in TERMS.items():
        text = re.sub(words, own, text)
    return text


def tell(message: str) -> None:
    notifications.show_info(plain(message))


def warn(messages: Iterable[str]) -> None:
    """Show one line for each kind of warning. A button shows what was summed up."""
    digests = summed_up(map(in_viewer_terms, messages))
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


def explained(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory. Take fewer samples or a narrower range of wavenumbers."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return in_viewer_terms(str(error))


@contextmanager
def errors_shown(widget: Any = None, *, fresh: bool = False) -> Iterator[None]:
    """Show bad input in the dock that a Qt widget lies in, and skip the rest of the block.

    Outside a dock that is in sight, it is a notification. A `fresh` attempt clears the dock's last error.
    """
    while widget is not None and widget not in boards:
        widget = widget.parent()
    if fresh and widget is not None:
        boards[widget](None)
    try:
        yield
    except USER_ERRORS as error:
        if widget not in boards or not boards[widget](error):
            notifications.show_error(plain(explained(error)))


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
