"""The manifest, and what it costs napari's start."""

import subprocess
import sys
from importlib import resources

from npe2 import PluginManifest


def test_every_command_exists_and_every_dock_is_in_a_layers_menu(window):
    manifest = PluginManifest.from_file(resources.files("napari_qhiu") / "napari.yaml")
    manifest.validate_imports()
    contributions = manifest.contributions
    menus = [items for menu, items in contributions.menus.items() if menu.startswith("napari/layers/")]
    assert {widget.command for widget in contributions.widgets} <= {
        item.command for items in menus for item in items
    }


def test_napari_finds_the_plugin_without_loading_it_and_reads_without_qt(tmp_path):
    script = """
import sys, npe2
manager = npe2.PluginManager.instance()
manager.discover()
assert manager.get_manifest("napari-qhiu").contributions.widgets
from napari_qhiu.plugin.reader import get_reader
read = get_reader("map.npy")
assert not {"numpy", "napari_qhiu.core"} & set(sys.modules)
import numpy
numpy.save("map.npy", numpy.ones((2, 3, 20)))
assert read("map.npy")[0][0].shape == (20, 2, 3)
assert not {"qtpy.QtWidgets", "pyqtgraph", "napari_qhiu.core.pipeline"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
