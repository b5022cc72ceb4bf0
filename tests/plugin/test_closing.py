"""No dock or plot takes napari down when it is closed and collected."""

import subprocess
import sys
from importlib import resources
from pathlib import Path

import pytest
from npe2 import PluginManifest

MANIFEST = PluginManifest.from_file(resources.files("napari_qhiu") / "napari.yaml")


@pytest.fixture(scope="module")
def child(display):
    """One process for all the docks, since napari takes many seconds to start."""
    command = [sys.executable, "-X", "faulthandler", Path(__file__).with_name("closing.py")]
    return subprocess.run(command, capture_output=True, text=True, timeout=280)


@pytest.mark.parametrize("title", [widget.display_name for widget in MANIFEST.contributions.widgets])
def test_a_dock_is_used_closed_collected_and_reopened(child, title):
    assert f"survived {title}" in child.stdout.splitlines(), child.stderr


def test_the_window_closes_over_open_docks_and_a_running_job(child):
    assert "survived the window" in child.stdout, child.stderr
    assert child.returncode == 0, child.stderr
