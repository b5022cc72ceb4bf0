"""Progress and cancelling, through one plain callback."""

from collections.abc import Callable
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
