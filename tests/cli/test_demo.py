import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from napari_qhiu import core, io
from napari_qhiu.cli import demo


@pytest.fixture
def opened(monkeypatch, small_study):
    """What the demo handed to the viewer. The study is made small; check_package.py runs the whole one."""
    calls = []
    monkeypatch.setattr(core, "simulate_study", lambda: small_study)
    monkeypatch.setitem(
        sys.modules,
        "napari_qhiu.plugin.app",
        SimpleNamespace(open_in_viewer=lambda *given: calls.append(given)),
    )
    return calls


def test_without_a_display_it_says_where_the_result_is(qhiu, opened, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    outcome = qhiu("demo --no-report")
    assert outcome.status == 0 and not opened
    assert str(Path("qhiu-demo").absolute()) in outcome.out and "no display" in outcome.out
    result = io.load_result("qhiu-demo")
    assert [sample.group for sample in result.samples].count("diseased") == 3 and sum(result.known) == 1


def test_it_opens_the_viewer_and_never_replaces_an_earlier_demo(qhiu, opened, monkeypatch, small_study):
    monkeypatch.setattr(demo, "_obstacle_to_a_window", lambda: None)
    Path("qhiu-demo").mkdir()
    assert qhiu("demo --no-report").status == 0
    assert opened == [(Path("qhiu-demo-2"), small_study.cubes)] and io.is_result("qhiu-demo-2")


def test_a_qt_that_cannot_start_is_explained_and_does_not_end_the_process(monkeypatch):
    failed = subprocess.CompletedProcess([], -6, stderr="xcb-cursor0 is needed\nAborted\n")
    monkeypatch.setenv("DISPLAY", "set")
    monkeypatch.delenv("QT_QPA_PLATFORM", raising=False)
    monkeypatch.setattr(subprocess, "run", lambda *command, **options: failed)
    monkeypatch.setattr(demo, "find_spec", lambda binding: True)
    assert "xcb-cursor0 is needed" in demo._obstacle_to_a_window()
