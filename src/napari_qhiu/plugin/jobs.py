"""Work on napari's workers, with progress and Cancel. The work itself never touches Qt or a layer."""

import atexit
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, Protocol, TypeAlias

import psygnal
from magicgui.widgets import ProgressBar, Widget
from napari.qt.threading import FunctionWorker, create_worker
from napari.utils.notifications import notification_manager
from qtpy.QtCore import QEventLoop, QObject, Qt, QThreadPool, Signal
from qtpy.QtWidgets import QApplication, QDialog, QMainWindow, QVBoxLayout, QWidget

from ..core import Cancelled, QhiuWarning, Step
from ..core.progress import Progress
from .controls import Box, Button, Note
from .messages import errors_shown

Work: TypeAlias = Callable[[Progress], Any]
Done: TypeAlias = Callable[[Any], object]

# Work that ends sooner than this many seconds shows no dialog; a dialog's bar moves this often.
DIALOG_DELAY, DIALOG_REFRESH = 0.3, 0.05
DIALOG_WIDTH = 380
BAR_STEPS = 1000
# A dock's bar moves this often, in seconds. Without a graphics card each move redraws the whole window.
BAR_REFRESH = 0.5
# As Python gives its own threads on macOS, where Qt's get half a megabyte: too little for LAPACK.
STACK_BYTES = 16 << 20

# napari stops its workers when its event loop ends, but a script may never have run that loop.
atexit.register(FunctionWorker.await_workers)


class Job(QObject):
    """`work(progress)` on a worker. Until `cancel`, the window's thread is told its steps and its end."""

    _stepped = Signal(object)

    def __init__(self, work: Work, on_step: Progress, on_end: Done, *, listed: bool) -> None:
        super().__init__()
        self._work = [work]
        self._listeners: tuple[Progress, Done] | None = (on_step, on_end)
        # napari asks before it closes on a listed worker, and remembers each: too much for every mouse move.
        self.worker = create_worker(self) if listed else FunctionWorker(self)
        with suppress(TypeError):  # raised if napari has not connected its own pop-ups
            self.worker.warned.disconnect()
        self.worker.warned.connect(self._on_warning)
        self.worker.finished.connect(self._on_end)
        self._stepped.connect(self._on_step)
        self._outcome: Future[Any] = Future()
        pool: Any = QThreadPool.globalInstance()
        pool.setStackSize(max(pool.stackSize(), STACK_BYTES))
        # The pool has one place a core. A job mostly waits for the core's threads, so it gives up its place.
        pool.releaseThread()
        self.worker.start()

    def __call__(self) -> None:
        try:
            self._outcome.set_result(self._work.pop()(self._report))
        except Exception as error:  # noqa: BLE001  (raised again on the window's thread)
            self._outcome.set_exception(error)
        finally:
            QThreadPool.globalInstance().reserveThread()

    def __str__(self) -> str:
        return "a job of Q-HIU"

    def cancel(self) -> None:
        """The work stops at its next report, and its value is dropped."""
        self._listeners = None
        self.worker.quit()

    def _report(self, step: Step) -> None:
        if self.worker.abort_requested:
            raise Cancelled
        self._stepped.emit(step)

    def _on_step(self, step: Step) -> None:
        if self._listeners is not None:
            self._listeners[0](step)

    def _on_warning(self, warning: tuple[Any, ...]) -> None:
        # The docks show ours with the result.
        if not issubclass(warning[1], QhiuWarning):
            notification_manager.receive_warning(*warning)

    def _on_end(self) -> None:
        # napari keeps the worker for as long as the window, so the job must let go of all data.
        listeners, outcome, self._listeners, self._outcome = self._listeners, self._outcome, None, Future()
        if listeners is not None:
            listeners[1](None if self.worker.abort_requested else outcome)


class Owner(Protocol):
    runners: list["Runner"]
    """The owner stops them when it closes."""


class Runner:
    """Runs one job at a time for a dock, and hands its value back on the window's thread."""

    stepped = psygnal.Signal(Step)
    busy_changed = psygnal.Signal(bool)
    listed = True

    def __init__(self, owner: Owner) -> None:
        self._running: tuple[Job, Done] | None = None
        self._where = weakref.ref(getattr(owner, "native", owner))
        owner.runners.append(self)

    @property
    def busy(self) -> bool:
        return self._running is not None

    def start(self, work: Work, done: Done) -> bool:
        """Run `work(progress)`, then call `done` with its value. While busy, do nothing and return False."""
        if self.busy:
            return False
        self._running = Job(work, self.stepped.emit, self._finish, listed=self.listed), done
        self.busy_changed.emit(True)
        return True

    def cancel(self) -> None:
        """Be idle at once."""
        if self._running is not None:
            self._running[0].cancel()
            self._running = None
            self.busy_changed.emit(False)

    def _finish(self, outcome: Future[Any] | None) -> None:
        assert self._running is not None
        done = self._running[1]
        self.cancel()
        if outcome is not None and not isinstance(outcome.exception(), Cancelled):
            with errors_shown(self._where()):
                done(outcome.result())


