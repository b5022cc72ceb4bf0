"""The `qhiu` command.

Each command is a module here with `add_arguments(parser)` and `run(arguments)`. Only the one that
was asked for is imported. It uses argparse, which takes a repeated pair such as `--range LO HI`
and adds nothing to the start-up time.
"""

import argparse
import gc
import os
import signal
import sys
from _thread import interrupt_main
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from glob import glob
from importlib import import_module
from threading import Timer
from typing import NoReturn

from .. import __version__

__all__ = ["main"]

COMMANDS = {
    "run": "Unmix Raman maps into component spectra and concentration maps.",
    "info": "Say what is in a file.",
    "demo": "Unmix a simulated artery study and open the result in napari.",
    "download": "Fetch measured sample data, with their sample sheet.",
    "apply": "Fit a saved result's spectra to new samples, on the same scale.",
    "edit": "Mark or merge a result's components, or correct its tissue.",
    "sweep": "Try several counts of components, and suggest one.",
    "identify": "Match a result's components against reference spectra.",
    "compare-groups": "Compare concentrations between samples, groups and regions.",
    "colocalise": "Say which components lie in the same places.",
    "report": "Write a result's report, with matches and groups, and save its figures.",
}
# Long enough to leave the callback that dropped an interrupt.
_REPEAT_SECONDS = 0.05


def main() -> None:
    """Run the command line as a process of its own."""
    gc.set_threshold(1_000_000)  # imports make many objects and little garbage
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with _interruptible():
            status = execute(_expanded(sys.argv[1:]) if os.name == "nt" else sys.argv[1:])
    except KeyboardInterrupt:
        _stop()
    except BrokenPipeError:  # as in `qhiu info | head`
        os._exit(1)
    gc.freeze()  # spares the exit a long walk over the compiler's objects
    sys.exit(status)


def execute(words: Sequence[str]) -> int:
    """Run one command and return its exit status."""
    name = _overview().parse_args(words[:1] or ["--help"]).command
    from ..core import QhiuError
    from . import terminal

    arguments = command_parser(name).parse_intermixed_args(_for_argparse(words[1:]))
    try:
        with terminal.plain_warnings():
            import_module(f".{name.replace('-', '_')}", __name__).run(arguments)
    except QhiuError as error:
        terminal.error(str(error))
    except MemoryError:
        terminal.error(
            "There is not enough memory. Try fewer --threads, a narrower --range or a smaller map."
        )
    else:
        return 0
    return 1


def command_parser(name: str) -> argparse.ArgumentParser:
    from .terminal import Parser

    parser = Parser(prog=f"qhiu {name}", description=COMMANDS[name], allow_abbrev=False)
    import_module(f".{name.replace('-', '_')}", __name__).add_arguments(parser)
    return parser


def _overview() -> argparse.ArgumentParser:
    listing = "\n".join(f"  {name:16}{text}" for name, text in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="qhiu",
        usage="qhiu COMMAND ...",
        description=f"Turn Raman maps of tissue into maps of chemistry.\n\ncommands:\n{listing}",
        epilog="`qhiu COMMAND --help` lists a command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"napari-qhiu {__version__}")
    return parser


def _for_argparse(words: Sequence[str]) -> list[str]:
    """argparse would take an axis such as -50:1800 for an option, and needs two words after every --range."""
    joined: list[str] = []
    for word in words:
        if joined[-1:] == ["--wavenumbers"] and not word.startswith("--"):
            joined[-1] += f"={word}"
        elif word == "--range=auto":
            joined += ["--range", "auto", "auto"]
        elif joined[-1:] == ["--range"] and word.lower() == "auto":
            joined += ["auto", "auto"]
        else:
            joined.append(word)
    return joined


def _expanded(words: Sequence[str]) -> list[str]:
    """The shells of Windows leave *.wdf to the program."""
    return [path for word in words for path in ("*" in word and sorted(glob(word))) or [word]]  # noqa: PTH207


@contextmanager
def _interruptible() -> Iterator[None]:
    """Let no request to stop get lost.

    Python drops an interrupt that lands in a destructor or in one of the compiler's callbacks. The work
    then goes on, or fails for what the callback left undone.
    """
    repeats: list[Timer] = []

    def ask_again(dropped: "sys.UnraisableHookArgs") -> None:
        if not issubclass(dropped.exc_type, KeyboardInterrupt):
            sys.__unraisablehook__(dropped)
            return
        repeats.append(Timer(_REPEAT_SECONDS, interrupt_main, [signal.SIGTERM]))
        repeats[-1].start()

    # A job scheduler's request to stop gets the same tidying as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.unraisablehook = ask_again
    try:
        yield
    finally:
        for repeat in repeats:
            repeat.cancel()
        if repeats:
            raise KeyboardInterrupt


def _stop() -> NoReturn:
    print("Stopped. Nothing was left half written.", file=sys.stderr, flush=True)
    # Dying by the signal waits for no thread, and stops a shell's loop over files too.
    if os.name == "posix":
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.raise_signal(signal.SIGINT)
    os._exit(130)
