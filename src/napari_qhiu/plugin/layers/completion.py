"""What a 3-D layer lacks to be a Raman map, and filling it in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from napari import Viewer
from napari.layers import Image

from ...core import Cube
from ...core.progress import Progress
from ...io.completing import SWAP, grid_of, is_swapped, swapped, with_grid
from ...io.formats.band_axis import SPECTRAL_AXIS
from ...io.grids import Grid
from ...io.sheet_rows import described, from_options
from ...io.study import open_study
from .cubes import (
    add_cubes,
    attach,
    close_samples,
    cube_layer_data,
    cube_layers,
    cube_of,
    full_resolution,
    transposed,
)
from .tags import tagged


@dataclass(frozen=True)
class Answers:
    band_axis: int = 0
    wavenumbers: str | np.ndarray | None = None
    """The axis itself, a file, or START:STOP."""
    laser: float | None = None
    shape: tuple[int, int] | None = None
    pixel_size: tuple[float, float] | None = None
    order: str = "rows"
    swap: bool = False
    """Whether x and y are to be the other way round than in the file."""
    unit: str | None = None


def lacks(layer: Image) -> set[str]:
    """Return those of "band axis", "wavenumbers", "laser" and "shape" that are unknown."""
    cube = cube_of(layer)
    if cube is None:
        return {"band axis", "wavenumbers"}
    missing = set()
    if cube.wavenumbers is None:
        missing.add("wavenumbers" if cube.wavelengths is None else "laser")
        if not cube.metadata.get("band_axis_known", True):
            missing.add("band axis")
    if not cube.metadata.get("shape_known", True):
        missing.add("shape")
    return missing


def is_ready(layer: Image) -> bool:
    """A list of spectra without a shape can be unmixed as it is."""
    return lacks(layer) <= {"shape"}


def answered(layer: Image, answers: Answers) -> Cube:
    """Return the layer's cube with the answers filled in. The layer is left as it is."""
    cube = cube_of(layer)
    if cube is None or answers.band_axis != 0:
        data = transposed(full_resolution(layer), (*_spatial_axes(answers), answers.band_axis))
        cube = Cube(data, None, layer.name, source=cube.source if cube else None)
    return completed(cube, answers)


def completed(cube: Cube, answers: Answers) -> Cube:
    """The shape and the order are those of the scan, before x and y are exchanged."""
    # The user has now said which axis is the bands, so no guess may overrule it.
    cube = replace(cube, metadata={**cube.metadata, "band_axis_known": True})
    told = from_options(wavenumbers=answers.wavenumbers, laser=answers.laser, axis_unit=answers.unit)
    cube = described(cube, {**told, SWAP: "no"})
    if answers.shape is not None or answers.order != order_of(cube):
        cube = with_grid(cube, Grid(*(answers.shape or cube.shape[:2]), answers.order))
    return swapped(cube) if answers.swap else cube


def order_of(cube: Cube) -> str:
    return grid.order if (grid := grid_of(cube)) else "rows"


def stored_axes(cube: Cube | None) -> tuple[int, dict[int, str]]:
    """Return which axis of its file a cube takes as the bands, and all that it could."""
    index, choices = cube.metadata.get("band_axes", (0, {})) if cube and cube.source else (0, {})
    return index, choices if len(choices) > 1 else {}


def read_along(cube: Cube, axis: int | str, progress: Progress | None) -> list[Cube]:
    """Return the maps of a cube's file, with another of its axes as the bands."""
    assert cube.source is not None
    labels = {key: cube.metadata[key] for key in ("group", "subject") if cube.metadata.get(key)}
    return open_study([cube.source], defaults={SPECTRAL_AXIS: axis, **labels}, progress=progress)


def apply_answers(viewer: Viewer, layer: Image, cube: Cube, answers: Answers) -> None:
    before = cube_of(layer)
    turned = cube.pixel_size if before and is_swapped(before) != answers.swap else None
    axes = _spatial_axes(answers)
    attach(
        viewer, layer, cube, axes[::-1] if answers.swap and not before else axes, answers.pixel_size or turned
    )


def replace_file(viewer: Viewer, cubes: Sequence[Cube]) -> list[Image]:
    """Put the maps of a file that was read again in place of its old ones, which may be more or fewer."""
    raw = tagged(cube_layers(viewer, "raw"))
    close_samples(viewer, [one for one, tag in raw if tag.cube and tag.cube.source == cubes[0].source])
    return add_cubes(viewer, [cube_layer_data(cube) for cube in cubes])


def adopt_described(viewer: Viewer) -> None:
    """Take other plugins' layers whose metadata["wavenumbers"] fits exactly one of their axes."""
    for layer in cube_layers(viewer, "raw"):
        axis = np.asarray(layer.metadata.get("wavenumbers"))
        if axis.ndim != 1 or axis.dtype.kind not in "iuf" or cube_of(layer) is not None:
            continue
        shape = list(layer.data.shape)
        if shape.count(axis.size) == 1 and np.isfinite(axis).all() and np.dtype(layer.dtype).kind in "iuf":
            answers = Answers(shape.index(axis.size), axis)
            apply_answers(viewer, layer, answered(layer, answers), answers)


def _spatial_axes(answers: Answers) -> tuple[int, int]:
    y, x = (axis for axis in range(3) if axis != answers.band_axis)
    return y, x
