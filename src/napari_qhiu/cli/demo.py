"""`qhiu demo`: the simulated study, unmixed, saved and shown."""

import os
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from itertools import count
from pathlib import Path

from .. import core
from ..core.progress import Reporter
from ..io.results import check_destination
from . import outputs, terminal

_FOLDER = "qhiu-demo"
_OPEN_A_WINDOW = "from qtpy.QtWidgets import QApplication; QApplication([])"


def add_arguments(parser: ArgumentParser) -> None:
    outputs.add_output(parser, default=f"{_FOLDER}, with a number if that is taken")
    parser.add_argument("--no-viewer", action="store_true", help="Do not open napari.")


def run(arguments: Namespace) -> None:
    arguments.output = arguments.output or (Path(_FOLDER) if arguments.overwrite else _free_folder())
    check_destination(arguments.output, overwrite=arguments.overwrite)
    terminal.say("Unmixing six simulated artery sections, three of them diseased, with paraffin known.")
    with terminal.progress_bar() as progress:
        bar = Reporter(progress)
        bar.part(0, 0.1, "Simulating").tell(0)
        study = core.simulate_study()
        settings = core.Settings(n_components=len(study.names))
        result = core.qhiu(study.cubes, settings, [study.paraffin], progress=bar.part(0.1, 0.8))
        outputs.save(result, arguments, bar.part(0.8, 1))
    outputs.conclude(result, arguments)
    if arguments.no_viewer:
        return
    if obstacle := _obstacle_to_a_window():
        terminal.say(f"napari was not opened: {obstacle}")
        return
    terminal.say("Opening napari. Close its window to finish.")
    from ..plugin.app import open_in_viewer

    open_in_viewer(arguments.output, study.cubes)


def _free_folder() -> Path:
    names = (_FOLDER if number == 1 else f"{_FOLDER}-{number}" for number in count(1))
    return Path(next(name for name in names if not os.path.lexists(name)))


def _obstacle_to_a_window() -> str | None:
    has_display = sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if not has_display or os.environ.get("QT_QPA_PLATFORM") in ("offscreen", "minimal"):
        return "there is no display."
    if not any(map(find_spec, ["PyQt6", "PySide6", "PyQt5"])):
        return 'it needs Qt. Add it with: pip install "napari[pyqt6]"'
    # Qt ends the whole process if it cannot reach the display, so another process tries first.
    trial = subprocess.run(
        [sys.executable, "-c", _OPEN_A_WINDOW], capture_output=True, text=True, errors="replace"
    )
    if trial.returncode:
        lines = trial.stderr.strip().splitlines() or ["no reason given"]
        cause = lines[-1] if lines[0].startswith("Traceback") else lines[0]
        return f"Qt cannot open a window ({cause}). The README lists the system libraries that it needs."
    return None
