"""The user's corrections to the tissue, and how much it covers, in the same words everywhere."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import QhiuError
from ..core.findings.groups.pixels import cover as cover
from ..core.findings.groups.pixels import pixel_blocks, within_tissue
from ..core.result import Result, Sample
from ..core.tissue import find_tissue


def _note(sample: Sample) -> str:
    return f"{sample.name}: its tissue mask was corrected by hand."


def corrected(result: Result) -> list[int]:
    """Return the samples whose tissue the user has set. Their notes are saved with the result."""
    notes = set(result.warnings)
    return [index for index, sample in enumerate(result.samples) if _note(sample) in notes]


def analysed(result: Result) -> list[Array]:
    return [np.isfinite(maps[..., 0]) for maps in result.maps]


def tissue_of(result: Result) -> list[Array]:
    """A result of format 1 has none, and all its pixels count."""
    return list(result.tissue or analysed(result))


def bare_pixels(result: Result) -> list[Array]:
    return [used & ~own for used, own in zip(analysed(result), tissue_of(result), strict=True)]


def tissue_means(result: Result) -> Array:
    """Return (sample, component) means over the tissue, NaN for a sample without any."""
    means = np.full((len(result.maps), len(result.names)), np.nan)
    for row, maps, mask in zip(means, result.maps, within_tissue(result, None, tissue=True), strict=True):
        if sums := [(np.ones(len(block)) @ block, len(block)) for block in pixel_blocks(maps, mask)]:
            row[:] = sum(total for total, _ in sums) / sum(count for _, count in sums)
    return means


def check_mask(sample: str, mask: Array, shape: tuple[int, ...]) -> None:
    if mask.shape != shape:
        raise QhiuError(
            f"The tissue mask for {sample} has shape {mask.shape}, but its map has shape {shape}. "
            "Give one value a pixel."
        )


def with_corrections(result: Result, masks: Mapping[int, Array]) -> Result:
    """Return the result with these samples' tissue as given."""
    tissue, notes = tissue_of(result), []
    for index, given in masks.items():
        sample, used = result.samples[index], np.isfinite(result.maps[index][..., 0])
        check_mask(sample.name, given, used.shape)
        if not np.array_equal(given & used, tissue[index]):
            tissue[index] = given & used
            notes.append(_note(sample))
    if not notes:
        return result
    return replace(result, tissue=tissue, warnings=list(dict.fromkeys([*result.warnings, *notes])))


def with_tissue_of(source: Result, result: Result) -> Result:
    """Return a result with the tissue, and the corrections, of another of the same samples."""
    notes = set(map(_note, result.samples))
    warnings = [text for text in result.warnings if text not in notes]
    warnings += [text for text in source.warnings if text in notes]
    return replace(result, tissue=source.tissue, warnings=warnings)


def found_again(result: Result, *, keep_corrections: bool) -> Result:
    found = find_tissue(result)
    if not keep_corrections:
        return with_tissue_of(replace(found, warnings=[]), result)
    kept, pairs = set(corrected(result)), zip(tissue_of(result), tissue_of(found), strict=True)
    return replace(result, tissue=[old if index in kept else new for index, (old, new) in enumerate(pairs)])


def marked(result: Result, components: list[int], *, tissue: bool) -> Result:
    """Mark components, and with that knowledge find the tissue again wherever it was not corrected."""
    for component in components:
        result = result.marked(component, tissue=tissue)
    return found_again(result, keep_corrections=True)


def cover_span(shares: Array) -> str:
    """Return the least and the most cover. Only a whole field is 100%.

    Examples
    --------
    >>> cover_span(np.array([0.4, 0.999])), cover_span(np.ones(2))
    ('40% to 99%', '100%')
    """
    ends = (share if share == 1 else min(share, 0.99) for share in (shares.min(), shares.max()))
    return " to ".join(dict.fromkeys(f"{share:.0%}" for share in ends))


def tissue_summary(result: Result) -> str:
    if result.tissue is None:
        return "No tissue was looked for, so all pixels count."
    span, by_hand = cover_span(cover(result)), len(corrected(result))
    if len(result.maps) == 1:
        return f"Tissue covers {span} of the field{', as corrected by hand' * by_hand}."
    return f"Tissue covers {span} of each field" + f" ({by_hand} corrected by hand)" * bool(by_hand) + "."
