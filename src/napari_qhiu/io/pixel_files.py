"""A map that was saved as a folder with one spectrum a file."""

import re
from dataclasses import replace

import numpy as np

from ..core.cube import Cube
from .formats import limits
from .formats.geometry import as_row, placed
from .formats.lattice import find_lattice
from .formats.notes import noted
from .formats.source import Source
from .formats.text.columns import role, scale
from .formats.text.header import number

_PLACE = re.compile(r"(?<![a-z])([xy])[ _=]?(-?\d+(?:[.,]\d+)?)", re.IGNORECASE)
_FEWEST = 4


def joined(source: Source, cubes: list[Cube]) -> list[Cube]:
    """Return one map, if the spectra say that they lie on a grid or the user gave their shape."""
    first = cubes[0]
    if len(cubes) < _FEWEST or not all(_is_pixel_beside(cube, first) for cube in cubes):
        return cubes
    points = np.array([_place(cube) for cube in cubes])
    lattice = find_lattice(points) if (np.abs(points) < 1e9).all() else None
    is_placed = lattice is not None and min(lattice.index.shape) > 1
    if not is_placed and source.hints.pixels != len(cubes):
        return cubes
    limits.check_loaded((len(cubes), first.shape[2]), 8, source)
    row = as_row(np.array([cube.data[0, 0] for cube in cubes]), source.path.name)
    files = tuple(file for cube in cubes for file in (cube.source, *cube.metadata.get("files", ())))
    row = replace(row, wavenumbers=first.wavenumbers, wavelengths=first.wavelengths, source=source.path)
    notes = dict.fromkeys(text.removeprefix(f"{one.name}: ") for one in cubes for text in one.warnings)
    how = "at the x and y, taken as µm, that they give" if is_placed else "in the order of their names"
    told = {"shape_known": False, "files": files, "spectrum_names": [cube.name for cube in cubes]}
    row = noted(
        row, *notes, f"its {len(cubes)} files were joined as one map, {how}.", **{**first.metadata, **told}
    )
    return placed(row, points[:, 0], points[:, 1]) if is_placed else [row]


def _is_pixel_beside(cube: Cube, first: Cube) -> bool:
    axes = ((cube.wavenumbers, first.wavenumbers), (cube.wavelengths, first.wavelengths))
    return (
        cube.shape == (1, 1, first.shape[2])
        and cube.source is not None
        and first.source is not None
        and cube.source.parent == first.source.parent
        and all(np.array_equal(np.asarray(own), np.asarray(other)) for own, other in axes)
    )


def _place(cube: Cube) -> tuple[float, float]:
    """(y, x) from the name, from header lines such as 'X (µm) = 2', or from the stage."""
    named = {letter.lower(): number(value) for letter, value in _PLACE.findall(cube.name)}
    stated = {
        role(key): found * (scale(key) or 1)
        for key, value in cube.metadata.get("header", {}).items()
        if role(key) in ("x", "y") and (found := number(value)) is not None
    }
    for told in (named, stated):
        if len(told) == 2:
            return told["y"] or 0.0, told["x"] or 0.0
    return cube.origin
