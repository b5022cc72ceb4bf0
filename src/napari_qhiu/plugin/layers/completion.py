"""What a 3-D layer lacks to be a Raman map, and filling it in."""

from dataclasses import dataclass, replace

import numpy as np
from napari import Viewer
from napari.layers import Image

from ... import io
from ...core import Cube
from ...io.completing import with_grid
from ...io.grids import Grid
from .cubes import attach, cube_layers, cube_of, full_resolution, transposed


@dataclass(frozen=True)
class Answers:
    band_axis: int = 0
    wavenumbers: str | np.ndarray | None = None
    """The axis itself, a file, or START:STOP."""
    laser: float | None = None
    shape: tuple[int, int] | None = None
    pixel_size: tuple[float, float] | None = None
    order: str = "rows"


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
    # The user has now said which axis is the bands, so no guess may overrule it.
    cube = replace(cube, metadata={**cube.metadata, "band_axis_known": True})
    cube = io.complete(cube, wavenumbers=answers.wavenumbers, laser=answers.laser)
    return cube if answers.shape is None else with_grid(cube, Grid(*answers.shape, answers.order))


def apply_answers(viewer: Viewer, layer: Image, cube: Cube, answers: Answers) -> None:
    attach(viewer, layer, cube, _spatial_axes(answers), answers.pixel_size)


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
