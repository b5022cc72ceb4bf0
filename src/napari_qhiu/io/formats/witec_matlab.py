"""The MATLAB struct that WITec Project exports (a DataSet Object)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.cube import Cube
from ...core.errors import QhiuError
from . import limits
from .arrays import calibrated
from .geometry import as_row
from .notes import noted
from .units import micrometres, spectral_unit, with_axis


def is_export(variable: object) -> bool:
    return isinstance(variable, Mapping) and {"data", "axisscale", "imagesize"} <= variable.keys()


def to_cube(export: Mapping[str, Any], name: str) -> Cube:
    scales = np.asarray(export["axisscale"], object).reshape(-1, 2)
    axis, unit = np.ravel(scales[1, 0]), scales[1, 1]
    limits.check_loaded(export["data"].shape, export["data"].dtype.itemsize, name)
    spectra = np.atleast_2d(export["data"][...])
    cube = as_row(spectra, name, shape_known=True)
    if np.size(export["imagesize"]) == 2:
        rows, columns = (int(length) for length in np.ravel(export["imagesize"]))
        if rows * columns != len(spectra):
            raise QhiuError(
                f"{name}: {len(spectra)} spectra do not fill the image size of {rows} by {columns}. "
                "Export the map again."
            )
        # MATLAB counts pixels down each column first.
        cube = replace(cube, data=spectra.reshape(columns, rows, -1).swapaxes(0, 1))
        steps = [
            _step(*scale) for scale in np.asarray(export.get("imageaxisscale", []), object).reshape(-1, 2)
        ]
        if len(steps) == 2:
            cube = _with_swap_warning(calibrated(cube, steps[0] or steps[1], steps[1] or steps[0]))
    else:
        cube = calibrated(cube, _step(*scales[0]), _step(*scales[0]))
    cube = noted(cube, title=str(export.get("name", "")))
    return with_axis(cube, axis if axis.size else None, spectral_unit(unit))


def _step(positions: Array, unit: object) -> float | None:
    positions, factor = np.ravel(positions).astype(float), micrometres(unit)
    if positions.size < 2 or factor is None:
        return None
    return float(positions[-1] - positions[0]) / (positions.size - 1) * factor


def _with_swap_warning(cube: Cube) -> Cube:
    """Scan sizes are typed as round numbers. In some exports they are round only with the steps exchanged."""
    if cube.pixel_size is None:
        return cube
    dy, dx = cube.pixel_size
    stated, swapped = np.multiply([(dy, dx), (dx, dy)], cube.shape[:2])
    if np.allclose(stated, stated.round(1), rtol=1e-6) or not np.allclose(
        swapped, swapped.round(1), rtol=1e-6
    ):
        return cube
    return noted(
        cube,
        f"the file's pixel size, {dy:.3g} µm (y) by {dx:.3g} µm (x), was used, "
        "but WITec's export may have exchanged the two. Check the scan's height and width.",
    )
