"""The magicgui widgets that every dock is built from."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from magicgui.widgets import ComboBox, Container, Label, PushButton, Widget
from magicgui.widgets.bases import BaseValueWidget
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFileDialog, QMenu, QSizePolicy, QWidget
from superqt.utils import signals_blocked

from .messages import errors_shown, tooltip

Part: TypeAlias = Widget | QWidget | str
"""A magicgui widget, a Qt widget for what magicgui lacks, or the text of a label."""

# In screen pixels.
SPACING, INDENT = 6, 12


class Box(Container[Any]):
    """Parts in a column or a row, without margins. The part at `stretch` takes the spare room."""

    def __init__(
        self, *parts: Part, stretch: int | None = None, spacing: int = SPACING, **options: Any
    ) -> None:
        super().__init__(labels=False, **options)
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(spacing)
        for index, part in enumerate(parts):
            self.add(part, stretch=int(index == stretch))

    def add(self, *parts: Part, stretch: int = 0) -> None:
        for part in parts:
            part = Label(value=part) if isinstance(part, str) else part
            if isinstance(part, Widget):
                self.append(part)
            # magicgui knows neither stretch nor Qt widgets.
            self.native.layout().addWidget(part.native if isinstance(part, Widget) else part, stretch)

    def add_stretch(self) -> None:
        self.native.layout().addStretch(1)


def row(*parts: Part, **options: Any) -> Box:
    return Box(*parts, layout="horizontal", **options)


class Section(Box):
    """A heading that opens to show its parts. `heading.value` says whether it is open."""

    def __init__(self, title: str, *parts: Part) -> None:
        self.heading, self.body = PushButton(), Box(*parts)
        super().__init__(self.heading, self.body, spacing=2)
        self.heading.native.setCheckable(True)
        self.heading.native.setStyleSheet("text-align: left; background: transparent; padding: 3px 0;")
        self.body.margins = (INDENT, 0, 0, 4)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.heading.native.toggled.connect(self._redraw)
        self.set_title(title)

    def set_title(self, title: str) -> None:
        self.title = title
        self._redraw()

    def _redraw(self) -> None:
        self.heading.text = f"{'▾' if self.heading.value else '▸'} {self.title}"
        self.body.visible = self.heading.value


class Note(Label):
    """Wrapping plain text, which takes no room while it is empty."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setWordWrap(True)
        self.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        # One long name must not widen the dock.
        self.native.setMinimumWidth(1)
        self.value = text

    def set_value(self, value: str) -> None:
        super().set_value(value)
        # Shown without a parent, it would be a window.
        if not value or self.native.parent() is not None:
            self.visible = bool(value)


class Button(PushButton):
    """A button whose action may raise on bad input: its dock then shows the error."""

    def __init__(self, text: str, action: Callable[[], object], tip: str = "", *, main: bool = False) -> None:
        super().__init__(text=text, tooltip=tooltip(tip) if tip else None)
        self._action = action
        self.clicked.connect(self._act)
        if main:
            self.native.setObjectName("main")

    def click(self) -> None:
        self.native.click()

    def _act(self) -> None:
        with errors_shown(self.native, fresh=True):
            self._action()


class MenuButton(PushButton):
    """A button that offers several actions, which may raise as a `Button`'s may."""

    def __init__(self, text: str, actions: Mapping[str, Callable[[], object]], tip: str) -> None:
        super().__init__(text=text, tooltip=tooltip(tip))
        menu = QMenu(self.native)
        menu.triggered.connect(self._act)
        self.native.setMenu(menu)
        self.offer(actions)

    def offer(self, actions: Mapping[str, Callable[[], object]]) -> None:
        self.actions, menu = actions, self.native.menu()
        for old in menu.actions():  # one of them may be in mid-click
            menu.removeAction(old)
            old.deleteLater()
        for title in actions:
            menu.addAction(title.replace("&", "&&")).setData(title)

    def _act(self, action: Any) -> None:
        with errors_shown(self.native, fresh=True):
            self.actions[action.data()]()


class Choice(ComboBox):
    """A drop-down list that no name can widen beyond so many `letters`. Names may repeat."""

    def __init__(self, texts: Sequence[str] = (), *, letters: int = 9, **options: Any) -> None:
        super().__init__(**options)
        self.native.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.native.setMinimumContentsLength(letters)
        self.offer(texts, 0)

    @property
    def index(self) -> int:
        return int(self.native.currentIndex())

    @index.setter
    def index(self, index: int) -> None:
        self.native.setCurrentIndex(index)

    def offer(self, texts: Sequence[str], index: int, values: Sequence[Any] | None = None) -> None:
        """Replace the items and the choice, without a signal. An item's value is its text, unless given."""
        box, items = self.native, list(zip(texts, values or texts, strict=True))
        with signals_blocked(box):
            if items != [(box.itemText(place), box.itemData(place)) for place in range(box.count())]:
                box.clear()
                for text, value in items:
                    box.addItem(text, value)
            self.index = index

    def reset_choices(self, *_: Any) -> None:
        """magicgui would go back to the first items whenever a layer is added."""


def set_quietly(control: BaseValueWidget[Any], value: Any) -> None:
    """Show a value that the user did not choose."""
    with control.changed.blocked():
        control.value = value


def ok_or_cancel(dialog: QDialog) -> QDialogButtonBox:
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return buttons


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
