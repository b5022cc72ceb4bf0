"""What the tools of the Measure dock share."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from .... import report
from ....core import QhiuError, Result
from ....core.annotations import Labelling, Measurement
from ....core.findings.measures import Profile
from ...controls import Box, Choice, ask_save_path
from ...jobs import JobBar, Work
from ...messages import tell
from ..base import Dock

T = TypeVar("T")


class Tool(Box):
    """One page of the dock. Only the page in front is kept up to date."""

    title: ClassVar[str]
    tip: ClassVar[str]

    def __init__(self, dock: Dock, job: JobBar) -> None:
        super().__init__()
        self.dock, self.job, self.session, self.viewer = dock, job, dock.session, dock.viewer

    def refresh(self, result: Result) -> None:
        raise NotImplementedError

    def enter(self) -> None:
        """The page has come to the front."""

    def leave(self) -> None:
        """Take any marks off the canvas."""

    def measure(self, work: Work, done: Callable[[Any], object]) -> None:
        """Run a job in place of any other, and take its value only if the maps are still the same."""
        before = self.session.result

        def take(value: Any) -> None:
            now = self.session.result
            if (now and now.maps) is not (before and before.maps):
                raise QhiuError("The result changed meanwhile. Measure again.")
            done(value)

        self.job.cancel()
        self.job.start(work, take)

    def uncover(self) -> None:
        """The classes would hide what is about to be shown."""
        if (layer := self.session.annotated.classes.layer) is not None:
            layer.visible = False

    def save_table(self, measured: Labelling | Measurement | Profile, name: str) -> None:
        if path := ask_save_path(self.native, "Save the table", f"{name}.csv", "*.csv"):
            tell(f"Saved {report.export_table(self.session.snapshot(), measured, path)}")


def offer(choice: Choice, texts: list[str], usual: int = 0) -> None:
    """Replace a list's items. The choice stays, by its name or else, as after renaming, by its place."""
    same_place = choice.index if len(choice) == len(texts) else min(usual, len(texts) - 1)
    choice.offer(texts, texts.index(choice.value) if choice.value in texts else same_place)


def typed_numbers(text: str, what: str) -> list[float]:
    """A comma could be a decimal mark or a separator, so only a space or a semicolon separates."""
    try:
        return [float(word.rstrip(",").replace(",", ".")) for word in text.replace(";", " ").split()]
    except ValueError as error:
        raise QhiuError(f"{what} must be numbers with spaces between them, not “{text}”.") from error


def required(value: T | None, missing: str) -> T:
    if value is None:
        raise QhiuError(missing)
    return value
