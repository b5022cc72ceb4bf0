"""The command as a real process: its terminal, its signals and its encodings."""

import os
import signal
import subprocess
import sys
from functools import partial

import pytest

from napari_qhiu import __version__, io
from tests.made_results import contents, made_result

QHIU = [sys.executable, "-m", "napari_qhiu"]


def test_the_bare_command_lists_the_commands_and_the_version(qhiu):
    assert all(name in qhiu().out for name in ("run", "info", "demo", "apply"))
    assert __version__ in qhiu("--version").out
    assert qhiu("rnu").status == 2


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "terminate"])
def test_a_bar_shows_and_stopping_is_clean(tmp_path, maps, stop):
    import pty

    io.save_result(made_result(), tmp_path / "out")
    before = contents(tmp_path)
    ours, theirs = pty.openpty()
    endless = "run a.ome.tif -n 3 -o out --overwrite --restarts 1000 --tolerance 0"
    environment = {**os.environ, "TERM": "xterm"}
    # A shell makes its background jobs, and so their children, ignore Ctrl-C.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    options = {"cwd": tmp_path, "stderr": theirs, "env": environment, "preexec_fn": listen}
    with subprocess.Popen([*QHIU, *endless.split()], **options) as process:
        os.close(theirs)
        shown = b""
        while b"Unmixing" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(stop)
        while b"Stopped" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert process.returncode == -signal.SIGINT and b"%" in shown and b"Traceback" not in shown
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "afterwards", ["time.sleep(20); print('went on')", "1 / 0"], ids=["goes on", "fails"]
)
def test_an_interrupt_that_lands_in_a_callback_of_compiled_code_still_stops(afterwards):
    script = f"""
import ctypes, signal, time
from napari_qhiu import cli
def execute(words):
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGTERM))()
    {afterwards}
cli.execute = execute
cli.main()
"""
    process = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert process.stderr == "Stopped. Nothing was left half written.\n" and not process.stdout
    assert process.returncode in (-signal.SIGINT, 130)


def test_an_ascii_system_saves_and_prints_any_name(tmp_path, pytestconfig):
    script = (
        "from napari_qhiu import cli, io; from tests.made_results import made_result; import sys;"
        "io.save_result(made_result(['\\u52a8\\u8109', 'b']), sys.argv[2]); cli.main()"
    )
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": "ascii"}
    process = subprocess.run(
        [sys.executable, "-c", script, "info", tmp_path / "out"],
        cwd=pytestconfig.rootpath,
        env={**os.environ, **ascii_only},
        capture_output=True,
    )
    assert process.returncode == 0 and b"\\u03b2-carotene" in process.stdout, process.stderr
    assert io.load_result(tmp_path / "out").samples[0].name == "动脉"
