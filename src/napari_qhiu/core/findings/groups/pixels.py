"""The analysed pixels of a result's maps, a block at a time, so that large maps are never copied."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Array
from ...errors import QhiuError
from ...result import Result

_BLOCK = 16384


def pixel_blocks(maps: Array, mask: Array | None = None) -> Iterator[Array]:
    """Yield (pixel, component) float64 blocks of the pixels that are inside `mask` and not NaN."""
    rows = max(1, _BLOCK // maps.shape[1])
    for start in range(0, len(maps), rows):
        block = np.asarray(maps[start : start + rows])
        used = np.isfinite(block[..., 0])
        if mask is not None:
            used &= mask[start : start + rows]
        if used.any():
            pixels = block.reshape(-1, block.shape[2])
            yield np.asarray(pixels if used.all() else pixels.compress(used.ravel(), axis=0), dtype=float)


def checked_masks(result: Result, masks: Sequence[Array | None], name: str) -> list[Array]:
    """Return a region as one boolean mask a sample."""
    if len(masks) != len(result.maps):
        raise QhiuError(
            f"The region {name!r} has {len(masks)} masks for {len(result.maps)} samples. "
            "Give one a sample, and None where it was not drawn."
        )
    checked = []
    for sample, maps, mask in zip(result.samples, result.maps, masks, strict=True):
        if mask is not None and np.shape(mask) != maps.shape[:2]:
            raise QhiuError(
                f"The region {name!r} has shape {np.shape(mask)} in {sample.name}, whose map has shape "
                f"{maps.shape[:2]}. Give one value a pixel."
            )
        checked.append(np.zeros(maps.shape[:2], bool) if mask is None else np.nan_to_num(mask) != 0)
    return checked


def within_tissue(result: Result, masks: Sequence[Array] | None, tissue: bool) -> list[Array | None]:
    """Return masks, or none at all, narrowed to the tissue if that is asked for and known."""
    if not tissue or result.tissue is None:
        return [None] * len(result.maps) if masks is None else list(masks)
    own = checked_masks(result, result.tissue, "tissue")
    return list(own) if masks is None else [mask & inside for mask, inside in zip(masks, own, strict=True)]


def cover(result: Result) -> Array:
    """Return (sample,): the share of its analysed pixels that are tissue. It is 1 if there are none."""
    shares = np.ones(len(result.maps))
    for index, mask in enumerate(within_tissue(result, None, tissue=True)):
        used = np.isfinite(result.maps[index][..., 0])
        if mask is not None and used.any():
            shares[index] = (mask & used).sum() / used.sum()
    return shares
