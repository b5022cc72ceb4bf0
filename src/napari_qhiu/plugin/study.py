"""The raw layers as the samples of a study: their rows in the sample table, their names and duplicates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image

from ..core import Cube, QhiuError
from ..core.prepare.duplicates import duplicates
from ..io.completing import grid_of
from ..io.folders import refuse
from ..io.naming import distinctly_named, renamed
from ..io.sheet_cells import MAP
from ..io.sheet_matching import StudyTable
from ..io.sheet_rows import Values, described, row_of
from ..io.study import open_study
from .findings import findings_for
from .jobs import run_with_dialog
from .layers.completion import read_along, replace_file
from .layers.cubes import attach, cube_layers, cube_of
from .layers.tags import members, tagged
from .messages import warn
from .session import Session

LABELS = ("group", "subject")


def samples_in(viewer: Viewer) -> dict[Image, Cube]:
    return {layer: cube for layer in cube_layers(viewer, "raw") if (cube := cube_of(layer)) is not None}


def ticked_samples(session: Session) -> tuple[list[Image], list[Cube]]:
    samples = {one: cube for one, cube in samples_in(session.viewer).items() if one not in session.unticked}
    return list(samples), list(samples.values())


def untick_duplicates(session: Session, layers: Sequence[Image], cubes: Sequence[Cube]) -> bool:
    """Return whether there were any."""
    copies = duplicates(cubes)
    if copies:
        session.tick({layers[copy]: False for copy in copies})
        warn(
            f"{cubes[copy].name}: it is a duplicate of {cubes[first].name!r}, and was unticked so as not "
            "to count twice."
            for copy, first in copies.items()
        )
    return bool(copies)


def name_by_folder(viewer: Viewer) -> None:
    """napari tells files of one name, dropped one by one, apart by a number that says nothing."""
    pairs = [
        (layer, tag.cube)
        for layer, tag in tagged(members(viewer), "raw")
        if tag.cube and layer.name.partition(" [")[0] == tag.cube.name
    ]
    for (layer, old), new in zip(pairs, distinctly_named([cube for _, cube in pairs]), strict=True):
        if new.name.endswith(f"/{old.name}"):
            layer.name = new.name


def describe(session: Session, rows: Mapping[Image, Values]) -> None:
    """Change what the layers' rows say: all of them, or none if any is wrong. None clears a cell."""
    before, cubes, faults = samples_in(session.viewer), {}, []
    for layer, values in rows.items():
        try:
            cubes[layer] = described(*_starting_point(before[layer], values))
        except QhiuError as error:
            faults.append(str(error))
    names = [cubes[layer].name if layer in cubes else layer.name for layer in cube_layers(session.viewer)]
    faults += [f"Two layers would be called {name!r}." for name in names if names.count(name) > 1]
    refuse(faults)
    moved = False
    for layer, tag in tagged(cubes):
        cube, old = cubes[layer], before[layer]
        resized = cube.pixel_size != old.pixel_size
        if resized or cube.data is not old.data or not _same_axis(cube, old):
            attach(session.viewer, layer, cube, (1, 2), cube.pixel_size if resized else None)
            moved = True
        elif tag.cube is not None:
            tag.cube = replace(tag.cube, metadata=cube.metadata)
    # Samples may swap names, and napari would number the first to take the other's.
    changed = [layer for layer, cube in cubes.items() if layer.name != cube.name]
    for layer in changed:
        layer.name = str(layer.unique_id)
    for layer in changed:
        layer.name = cubes[layer].name
    known = {note for layer, cube in cubes.items() for note in renamed(before[layer], cube.name).warnings}
    warn(note for cube in cubes.values() for note in cube.warnings if note not in known)
    if session.result is not None:
        groups = {before[one].name: values["group"] for one, values in rows.items() if "group" in values}
        subjects = {before[one].name: row["subject"] for one, row in rows.items() if "subject" in row}
        findings_for(session).set_groups(groups, subjects)
    session.tidy(anew=moved)


def read_again(session: Session, cubes: Sequence[Cube], axis: str) -> None:
    """Read the cubes' files with another of their axes as the bands: all of them, or none if any fails."""
    files = {cube.source: cube for cube in cubes}.values()
    found = run_with_dialog("Reading again", lambda step: [read_along(one, axis, step) for one in files])
    with session.view.batch():
        for maps in found:
            replace_file(session.viewer, maps)
    warn(note for maps in found for cube in maps for note in cube.warnings)
    session.tidy()


def load_sheet(session: Session, path: Path) -> None:
    """Apply a sheet to the samples that are open."""
    layers = {cube: layer for layer, cube in samples_in(session.viewer).items()}
    table = StudyTable(path, list(dict.fromkeys(cube.source for cube in layers if cube.source)))
    if table.names_files:
        table.files_to_read()
    pairs = table.matched(list(layers))
    refuse(table.faults)
    describe(session, {layers[cube]: table.rows[line] for cube, line in pairs if line})
    warn(table.notes)


def _same_axis(one: Cube, other: Cube) -> bool:
    axes: list[Any] = [one.wavenumbers, other.wavenumbers, one.wavelengths, other.wavelengths]
    return np.array_equal(*axes[:2]) and np.array_equal(*axes[2:])


def _starting_point(cube: Cube, values: Values) -> tuple[Cube, Values]:
    """An axis or a laser line that was given before can only be changed by reading the file again."""
    row, grid = row_of(cube), grid_of(cube)
    if grid and values.keys() & {"rows", "columns", "order"}:
        sides = {} if values.keys() & {"rows", "columns"} else {"rows": grid.rows, "columns": grid.columns}
        values = {"order": grid.order, **sides, **values}
    if cube.source and any(row.get(key) and key in values for key in ("wavenumbers", "laser")):
        values = {key: value for key, value in row.items() if value} | values
        # These decide how many maps there are.
        cuts = ["spectral axis", *["rows", "columns"] * cube.source.is_dir()]
        return open_study([cube.source], defaults={key: row[key] for key in cuts if row.get(key)})[
            row.get(MAP, 1) - 1
        ], values
    return cube, values
