"""What an ascending wavenumber axis covers, and where it has gaps, such as a quiet region left out."""

import numpy as np

from .arrays import Array

# Axes this close, in cm-1, differ by no more than the rounding of a text export or of float32.
SAME_AXIS = 0.006
# A step this many times the usual one is a gap. A stitched axis can be several times coarser in parts.
GAP_STEPS = 20


def gaps(axis: Array) -> Array:
    """Return, for each step from one band to the next, whether it is a gap."""
    steps = np.diff(axis)
    rising = steps[steps > 0]
    return steps > GAP_STEPS * (np.median(rising) if rising.size else 0)


def segments(axis: Array) -> list[slice]:
    """Return the stretches of bands between the gaps."""
    edges = [0, *map(int, np.flatnonzero(gaps(axis)) + 1), len(axis)]
    return [slice(edges[i], edges[i + 1]) for i in range(len(edges) - 1)]


def with_gaps(axis: Array, values: Array) -> tuple[Array, Array]:
    """Return a curve with a NaN in each gap of its axis, so that no line is drawn across."""
    starts = [part.start for part in segments(axis)[1:]]
    return np.insert(axis, starts, axis[starts]), np.insert(values.astype(float), starts, np.nan)


def covered(axis: Array, wavenumbers: Array, slack: float = SAME_AXIS) -> Array:
    """Return which wavenumbers lie within an axis, and in none of its gaps."""
    inside = (wavenumbers >= axis[0] - slack) & (wavenumbers <= axis[-1] + slack)
    for gap in np.flatnonzero(gaps(axis)):
        inside &= (wavenumbers <= axis[gap] + slack) | (wavenumbers >= axis[gap + 1] - slack)
    return inside


def band_widths(axis: Array) -> Array:
    """Return the trapezoid rule's weights, with nothing counted across a gap."""
    steps = np.diff(axis) * ~gaps(axis)
    return (np.r_[0, steps] + np.r_[steps, 0]) / 2
