"""Progress and cancelling, through one plain callback.

The maths knows nothing of either. The pipeline names its stages, and the engine reports each pass.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeAlias


class Cancelled(Exception):
    """Raise this from a progress callback to stop the work. It reaches the caller unchanged."""


@dataclass(frozen=True)
class Step:
    """What a progress callback is told, several times a second, on the thread that started the work."""

    stage: str
    fraction: float
    """Of the whole call, from 0 to 1."""
    history: tuple[float, ...] = ()
    """When a restart of the unmixing has just ended: its relative error at each iteration."""


Progress: TypeAlias = Callable[[Step], object]


@dataclass(frozen=True)
class Reporter:
    """Maps a part of the work onto its share of the caller's progress bar."""

    callback: Progress | None = None
    stage: str = ""
    start: float = 0.0
    stop: float = 1.0

    def part(self, start: float, stop: float, stage: str = "") -> "Reporter":
        return Reporter(self.callback, stage or self.stage, self._overall(start), self._overall(stop))

    def tell(self, fraction: float, history: tuple[float, ...] = ()) -> None:
        if self.callback is not None:
            self.callback(Step(self.stage, self._overall(fraction), history))

    def __call__(self, step: Step) -> None:
        """A reporter is itself a callback, so that a public function can run as part of another."""
        self.part(0, 1, step.stage).tell(step.fraction, step.history)

    def _overall(self, fraction: float) -> float:
        return self.start + (self.stop - self.start) * min(max(fraction, 0.0), 1.0)


@dataclass
class _Position:
    callback: Progress | None = None
    stage: str = ""
    done: float = 0.0
    end: float = 1.0
    """Of the present stage."""
    passes: int = 1
    """How many more the stage expects."""

    def tell(self, done: float = 0.0, history: tuple[float, ...] = ()) -> None:
        self.done = max(self.done, done)
        if self.callback is not None:
            with reporting(None):  # what the callback computes is no part of this work
                self.callback(Step(self.stage, self.done, history))


_bar: ContextVar[_Position] = ContextVar("bar")


@contextmanager
def reporting(callback: Progress | None) -> Iterator[None]:
    """Send the progress of the work inside to a callback."""
    token = _bar.set(_Position(callback))
    try:
        yield
    finally:
        _bar.reset(token)


@contextmanager
def stage(name: str = "", share: float = 1.0, passes: int = 1) -> Iterator[None]:
    """Give the work inside a name, and a share of what is left of the bar, split evenly among its passes."""
    bar = _bar.get(_Position())
    outer = bar.stage, bar.end, bar.passes
    bar.stage, bar.end, bar.passes = name or bar.stage, bar.done + share * (bar.end - bar.done), passes
    try:
        yield
        bar.done = bar.end
    finally:
        bar.stage, bar.end, bar.passes = outer


def next_pass() -> Callable[[float], None]:
    """Return a function that takes how much of the next pass is done."""
    bar = _bar.get(_Position())
    start, span = bar.done, (bar.end - bar.done) / max(bar.passes, 1)
    bar.passes -= 1
    return lambda fraction: bar.tell(start + span * fraction)


def heartbeat(history: tuple[float, ...] = ()) -> None:
    """Let the callback cancel, without moving the bar."""
    _bar.get(_Position()).tell(history=history)


def finished() -> None:
    bar = _bar.get(_Position())
    bar.stage = "Done"
    bar.tell(1.0)