class Preview(Runner):
    """For quick, repeated work such as following the cursor: only the latest request waits its turn."""

    listed = False
    _waiting: tuple[Work, Done] | None = None

    def request(self, work: Work, done: Done) -> None:
        self._waiting = None if self.start(work, done) else (work, done)

    def cancel(self) -> None:
        self._waiting = None
        super().cancel()

    def _finish(self, outcome: Future[Any] | None) -> None:
        waiting = self._waiting
        super()._finish(outcome)
        if waiting is not None and not self.busy:
            self.request(*waiting)


class JobBar(Box):
    """A progress bar with Cancel, visible while its job runs. `buttons` are disabled meanwhile."""

    def __init__(self, owner: Owner, *buttons: Widget) -> None:
        self.runner, self.buttons = Runner(owner), buttons
        self.start, self.cancel = self.runner.start, self.runner.cancel
        self._due = 0.0
        self.stage, self.bar = Note(), ProgressBar(min=0, max=BAR_STEPS)
        self.bar.native.setTextVisible(False)
        self.cancel_button = Button("Cancel", self.cancel)
        super().__init__(
            Box(self.stage, self.bar, spacing=2), self.cancel_button, stretch=0, layout="horizontal"
        )
        self.native.layout().setAlignment(self.cancel_button.native, Qt.AlignmentFlag.AlignBottom)
        self.runner.stepped.connect(self._on_step)
        self.runner.busy_changed.connect(self._show_busy)
        self.hide()

    def _on_step(self, step: Step) -> None:
        if time.monotonic() >= self._due:
            self._show_step(step)
            self._due = time.monotonic() + BAR_REFRESH

    def _show_step(self, step: Step) -> None:
        self.stage.value = f"{step.stage[:1].upper()}{step.stage[1:]} ({step.fraction:.0%})"
        self.bar.value = round(BAR_STEPS * step.fraction)

    def _show_busy(self, busy: bool) -> None:
        self._due = 0.0
        self._show_step(Step("starting", 0))
        self.visible = busy
        for button in self.buttons:
            button.enabled = not busy


def main_window() -> QWidget:
    """Return the window of the viewer that the user is working in."""
    windows = [window for window in QApplication.topLevelWidgets() if isinstance(window, QMainWindow)]
    return max(windows, key=lambda window: (window.isActiveWindow(), window.isVisible()))


def dialog_is_open() -> bool:
    return any(
        isinstance(window, _WaitDialog) and window.isVisible() for window in QApplication.topLevelWidgets()
    )


class _WaitDialog(QDialog):
    def __init__(self, title: str) -> None:
        super().__init__(main_window())
        self.runners: list[Runner] = []
        self.job = JobBar(self)
        self.setWindowTitle("Q-HIU")
        self.setMinimumWidth(DIALOG_WIDTH)
        QVBoxLayout(self).addWidget(Box(Note(title), self.job).native)

    def wait_for(self, work: Work) -> None:
        loop = QEventLoop()
        self.rejected.connect(self.job.cancel)
        self.job.start(work, lambda _: None)
        self.job.runner.busy_changed.connect(lambda: loop.quit())
        self.open()
        loop.exec()
        self.accept()
        self.deleteLater()


def run_with_dialog(title: str, work: Work) -> Any:
    """Return `work(progress)` while the window stays alive, for hooks that must answer in the same call.

    Raises `Cancelled` if the user cancels.
    """
    latest, stop = [Step("working", 0)], threading.Event()

    def report(step: Step) -> None:
        if stop.is_set():
            raise Cancelled
        latest[0] = step

    def relay(progress: Progress) -> None:
        while wait([future], DIALOG_REFRESH).not_done:
            progress(latest[0])

    # A worker starts only from the event loop, which would redraw the canvas after each of many small files.
    pool = ThreadPoolExecutor(1, thread_name_prefix="qhiu")
    future = pool.submit(work, report)
    pool.shutdown(wait=False)
    if wait([future], DIALOG_DELAY).not_done:
        _WaitDialog(title).wait_for(relay)
        stop.set()
        if not future.done():
            raise Cancelled
    return future.result()
