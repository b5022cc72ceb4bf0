"""Samples that hold the same measurement: one file twice, a copy, or an export in another format."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..blocks.tiles import cut
from ..cube import Cube

# An export to text keeps at least four digits. Two measurements differ by far more, in noise alone.
ROUNDING = 1e-3
SAME_WAVENUMBER = 0.06
# Of maps that are laid out differently, so many bands are compared.
BANDS = 16
# A spectrum to recognise a sample by is looked for among so many of its first pixels.
FIRST_PIXELS = 64


def duplicates(cubes: Sequence[Cube]) -> dict[int, int]:
    """Return the index of each sample that repeats an earlier one, with the index of that one.

    Samples with different masks are different parts of a map, and no duplicates.
    """
    by_size = defaultdict(list)
    for index, cube in enumerate(cubes):
        by_size[cube.shape[0] * cube.shape[1], cube.shape[2]].append(index)
    found: dict[int, int] = {}
    for indices in (indices for indices in by_size.values() if len(indices) > 1):
        probes = np.array([_first_spectrum(cubes[index]) for index in indices])
        for place, index in enumerate(indices):
            alike = (indices[i] for i in np.flatnonzero(_close(probes[place], probes[:place])))
            same = (other for other in alike if other not in found and _is_same(cubes[index], cubes[other]))
            if (first := next(same, None)) is not None:
                found[index] = first
    return dict(sorted(found.items()))


def _first_spectrum(cube: Cube) -> Array:
    """Every order of scanning starts at the same pixel."""
    spectra = np.nan_to_num(np.asarray(cube.data[0, :FIRST_PIXELS], float), posinf=0, neginf=0)
    return np.asarray(spectra[np.argmax(np.ptp(spectra, axis=1) > 0)])


def _close(one: Array, other: Array) -> Array:
    """Whether spectra agree to within rounding, which must also be small beside their own bands."""
    one, other = (np.nan_to_num(np.asarray(each, float), posinf=0, neginf=0) for each in (one, other))
    size = np.abs(one) + np.abs(one).mean(axis=-1, keepdims=True)
    allowed = ROUNDING * np.minimum(size, np.ptp(one, axis=-1, keepdims=True))
    return np.asarray((np.abs(one - other) <= allowed).all(axis=-1))


def _is_same(one: Cube, other: Cube) -> bool:
    axes = [cube.wavenumbers for cube in (one, other) if cube.wavenumbers is not None]
    if len(axes) == 2 and np.abs(axes[0] - axes[1]).max() > SAME_WAVENUMBER:
        return False
    masks = [np.ones(cube.shape[:2], bool) if cube.mask is None else cube.mask for cube in (one, other)]
    if not np.array_equal(masks[0].ravel(), masks[1].ravel()):
        return False
    if one.shape == other.shape:
        return all(_close(one.data[tile.box], other.data[tile.box]).all() for tile in cut(0, one.data))
    bands = np.unique(np.linspace(0, one.shape[2] - 1, BANDS).astype(int))
    return all(_close(_sorted_band(one, band), _sorted_band(other, band)) for band in bands)


def _sorted_band(cube: Cube, band: int) -> Array:
    return np.sort(np.asarray(cube.data[:, :, int(band)]), axis=None)
