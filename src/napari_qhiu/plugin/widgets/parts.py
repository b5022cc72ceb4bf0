"""Small building blocks of every dock."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ..messages import errors_shown, tooltip


class Note(QLabel):
    """Wrapping plain text, which takes no room while it is empty."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        # One long name must not widen the dock.
        self.setMinimumWidth(1)
        self.setText(text)

    def setText(self, text: str | None) -> None:
        super().setText(text)
        if not text or self.parent() is not None:
            self.setVisible(bool(text))


class Fold(QWidget):
    """A heading that opens to show its widgets."""

    def __init__(self, title: str, *widgets: QWidget) -> None:
        super().__init__()
        self.heading = QPushButton()
        self.heading.setCheckable(True)
        self.heading.setStyleSheet("text-align: left; background: transparent; padding: 3px 0;")
        self.body = column(*widgets)
        self.body.setContentsMargins(12, 0, 0, 4)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.heading)
        layout.addWidget(self.body)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.heading.toggled.connect(self._redraw)
        self.set_title(title)

    def set_title(self, title: str) -> None:
        self.title = title
        self._redraw()

    def _redraw(self) -> None:
        is_open = self.heading.isChecked()
        self.heading.setText(f"{'▾' if is_open else '▸'} {self.title}")
        self.body.setVisible(is_open)


class Button(QPushButton):
    """A button whose action may raise on bad input: the user then gets a notification."""

    def __init__(self, text: str, action: Callable[[], object], tip: str = "", *, main: bool = False) -> None:
        super().__init__(text)
        self._action = action
        self.clicked.connect(self._act)
        if tip:
            self.setToolTip(tooltip(tip))
        if main:
            self.setObjectName("main")

    def _act(self) -> None:
        with errors_shown():
            self._action()


class MenuButton(QPushButton):
    """A button that offers several actions, which may raise as a `Button`'s may."""

    def __init__(self, text: str, choices: Mapping[str, Callable[[], object]], tip: str) -> None:
        super().__init__(text)
        self.choices = choices
        self.setToolTip(tooltip(tip))
        menu = QMenu(self)
        for title in choices:
            menu.addAction(title)
        menu.triggered.connect(self._act)
        self.setMenu(menu)

    def _act(self, action: Any) -> None:
        with errors_shown():
            self.choices[action.text().replace("&", "")]()


def row(*widgets: QWidget | str, stretch: int | None = None, spacing: int = 6) -> QWidget:
    """Return widgets side by side. A string becomes a label; the widget at `stretch` takes the spare room."""
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for index, widget in enumerate(widgets):
        layout.addWidget(QLabel(widget) if isinstance(widget, str) else widget, int(index == stretch))
    return holder


def column(*widgets: QWidget) -> QWidget:
    holder = QWidget()
    layout = QVBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(6)
    for widget in widgets:
        layout.addWidget(widget)
    return holder


def ask_save_path(parent: QWidget, title: str, name: str, kinds: str = "") -> Path | None:
    """Ask where to save. A name typed without a suffix takes that of `name`."""
    chosen, _ = QFileDialog.getSaveFileName(parent, title, name, kinds)
    if not chosen:
        return None
    path = Path(chosen)
    completed = path.with_name(path.name + Path(name).suffix)
    # The dialog has asked about overwriting the typed name only.
    return path if path.suffix or completed.exists() else completed


def ask_open_paths(parent: QWidget, title: str, kinds: str = "") -> list[Path]:
    return [Path(name) for name in QFileDialog.getOpenFileNames(parent, title, "", kinds)[0]]
