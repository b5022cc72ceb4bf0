"""What every dock widget shares: its viewer and session, its layout, and a clean end."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, TypeVar

from napari import Viewer
from napari.utils.theme import get_theme
from qtpy.QtCore import QEvent, QSize, Qt, QTimer
from qtpy.QtWidgets import (
    QDockWidget,
    QFrame,
    QMainWindow,
    QScrollArea,
    QSizePolicy,
    QTabBar,
    QVBoxLayout,
    QWidget,
)

from ..jobs import Runner
from ..session import session_for

WIDE_WINDOW = 1700
DockType = TypeVar("DockType", bound="Dock")


class Dock(QWidget):
    """A scrolling column of controls above a footer that stays in sight.

    Our docks share one side of the window as tabs, so that each has the full height.
    """

    title: ClassVar[str]
    """As in the manifest."""
    tab_title: ClassVar[str] = ""
    area: ClassVar[Qt.DockWidgetArea] = Qt.DockWidgetArea.RightDockWidgetArea

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__()
        self.session = session_for(napari_viewer)
        self.viewer = self.session.viewer
        self._connections: list[tuple[Any, Callable[..., object]]] = []
        self.destroyed.connect(partial(_disconnect, self._connections))
        self._placed = False
        content = QWidget()
        self.body = QVBoxLayout(content)
        self.body.setContentsMargins(8, 4, 8, 4)
        self.body.setSpacing(6)
        scroll = QScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(content)
        self.footer = QVBoxLayout()
        self.footer.setContentsMargins(8, 0, 8, 4)
        self.footer.setSpacing(6)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(scroll, 1)
        layout.addLayout(self.footer)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.setMinimumWidth(340)
        self.listen(self.viewer.events.theme, self._restyle)
        self._restyle()

    def add(self, *widgets: QWidget, stretch: int = 0) -> None:
        for widget in widgets:
            self.body.addWidget(widget, stretch)

    def add_footer(self, *widgets: QWidget) -> None:
        for widget in widgets:
            self.footer.addWidget(widget)

    def listen(self, signal: Any, method: Callable[..., object]) -> None:
        """Connect a signal of the session or of napari to a bound method, until this dock is closed."""
        if not any(signal is other and method == known for other, known in self._connections):
            signal.connect(method)
            self._connections.append((signal, method))

    @property
    def in_front(self) -> bool:
        """A dock behind another's tab must not answer clicks on the canvas."""
        return not self.window().isVisible() or not self.visibleRegion().isEmpty()

    def sizeHint(self) -> QSize:
        return QSize(380, 230)

    def event(self, event: Any) -> bool:
        if event.type() == QEvent.Type.ParentChange:
            if self.parent() is None:
                self.leave()
            elif not self._placed:
                self._placed = True
                # napari has yet to add the dock to its window.
                timer = QTimer(self)
                timer.setSingleShot(True)
                timer.timeout.connect(self._take_place)
                timer.start(0)
        return bool(super().event(event))

    def leave(self) -> None:
        """napari has closed the dock: stop its jobs, and stop listening."""
        for runner in self.findChildren(Runner):
            runner.cancel()
        _disconnect(self._connections)

    def _restyle(self) -> None:
        theme = get_theme(self.viewer.theme)
        self.setStyleSheet(
            f"QPushButton#main {{ background: {theme.current.as_hex()}; font-weight: bold; padding: 7px; }}"
            f"QPushButton:checked {{ background: {theme.current.as_hex()}; }}"
            f"QPushButton#main:disabled {{ background: {theme.foreground.as_hex()}; }}"
        )

    def _take_place(self) -> None:
        frame = self.parent()
        window = frame.parent() if isinstance(frame, QDockWidget) else None
        if not isinstance(window, QMainWindow):
            return
        frame.setWindowTitle(self.tab_title or self.title)
        neighbours = [
            dock.parent()
            for dock in window.findChildren(Dock)
            if dock is not self and window.dockWidgetArea(dock.parent()) == self.area == dock.area
        ]
        if window.dockWidgetArea(frame) != self.area:
            # The layer list keeps its full height, and in a wide window so do our other docks.
            window.setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
            if window.width() > WIDE_WINDOW:
                window.setCorner(Qt.Corner.BottomRightCorner, Dock.area)
            window.addDockWidget(self.area, frame)
            window.resizeDocks([frame], [max(230, window.height() // 4)], Qt.Orientation.Vertical)
        elif not neighbours:
            window.resizeDocks([frame], [max(380, window.width() // 4)], Qt.Orientation.Horizontal)
        if neighbours and frame not in window.tabifiedDockWidgets(neighbours[0]):
            window.tabifyDockWidget(neighbours[0], frame)
        for tabs in window.findChildren(QTabBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
            tabs.setElideMode(Qt.TextElideMode.ElideNone)
        frame.show()
        frame.raise_()


def _disconnect(connections: list[tuple[Any, Callable[..., object]]], _: object = None) -> None:
    while connections:
        signal, method = connections.pop()
        signal.disconnect(method)


def open_dock(viewer: Viewer, kind: type[DockType]) -> DockType:
    """Bring a dock to the front, opening it if need be."""
    dock = next((dock for dock in viewer.window.dock_widgets.values() if isinstance(dock, kind)), None)
    if dock is None:
        dock = kind(viewer)
        # Under the name that napari's menus give it, so that they find it too.
        viewer.window.add_dock_widget(dock, name=f"{kind.title} (Q-HIU)", tabify=True)
    dock.parent().show()
    dock.parent().raise_()
    return dock
