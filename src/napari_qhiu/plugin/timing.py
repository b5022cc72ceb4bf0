"""Work for the window's thread that can wait a moment."""

import weakref
from collections import deque
from collections.abc import Callable

from napari import Viewer
from qtpy.QtCore import QObject, QTimer

# In ms. A timer of 0 would come before the frame that is due.
BREATH = 10


def one_shot(method: Callable[[], object], parent: QObject | None = None) -> QTimer:
    """Return a timer that calls a method once after each `start`."""
    timer = QTimer(parent)
    timer.setSingleShot(True)
    timer.timeout.connect(method)
    return timer


class Turns:
    """Takes one step in each turn of the event loop, so that the window draws and answers between them."""

    def __init__(self, viewer: Viewer) -> None:
        self._viewer = weakref.ref(viewer)
        self._steps: deque[Callable[[], object]] = deque()
        self._timer = one_shot(self._take)

    @property
    def busy(self) -> bool:
        return bool(self._steps)

    def add(self, *steps: Callable[[], object]) -> None:
        self._steps += steps
        self._timer.start(BREATH)

    def cancel(self) -> None:
        self._steps.clear()

    def _take(self) -> None:
        if (viewer := self._viewer()) is None or not viewer.layers:  # as once its window has closed
            self.cancel()
        try:
            if self._steps:
                self._steps.popleft()()
        finally:
            if self._steps:
                self._timer.start(BREATH)
