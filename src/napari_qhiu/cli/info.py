"""`qhiu info`: what a file holds."""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from .. import io
from ..core import Cube
from ..core.blocks.tiles import cut
from ..core.errors import announce
from ..core.progress import Reporter
from ..core.words import counted
from ..io.completing import suggestion_for
from ..io.grids import Grid
from . import inputs, outputs, terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "qhiu info FILE... [--json] [options]"
    inputs.add_files(parser)
    parser.add_argument("--json", action="store_true", help="Print a JSON list with one entry a map.")


def run(arguments: Namespace) -> None:
    if not arguments.json and len(arguments.files) == 1 and io.is_result(arguments.files[0]):
        outputs.describe(io.load_result(arguments.files[0]))
        return
    with terminal.progress_bar() as progress:
        cubes = inputs.read_files(arguments, Reporter(progress).part(0, 0.5))
        bar = Reporter(progress).part(0.5, 1, "Averaging")
        entries = [
            _entry(cube, bar.part(i / len(cubes), (i + 1) / len(cubes))) for i, cube in enumerate(cubes)
        ]
    if arguments.json:
        print(json.dumps(entries, indent=2), flush=True)
        return
    for entry in entries:
        _print(entry)
    announce(text for cube in cubes for text in cube.warnings)


def _entry(cube: Cube, reporter: Reporter) -> dict[str, Any]:
    total, count, tiles = 0.0, 0, cut(0, cube.data)
    for done, tile in enumerate(tiles):
        reporter.tell(done / len(tiles))
        block = np.asarray(cube.data[tile.box])
        finite = np.isfinite(block)
        total += float(block.sum(where=finite, dtype=float))
        count += int(finite.sum())
    return {
        "name": cube.name,
        "shape": cube.shape,
        "wavenumber_range": _ends(cube.wavenumbers),
        "pixel_size": cube.pixel_size,
        "mean": total / count if count else None,
        "missing_values": int(np.prod(cube.shape)) - count,
        "wavelength_range": _ends(cube.wavelengths),
        "origin": cube.origin,
        "shape_known": bool(cube.metadata.get("shape_known", True)),
        "suggested_grid": grid._asdict() if (grid := suggestion_for(cube)) else None,
        "scattered": cube.positions is not None,
        "warnings": cube.warnings,
    }


def _ends(axis: Any) -> list[float] | None:
    return None if axis is None else [float(np.min(axis)), float(np.max(axis))]


def _print(entry: dict[str, Any]) -> None:
    rows, columns, bands = entry["shape"]
    if entry["scattered"]:
        shape = counted(columns, "scattered point")
    elif not entry["shape_known"] and columns > 1:
        shape = f"{columns} spectra in no known layout (give --shape if they are a map)"
        if entry["suggested_grid"]:
            shape = f"{columns} spectra, which make a smooth map as {Grid(**entry['suggested_grid'])}"
    else:
        shape = f"{counted(rows, 'row')} x {counted(columns, 'column')}"
    if entry["wavenumber_range"]:
        axis = "{:.1f} to {:.1f} cm-1".format(*entry["wavenumber_range"])
    elif entry["wavelength_range"]:
        axis = "{:.1f} to {:.1f} nm (give --laser)".format(*entry["wavelength_range"])
    else:
        axis = "no wavenumbers (give --wavenumbers)"
    mean = "none" if entry["mean"] is None else f"{entry['mean']:.6g}"
    if entry["missing_values"]:
        mean += f", without {counted(entry['missing_values'], 'missing value')}"
    size = "{:g} x {:g} µm".format(*entry["pixel_size"]) if entry["pixel_size"] else "unknown"
    terminal.say(entry["name"])
    for label, text in [
        ("Shape", shape),
        ("Axis", f"{counted(bands, 'band')}, {axis}"),
        ("Pixel size", size),
        ("Mean", mean),
    ]:
        terminal.say(f"  {label:12}{text}")
