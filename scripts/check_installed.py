"""What must hold in a clean base install after `qhiu demo`. check_package.py runs this there."""

import sys
from importlib.metadata import metadata
from importlib.util import find_spec
from pathlib import Path

from npe2 import PluginManager
from npe2.manifest.utils import import_python_name

import napari_qhiu

package = Path(napari_qhiu.__file__).resolve().parent
assert package.is_relative_to(Path(sys.prefix).resolve()), f"{package} is not the installed copy"
assert not any(map(find_spec, ["PyQt5", "PyQt6", "PySide2", "PySide6"])), "the base install brought Qt"

facts = metadata("napari-qhiu")
assert "Framework :: napari" in facts.get_all("Classifier")
assert facts["License-Expression"] == "BSD-3-Clause"
assert facts["Summary"] and facts["Author"] and facts["Description-Content-Type"] == "text/markdown"

manager = PluginManager.instance()
manager.discover()
contributions = manager.get_manifest("napari-qhiu").contributions
heavy = {"numba", "scipy", "matplotlib", "pyqtgraph", "napari_qhiu.core"} & set(sys.modules)
assert not heavy, f"finding the plugin imported {heavy}"
for kind in ("readers", "writers", "widgets", "sample_data"):
    assert getattr(contributions, kind), f"napari finds no {kind}"
    print(f"napari finds {len(getattr(contributions, kind))} {kind}")

# Widgets cannot be imported without Qt, so only their files are looked for.
widgets = {widget.command for widget in contributions.widgets}
for command in contributions.commands:
    if command.id in widgets:
        module = package.parent.joinpath(*command.python_name.partition(":")[0].split("."))
        assert module.is_dir() or module.with_suffix(".py").is_file(), f"{module} is not installed"
    else:
        assert callable(import_python_name(command.python_name)), command.id

(result,) = Path.cwd().glob("qhiu-demo*")
assert (result / "report.html").is_file(), "the demo wrote no report"
assert list(manager.iter_compatible_readers([str(result)])), "napari has no reader for a result"
print("The installed package works.")
