"""Whether components lie in the same places."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, pearson
from ...errors import QhiuError
from ...result import Result
from .pixels import checked_masks, pixel_blocks, within_tissue

COLOCALISATION_DEFINITION = (
    "Pearson's r between two concentration maps, taken within samples, so that a difference between samples "
    "does not count as co-localisation. It describes the maps and is no test, as pixels are not independent. "
    "Components with similar spectra can trade signal, which shifts r."
)


@dataclass(frozen=True, eq=False)
class Colocalisation:
    """Pearson's r between the maps of every two components. It is NaN where a map does not vary."""

    components: list[str]
    samples: list[str]
    matrix: Array
    """(component, component): over all samples, each taken about its own mean."""
    by_sample: Array
    """(sample, component, component)."""
    pixels: Array
    """(sample,)."""
    scope: str
    """Which pixels were used, in words."""

    def strongest_pair(self) -> tuple[int, int]:
        """Return the two components that are most co-localised."""
        rows, columns = np.triu_indices(len(self.components), 1)
        if not rows.size:
            return 0, 0
        best = np.nan_to_num(self.matrix[rows, columns], nan=-2).argmax()
        return int(rows[best]), int(columns[best])


@dataclass(frozen=True, eq=False)
class PairDensity:
    """How many pixels hold each combination of two components' concentrations."""

    pair: tuple[int, int]
    counts: Array
    """(bin of the first, bin of the second). The bins are even, from 0 to `limits`."""
    limits: tuple[float, float]


def colocalise(
    result: Result,
    *,
    group: str | None = None,
    region: Sequence[Array | None] | None = None,
    tissue: bool = True,
) -> Colocalisation:
    """Correlate every two components' maps.

    Parameters
    ----------
    result : Result
    group : str, optional
        Use the samples of this group alone.
    region : list, optional
        One (y, x) mask a sample, or None for a sample to leave out.
    tissue : bool
        Whether to use tissue pixels alone. Bare slide makes any two components seem to lie together.

    Returns
    -------
    Colocalisation

    Raises
    ------
    QhiuError
        If no sample is in the group, or a mask has another shape than its map.
    """
    count = len(result.names)
    names, scatters, pixels = [], [], []
    for name, maps, mask in _selected(result, group, region, tissue):
        total, products, used, origin = np.zeros(count), np.zeros((count, count)), 0, None
        for block in pixel_blocks(maps, mask):
            # About one of its own values, a constant map has a variance of exactly zero.
            origin = block[0] if origin is None else origin
            shifted = block - origin
            total += np.ones(len(block)) @ shifted
            products += shifted.T @ shifted
            used += len(block)
        names.append(name)
        scatters.append(products - np.outer(total, total) / max(used, 1))
        pixels.append(used)
    scope = ("all samples" if group is None else f"the group {group}") + (
        ", in a region" * (region is not None)
    )
    scope += ", tissue only" * (tissue and result.tissue is not None)
    by_sample = np.array([_correlation(scatter) for scatter in scatters])
    matrix = _correlation(np.sum(scatters, axis=0))
    return Colocalisation(list(result.names), names, matrix, by_sample, np.array(pixels), scope)


def pair_density(
    result: Result,
    first: int,
    second: int,
    *,
    group: str | None = None,
    region: Sequence[Array | None] | None = None,
    bins: int = 64,
    tissue: bool = True,
) -> PairDensity:
    """Count pixels by the concentrations of two components, which are counted from 0.

    Parameters
    ----------
    result : Result
    first, second : int
    group : str, optional
        Use the samples of this group alone.
    region : list, optional
        One (y, x) mask a sample, or None for a sample to leave out.
    tissue : bool
        Whether to use tissue pixels alone. Bare slide makes any two components seem to lie together.
    bins : int
        Along each component.

    Returns
    -------
    PairDensity

    Raises
    ------
    QhiuError
        If there is no such component, and as `colocalise` does.
    """
    if not (0 <= first < len(result.names) and 0 <= second < len(result.names)):
        raise QhiuError(
            f"The components are counted from 0 to {len(result.names) - 1}, not {first} and {second}."
        )
    pairs = [(maps[..., [first, second]], mask) for _, maps, mask in _selected(result, group, region, tissue)]

    def blocks() -> Iterator[Array]:
        return (block for maps, mask in pairs for block in pixel_blocks(maps, mask))

    highest = np.max([(0, 0), *((block[:, 0].max(), block[:, 1].max()) for block in blocks())], axis=0)
    limits = np.where(highest > 0, highest, 1.0)
    counts = np.zeros(bins * bins, dtype=int)
    for block in blocks():
        places = (block * (bins / limits)).astype(int).clip(0, bins - 1)
        counts += np.bincount(places[:, 0] * bins + places[:, 1], minlength=counts.size)
    return PairDensity((first, second), counts.reshape(bins, bins), (float(limits[0]), float(limits[1])))


def _selected(
    result: Result, group: str | None, region: Sequence[Array | None] | None, tissue: bool
) -> list[tuple[str, Array, Array | None]]:
    masks = within_tissue(result, None if region is None else checked_masks(result, region, "region"), tissue)
    selected = [
        (sample.name, maps, mask)
        for sample, maps, mask in zip(result.samples, result.maps, masks, strict=True)
        if group is None or sample.group == group
    ]
    if not selected:
        groups = ", ".join(dict.fromkeys(sample.group for sample in result.samples if sample.group))
        raise QhiuError(f"No sample is in the group {group!r}. The groups are: {groups or 'none'}.")
    return selected


def _correlation(scatter: Array) -> Array:
    """Return r from sums of products about the means."""
    squares, centred = np.diag(scatter), np.zeros(1)
    return pearson(1, centred, centred, squares[:, None], squares, scatter)
