"""What a reader leaves on a cube: warnings, and the metadata that later steps act on.

shape_known       False for a list of spectra that may be a map
by_position       Coordinates put each spectrum in its place, so no scan order applies
sides, by_column  The (rows, columns) stored beside such a list, and whether MATLAB wrote it
suggested_grid    The `Grid` that would make it a smooth map
rotation          The degrees by which the grid is turned on the stage
scan              "depth" or "section", if an axis of the map is depth
volume            (name, z) of one plane of a volume
photo             The white-light image, placed on the map
band_axes         The axis that was taken as the bands, and a label for each that might be
band_axis_known   False if that was a guess, which the number of wavenumbers may overrule
file_axis         The axis as stored, with `file_unit`; `axis_falls` if it runs against the shift
unit_known        False if the unit was assumed
laser             In nm
good              Which of the stored bands were kept
files             Every file that the cube was read from, if there are several
spectrum_names    One for each spectrum of a list
group, subject    From the file, a sheet or the folders
given             What the user said, under the titles of a sample sheet
"""

from dataclasses import replace
from typing import Any

from ...core.cube import Cube


def noted(cube: Cube, *messages: str, **metadata: Any) -> Cube:
    """Return the cube with more warnings and metadata."""
    warnings = cube.warnings + tuple(f"{cube.name}: {message}" for message in messages)
    return replace(cube, warnings=warnings, metadata={**cube.metadata, **metadata})


def has_shape(cube: Cube) -> bool:
    return bool(cube.metadata.get("shape_known", True))


def given(cube: Cube) -> dict[str, Any]:
    """Return the cells of a sample sheet that read the cube's file this way again."""
    return dict(cube.metadata.get("given", {}))


def with_given(cube: Cube, **cells: Any) -> Cube:
    return noted(cube, given=given(cube) | cells)
