"""Imports point one way, and heavy ones are made late."""

import ast
import json
import re
import subprocess
import sys
import tomllib
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from pathlib import Path

import pytest

import napari_qhiu

PACKAGE = Path(napari_qhiu.__file__).parent
VIEWER = {"napari", "npe2", "magicgui", "qtpy", "superqt", "pyqtgraph", "vispy", "psygnal"}
BINDINGS = {"PyQt5", "PyQt6", "PySide2", "PySide6"}
FILE_FORMATS = {"tifffile", "h5py", "zarr", "openpyxl", "pooch", "PIL", "csv", "shutil", "tempfile"}
FORBIDDEN = {
    "core": {"io", "report", "cli", "plugin", "matplotlib", "rich"} | VIEWER | BINDINGS | FILE_FORMATS,
    "io": {"report", "cli", "plugin", "matplotlib", "rich"} | VIEWER | BINDINGS,
    "report": {"cli", "plugin"} | VIEWER | BINDINGS,
    "cli": {"plugin"} | VIEWER | BINDINGS,
    "plugin": {"cli"} | BINDINGS,
}


def imports(path):
    """The full names of what a module imports, late imports included."""
    package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def owner(name):
    """Our layer, or the library, that a full name belongs to."""
    first, *rest = name.split(".")
    return rest[0] if first == "napari_qhiu" else "stdlib io" if first == "io" else first


def test_every_layer_has_a_rule():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(FORBIDDEN)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_point_one_way(layer):
    wrong = {
        (path.relative_to(PACKAGE).as_posix(), name)
        for path in (PACKAGE / layer).rglob("*.py")
        for name in imports(path)
        if owner(name) in FORBIDDEN[layer]
    }
    # The demo ends by handing over to the viewer.
    assert wrong == ({("cli/demo.py", "napari_qhiu.plugin.app.open_in_viewer")} if layer == "cli" else set())


def module_of(name):
    """The parts of the path of the module of ours that a full name lies in."""
    parts = name.split(".")[1:]
    while parts and not (
        PACKAGE.joinpath(*parts).is_dir() or PACKAGE.joinpath(*parts).with_suffix(".py").exists()
    ):
        parts.pop()
    return (*parts, "__init__") if PACKAGE.joinpath(*parts).is_dir() else tuple(parts)


def test_no_import_circle_between_files_or_folders():
    needs = defaultdict(set)
    for path in PACKAGE.rglob("*.py"):
        source = path.relative_to(PACKAGE).with_suffix("").parts
        for target in (module_of(name) for name in imports(path) if name.startswith("napari_qhiu.")):
            # An import counts between the two files or folders that lie side by side.
            depth = next((i + 1 for i, (a, b) in enumerate(zip(source, target, strict=False)) if a != b), 0)
            if depth:
                needs[source[:depth]].add(target[:depth])
    assert ("core", "paper") in needs["core", "joint"]
    TopologicalSorter(needs).prepare()


def nodes(folder, kind):
    for path in folder.rglob("*.py"):
        yield from (
            (path.name, node) for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, kind)
        )


def test_no_two_classes_share_a_name():
    names = Counter(node.name for _, node in nodes(PACKAGE, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_core_reaches_into_no_other_files_private_attributes():
    used = {
        (file, node.attr)
        for file, node in nodes(PACKAGE / "core", ast.Attribute)
        if re.match("_[a-z]", node.attr)
    }
    own = {(file, node.name) for file, node in nodes(PACKAGE / "core", ast.FunctionDef)}
    own |= {
        (file, node.id) for file, node in nodes(PACKAGE / "core", ast.Name) if isinstance(node.ctx, ast.Store)
    }
    own |= {
        (file, node.attr)
        for file, node in nodes(PACKAGE / "core", ast.Attribute)
        if isinstance(node.ctx, ast.Store)
    }
    assert used <= own


def test_the_dependencies_are_what_the_source_imports():
    def canonical(name):
        return re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", name)[0]).lower()

    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    declared = set(map(canonical, project["dependencies"] + project["optional-dependencies"]["distributed"]))
    modules = {name.partition(".")[0] for path in PACKAGE.rglob("*.py") for name in imports(path)}
    providers = packages_distributions()
    imported = {canonical(providers[name][0]) for name in modules - sys.stdlib_module_names - {"napari_qhiu"}}
    assert imported | {"imagecodecs"} == declared  # tifffile imports that one, for compressed files


def loaded_by(code):
    script = f"{code}\nimport json, sys; print(json.dumps(list(sys.modules)))"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    return {name.partition(".")[0] for name in json.loads(output)}


def test_python_and_the_command_line_start_without_heavy_imports():
    code = (
        "from napari_qhiu import cli, core, io, report; [cli.command_parser(name) for name in cli.COMMANDS]"
    )
    heavy = {"numba", "scipy", "matplotlib", "dask", "pandas", "zarr", "h5py", "rich"}
    assert not loaded_by(code) & (heavy | VIEWER | BINDINGS)


def test_napari_finds_the_plugin_without_importing_its_work():
    code = "import npe2; assert npe2.PluginManifest.from_distribution('napari-qhiu').contributions.readers"
    assert not loaded_by(code) & {"numba", "scipy", "matplotlib", "pyqtgraph", "h5py"}
