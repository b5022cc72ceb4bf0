"""The MATLAB struct that WITec Project exports (a DataSet Object)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.cube import Cube
from ...core.errors import QhiuError
from .arrays import calibrated
from .geometry import listed
from .units import micrometres, noted, spectral_unit, with_axis


def is_export(variable: object) -> bool:
    return isinstance(variable, Mapping) and {"data", "axisscale", "imagesize"} <= variable.keys()


def to_cube(export: Mapping[str, Any], name: str) -> Cube:
    scales = np.asarray(export["axisscale"], object).reshape(-1, 2)
    axis, unit = np.ravel(scales[1, 0]), scales[1, 1]
    spectra = np.atleast_2d(export["data"])
    cube = listed(spectra, name, shape_known=True)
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
            cube = calibrated(cube, steps[0] or steps[1], steps[1] or steps[0])
    else:
        cube = calibrated(cube, _step(*scales[0]), _step(*scales[0]))
    cube = noted(cube, title=str(export.get("name", "")))
    return with_axis(cube, axis if axis.size else None, spectral_unit(unit))


def _step(positions: Array, unit: object) -> float | None:
    positions, factor = np.ravel(positions).astype(float), micrometres(unit)
    if positions.size < 2 or factor is None:
        return None
    return float(positions[-1] - positions[0]) / (positions.size - 1) * factor
