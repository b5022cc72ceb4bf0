"""What every dock shares: its viewer and session, its named controls, its layout, and a clean end."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ClassVar

from magicgui.widgets import Container, Widget
from magicgui.widgets.bases import BaseContainerWidget, BaseValueWidget
from napari import Viewer
from napari.utils.theme import get_theme
from qtpy.QtCore import QEventLoop, Qt, QTimer
from qtpy.QtWidgets import QApplication, QDockWidget, QFrame, QMainWindow, QScrollArea, QSizePolicy, QTabBar

from ..compiling import compile_in_background
from ..controls import Box, Part
from ..jobs import Runner
from ..messages import boards
from ..session import session_for
from ..timing import one_shot
from .guard import CloseGuard
from .problem import ErrorNote
from .slices import SliceBar

# In screen pixels. A window wider than WIDE_WINDOW has room for a bottom dock between the side docks.
LEAST_WIDTH, FIRST_WIDTH, FIRST_HEIGHT, WIDE_WINDOW = 340, 380, 230, 1700
SIDE_MARGIN = 8

# Qt alone may end a dock. Python's collector empties objects in any order and on any thread, and Qt then
# calls into what is left of them. So each dock is held here until Qt has deleted its widgets.
_alive: set["Dock"] = set()


class Dock(Container[Any]):
    """A scrolling column of controls above a footer that stays in sight.

    Every control that has a `name` is an attribute of the dock, however deep it lies in rows and sections.
    Our docks share one side of the window as tabs, so that each has the full height.
    """

    title: ClassVar[str]
    """As in the manifest."""
    tab_title: ClassVar[str] = ""
    area: ClassVar[Qt.DockWidgetArea] = Qt.DockWidgetArea.RightDockWidgetArea
    controls: Mapping[str, Any] = {}

    def __init__(self, napari_viewer: Viewer) -> None:
        compile_in_background()
        self.session = session_for(napari_viewer)
        self.viewer = self.session.viewer
        self.runners: list[Runner] = []
        self.commits: list[Callable[[], None]] = []
        self._connections: list[tuple[Any, Callable[..., object]]] = []
        self.problem = ErrorNote(self.session)
        self.body, self.footer = Box(), Box(self.problem)
        super().__init__(widgets=[self.body, self.footer], labels=False)
        self._lay_out()
        _alive.add(self)
        boards[self.native] = self._show_error
        self.native.destroyed.connect(self._on_destroyed)
        # napari adds the dock to its window only after it has given it a frame.
        self._placing = self.timer(self._take_place)
        self.native_parent_changed.connect(self._on_parent)
        self.listen(self.viewer.events.theme, self._restyle)
        self._restyle()

    def add(self, *parts: Part, stretch: int = 0) -> None:
        self.body.add(*parts, stretch=stretch)
        self.controls = dict(_named(self))

    def add_footer(self, *parts: Part) -> None:
        self.footer.add(*parts)
        self.controls = dict(_named(self))

    def listen(self, signal: Any, method: Callable[..., object]) -> None:
        """Connect a signal of the session or of napari to a bound method, until this dock is closed."""
        if not any(signal is other and method == known for other, known in self._connections):
            signal.connect(method)
            self._connections.append((signal, method))

    def timer(self, method: Callable[[], object]) -> QTimer:
        """Return a timer that calls a method once after each `start`, until this dock is closed."""
        return one_shot(method, self.native)

    def commit(self) -> None:
        """Take over what was typed, or raise: a run must not go ahead on the value before a typing slip."""
        for commit in self.commits:
            commit()

    @property
    def busy(self) -> bool:
        return self.session.turns.busy or any(runner.busy for runner in self.runners)

    def wait(self) -> None:
        """Keep the window running until this dock's jobs have ended and are shown. For scripts."""
        while self.busy:
            QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)

    @property
    def in_front(self) -> bool:
        """A dock behind another's tab must not answer clicks on the canvas."""
        return not self.native.window().isVisible() or not self.native.visibleRegion().isEmpty()

    def leave(self) -> None:
        """The user has closed the dock. A subclass takes its marks off the canvas."""

    def __getattr__(self, name: str) -> Any:
        return self.controls[name] if name in self.controls else super().__getattr__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        if self.controls.get(name, value) is not value:
            raise AttributeError(f"{name} is a control. Write {name}.value = {value!r}.")
        super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.controls} - {""})

    def asdict(self) -> dict[str, Any]:
        return {name: control.value for name, control in self.controls.items()}

    def update(self, mapping: Mapping[str, Any] | Iterable[tuple[str, Any]] = (), **values: Any) -> None:
        for name, value in dict(mapping, **values).items():
            getattr(self, name).value = value

    def reset_choices(self, *_: Any) -> None:
        """napari calls this for every layer. Our lists follow the session, which tells of many at once."""

    def _lay_out(self) -> None:
        # magicgui's own scrolling would take the footer along.
        scroll = QScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(self.body.native)
        self.native.layout().insertWidget(0, scroll, 1)
        self.native.layout().setSpacing(2)
        self.margins = (0, 0, 0, 0)
        self.body.margins = (SIDE_MARGIN, 4, SIDE_MARGIN, 4)
        self.footer.margins = (SIDE_MARGIN, 0, SIDE_MARGIN, 4)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.min_width = LEAST_WIDTH

    def _on_parent(self, parent: object) -> None:
        if parent is not None:
            self._placing.start(0)
            return
        # napari closes a dock by leaving it without a parent.
        self._stop()
        for timer in self.native.findChildren(QTimer):
            timer.stop()
        self.leave()
        self.native.deleteLater()

    def _on_destroyed(self) -> None:
        self._stop()
        _alive.discard(self)

    def _show_error(self, error: BaseException | None) -> bool:
        self.problem.tell(error)
        return self.in_front

    def _stop(self) -> None:
        boards.pop(self.native, None)
        for runner in self.runners:
            with runner.busy_changed.blocked():
                runner.cancel()
        while self._connections:
            signal, method = self._connections.pop()
            signal.disconnect(method)

    def _restyle(self) -> None:
        theme = get_theme(self.viewer.theme)
        self.native.setStyleSheet(
            f"QPushButton#main {{ background: {theme.current.as_hex()}; font-weight: bold; padding: 7px; }}"
            f"QPushButton:checked {{ background: {theme.current.as_hex()}; }}"
            f"QPushButton#main:disabled {{ background: {theme.foreground.as_hex()}; }}"
        )

    def _take_place(self) -> None:
        frame = self.native.parent()
        window = frame.parent() if isinstance(frame, QDockWidget) else None
        if not isinstance(window, QMainWindow):
            return
        if window.findChild(CloseGuard) is None:
            CloseGuard(window, self.session)
            SliceBar(window, self.session)
        frame.setWindowTitle(self.tab_title or self.title)
        neighbours = [
            dock.native.parent()
            for dock in open_docks(self.viewer)
            if dock is not self and window.dockWidgetArea(dock.native.parent()) == self.area == dock.area
        ]
        if window.dockWidgetArea(frame) != self.area:
            # The layer list keeps its full height, and in a wide window so do our other docks.
            window.setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
            if window.width() > WIDE_WINDOW:
                window.setCorner(Qt.Corner.BottomRightCorner, Dock.area)
            window.addDockWidget(self.area, frame)
            window.resizeDocks([frame], [max(FIRST_HEIGHT, window.height() // 4)], Qt.Orientation.Vertical)
        elif not neighbours:
            window.resizeDocks([frame], [max(FIRST_WIDTH, window.width() // 4)], Qt.Orientation.Horizontal)
        if neighbours and frame not in window.tabifiedDockWidgets(neighbours[0]):
            window.tabifyDockWidget(neighbours[0], frame)
        for tabs in window.findChildren(QTabBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
            tabs.setElideMode(Qt.TextElideMode.ElideNone)
        self.bring_to_front()

    def bring_to_front(self) -> None:
        self.native.parent().show()
        self.native.parent().raise_()


def open_docks(viewer: Viewer) -> list[Dock]:
    return [dock for dock in viewer.window.dock_widgets.values() if isinstance(dock, Dock)]


def _named(widget: Widget) -> Iterator[tuple[str, Widget]]:
    if widget.name and isinstance(widget, BaseValueWidget):
        yield widget.name, widget
    if isinstance(widget, BaseContainerWidget):
        for part in widget:
            yield from _named(part)
