"""Everything that the commands print. Names from files are shown as text, never obeyed."""

import argparse
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

from ..core import QhiuWarning, Step
from ..core.progress import Progress

_LOG_EVERY_SECONDS = 15


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line, in place of the whole list of options."""
        error(f"{message}. See `{self.prog} --help`.")
        self.exit(2)


def say(text: str = "") -> None:
    print(_printable(text), flush=True)


def error(text: str) -> None:
    print(f"Error: {_printable(text)}", file=sys.stderr, flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [[_printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        say("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print each of our warnings once, as a plain line."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **options: Any) -> None:
        if not issubclass(category, QhiuWarning):
            show_other(message, category, *where, **options)
        elif str(message) not in shown:
            shown.add(str(message))
            print(f"Warning: {_printable(str(message))}", file=sys.stderr, flush=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", QhiuWarning)
        warnings.showwarning = show
        yield


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Yield a progress callback: a bar on a terminal, and in a log a line now and then."""
    if not sys.stderr.isatty():
        yield _Log()
        return
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False, table_column=Column(width=32, no_wrap=True)),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        refresh_per_second=5,
    ) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda step: bar.update(task, completed=step.fraction, description=_printable(step.stage))


class _Log:
    def __init__(self) -> None:
        self.last = time.monotonic()

    def __call__(self, step: Step) -> None:
        if time.monotonic() - self.last >= _LOG_EVERY_SECONDS:
            self.last = time.monotonic()
            print(f"{step.fraction:4.0%} {_printable(step.stage)}", file=sys.stderr, flush=True)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
