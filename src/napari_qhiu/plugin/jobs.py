"""Work off the window's thread, with progress and Cancel.

The window polls each job. No worker ever touches Qt, so a dock or the viewer may close at any moment.
"""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, TypeAlias

from qtpy.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer, Signal
from qtpy.QtWidgets import (
    QApplication,
    QDialog,
    QHBoxLayout,
    QMainWindow,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..core import Cancelled, Step
from ..core.progress import Progress
from .messages import USER_ERRORS, complain, errors_shown
from .widgets.parts import Note

Work: TypeAlias = Callable[[Progress], Any]
Done: TypeAlias = Callable[[Any], object]

# Work that ends sooner than this many seconds shows no dialog.
DIALOG_DELAY = 0.3


class Job:
    """`work(progress)`, running on a thread of its own."""

    def __init__(self, work: Work) -> None:
        self.steps: deque[Step] = deque()
        self.stop = threading.Event()
        pool = ThreadPoolExecutor(1, thread_name_prefix="qhiu")
        self.future: Future[Any] = pool.submit(work, self._report)
        pool.shutdown(wait=False)

    def _report(self, step: Step) -> None:
        if self.stop.is_set():
            raise Cancelled
        self.steps.append(step)


class Runner(QObject):
    """Runs one job at a time for a widget, and hands its outcome back on the window's thread."""

    stepped = Signal(object)
    busy_changed = Signal(bool)

    def __init__(self, parent: Any, interval: int = 30) -> None:
        super().__init__(parent)
        self._running: list[tuple[Job, Done]] = []
        self._timer = QTimer(self)
        self._timer.setInterval(interval)
        self._timer.timeout.connect(self._poll)
        self.destroyed.connect(partial(_stop, self._running))
        QApplication.instance().aboutToQuit.connect(self.cancel)

    @property
    def busy(self) -> bool:
        return bool(self._running)

    def start(self, work: Work, done: Done) -> bool:
        """Run `work(progress)`, then call `done` with its value. While busy, do nothing and return False."""
        if self.busy:
            return False
        self._running.append((Job(work), done))
        # Until it is docked a widget is its own window, and docking hides it.
        if isinstance(self._window(), QMainWindow):
            self._window().installEventFilter(self)
        self._timer.start()
        self.busy_changed.emit(True)
        return True

    def cancel(self) -> None:
        """Be idle at once. The worker stops at its next report, and its value is dropped."""
        if self.busy:
            self._running.pop()[0].stop.set()
            self._timer.stop()
            self._window().removeEventFilter(self)
            self.busy_changed.emit(False)

    def wait(self) -> None:
        """Block until the job has ended and `done` has been called. For scripts."""
        while self.busy:
            wait([self._running[0][0].future])
            self._poll()

    def eventFilter(self, watched: QObject | None, event: Any) -> bool:
        # A spontaneous event is a minimised window, or a close that the user may yet call off.
        if event.type() in (QEvent.Type.Close, QEvent.Type.Hide) and not event.spontaneous():
            self.cancel()
        return False

    def _window(self) -> QObject:
        window: QObject = self
        while window.parent() is not None:
            window = window.parent()
        return window

    def _poll(self) -> None:
        job, done = self._running[0]
        finished = job.future.done()
        while job.steps:
            self.stepped.emit(job.steps.popleft())
        if not finished:
            return
        self.cancel()
        error = job.future.exception()
        if isinstance(error, USER_ERRORS):
            complain(error)
        elif not isinstance(error, Cancelled):
            with errors_shown():
                done(job.future.result())


def _stop(running: list[tuple[Job, Done]], _destroyed: object = None) -> None:
    for job, _ in running:
        job.stop.set()


class Preview(Runner):
    """For quick, repeated work such as following the cursor: only the latest request waits its turn."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, interval=4)
        self._waiting: tuple[Work, Done] | None = None

    def request(self, work: Work, done: Done) -> None:
        self._waiting = None if self.start(work, done) else (work, done)

    def cancel(self) -> None:
        self._waiting = None
        super().cancel()

    def _poll(self) -> None:
        waiting = self._waiting
        super()._poll()
        if waiting is not None and not self.busy:
            self.request(*waiting)


class JobBar(QWidget):
    """A progress bar with Cancel, visible while its job runs. `buttons` are disabled meanwhile."""

    def __init__(self, *buttons: QWidget) -> None:
        super().__init__()
        self.buttons = buttons
        self.runner = Runner(self)
        self.bar = QProgressBar()
        self.bar.setRange(0, 1000)
        self.bar.setTextVisible(False)
        self.stage = Note()
        self.cancel_button = QPushButton("Cancel")
        self.cancel_button.clicked.connect(self.runner.cancel)
        labelled_bar = QVBoxLayout()
        labelled_bar.setSpacing(2)
        labelled_bar.addWidget(self.stage)
        labelled_bar.addWidget(self.bar)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(labelled_bar, 1)
        layout.addWidget(self.cancel_button, 0, Qt.AlignmentFlag.AlignBottom)
        self.runner.stepped.connect(self._show_step)
        self.runner.busy_changed.connect(self._show_busy)
        self.hide()

    @property
    def busy(self) -> bool:
        return self.runner.busy

    def start(self, work: Work, done: Done) -> bool:
        """Run `work(progress)`, then call `done` with its value. While busy, do nothing and return False."""
        return self.runner.start(work, done)

    def _show_step(self, step: Step) -> None:
        self.bar.setValue(round(1000 * step.fraction))
        self.stage.setText(f"{step.stage[:1].upper()}{step.stage[1:]} ({step.fraction:.0%})")

    def _show_busy(self, busy: bool) -> None:
        self._show_step(Step("starting", 0))
        self.setVisible(busy)
        for button in self.buttons:
            button.setEnabled(not busy)


def main_window() -> QWidget:
    """Return the window of the viewer that the user is working in."""
    windows = [window for window in QApplication.topLevelWidgets() if isinstance(window, QMainWindow)]
    return max(windows, key=lambda window: (window.isActiveWindow(), window.isVisible()))


def dialog_is_open() -> bool:
    return any(
        isinstance(window, _WaitDialog) and window.isVisible() for window in QApplication.topLevelWidgets()
    )


class _WaitDialog(QDialog):
    pass


def run_with_dialog(title: str, work: Work) -> Any:
    """Return `work(progress)` while the window stays alive, for hooks that must answer in the same call.

    Raises `Cancelled` if the user cancels.
    """
    job = Job(work)
    if wait([job.future], DIALOG_DELAY).not_done:
        dialog, bar, loop = _WaitDialog(main_window()), JobBar(), QEventLoop()
        dialog.setWindowTitle("Q-HIU")
        dialog.setMinimumWidth(380)
        layout = QVBoxLayout(dialog)
        layout.addWidget(Note(title))
        layout.addWidget(bar)
        dialog.rejected.connect(bar.runner.cancel)
        bar.start(lambda progress: _relay(job, progress), lambda _: None)
        bar.runner.busy_changed.connect(loop.quit)
        dialog.open()
        loop.exec()
        job.stop.set()
        dialog.deleteLater()
        dialog.accept()
        if not job.future.done():
            raise Cancelled
    return job.future.result()


def _relay(job: Job, progress: Progress) -> None:
    while wait([job.future], 0.05).not_done:
        progress(job.steps[-1] if job.steps else Step("working", 0))
