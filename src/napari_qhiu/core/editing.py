"""Results made of others: components merged into one, and new samples joined to earlier ones."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .annotations import extended, for_other_components
from .arrays import Array
from .cube import Cube
from .errors import QhiuError
from .mentions import mentioned
from .result import Result, checked_components
from .tissue import find_tissue
from .words import counted, listed

# Maps of at least so many pixels, whose finest grain agrees to within this share, are of the same data.
LEAST_PIXELS, SAME_GRAIN = 16, 0.02


def merge(result: Result, components: Iterable[int]) -> Result:
    """Make one component of several, such as two halves of one compound.

    Parameters
    ----------
    result : Result
    components : list of int
        Two or more, counted from 0.

    Returns
    -------
    Result
        In the place of the first stands their sum: its map is the sum of their maps, and its spectrum their
        mean, weighted by amount. The error and the residuals grow by what one spectrum cannot describe.

    Raises
    ------
    QhiuError
        If there is no such component, or fewer than two are given.
    """
    chosen, count = checked_components(result, components), len(result.names)
    if len(chosen) < 2:
        raise QhiuError("Choose at least two components to merge.")
    parts = [chosen if index == chosen[0] else [index] for index in range(count) if index not in chosen[1:]]
    summing = np.array([np.isin(range(count), part) for part in parts], float).T
    pixels = [maps[np.isfinite(maps[..., 0])] for maps in result.maps]
    weights = summing.T * (sum(own.sum(axis=0, dtype=float) for own in pixels) + np.finfo(float).tiny)
    weights /= weights.sum(axis=1, keepdims=True)
    spectra, trust = weights @ result.spectra, result.trust
    names = [" + ".join(result.names[index] for index in part) for part in parts]
    old = result.annotations.scales
    scales = {index: old[part[0]] for index, part in enumerate(parts) if len(part) == 1 and part[0] in old}
    gone = {result.names[index] for index in chosen}

    def each(values: Any, combine: Any) -> Any:
        return None if values is None else [combine([values[index] for index in part]) for part in parts]

    if trust is not None:
        trust = replace(
            trust,
            restart_agreement=np.array(each(trust.restart_agreement, np.min)),
            resample_agreement=np.array(each(trust.resample_agreement, np.min)),
            mean_low=trust.mean_low @ summing,
            mean_high=trust.mean_high @ summing,
        )
    return replace(
        _with_lost_fit(result, pixels, result.spectra - summing @ spectra),
        maps=[maps @ summing.astype(maps.dtype) for maps in result.maps],
        spectra=spectra,
        names=names,
        known=each(result.known, all),
        colors=each(result.colors, lambda colors: colors[0]),
        pooled=None if result.pooled is None else weights @ result.pooled,
        purified=None if result.purified is None else weights @ result.purified,
        not_tissue=tuple(index for index, part in enumerate(parts) if set(part) <= set(result.not_tissue)),
        trust=trust,
        annotations=for_other_components(result.annotations, scales),
        description=f"{result.description} {listed(sorted(gone))} were then merged into one.",
        warnings=[
            w
            for w in result.warnings
            if not ((about := mentioned(w, result.names, result.known)) and gone & {*about.groups()})
        ],
    )


def _with_lost_fit(result: Result, pixels: list[Array], lost: Array) -> Result:
    """Add `maps @ lost` to the residual, which a least-squares fit leaves at right angles to it."""
    bands, count = lost.shape[1], sum(map(len, pixels))
    products = sum(own.T.astype(float) @ own for own in pixels) / count
    added, before = np.einsum("ib,ij,jb->b", lost, products, lost).clip(0), result.residual_spectrum**2
    whole = before.sum() + np.vdot(products @ result.spectra, result.spectra)
    residuals = [
        np.sqrt(residual**2 + (maps @ (lost @ lost.T / bands) * maps).sum(axis=2).clip(0)).astype(
            residual.dtype
        )
        for residual, maps in zip(result.residual_maps, result.maps, strict=True)
    ]
    error = float(np.sqrt(result.error**2 + added.sum() / whole))
    return replace(result, error=error, residual_maps=residuals, residual_spectrum=np.sqrt(before + added))


def check_new(result: Result, cubes: list[Cube]) -> None:
    """Refuse samples that would be counted twice, or could not be told from an earlier one."""
    names = {sample.name for sample in result.samples}
    if taken := [cube.name for cube in cubes if cube.name in names]:
        raise QhiuError(
            f"The result has a sample of this name already: {listed(taken)}. Leave it out if it is the same, "
            "or else give it another name."
        )


def joined(earlier: Result, new: Result) -> Result:
    """Return an earlier result with the samples that `apply` fitted after its own."""
    for sample, maps in zip(new.samples, new.maps, strict=True):
        for other, theirs in zip(earlier.samples, earlier.maps, strict=True):
            if _same_tissue(maps, theirs):
                raise QhiuError(
                    f"{sample.name} holds the same data as {other.name}, which the result has. Leave it out."
                )
    both = (earlier, new)
    pixels = np.array([sum(np.isfinite(one).sum() for one in part.residual_maps) for part in both])
    squares = pixels[:, None] * np.array([part.residual_spectrum**2 for part in both])
    sizes = squares.sum(axis=1) / np.maximum([part.error**2 for part in both], np.finfo(float).tiny)
    lists = {
        name: None if None in (parts := [getattr(one, name) for one in both]) else [*parts[0], *parts[1]]
        for name in ("maps", "samples", "residual_maps", "spike_maps", "fitted")
    }
    trust = (
        earlier.trust
        and new.trust
        and replace(
            earlier.trust,
            mean_low=np.vstack([earlier.trust.mean_low, new.trust.mean_low]),
            mean_high=np.vstack([earlier.trust.mean_high, new.trust.mean_high]),
        )
    )
    added = counted(len(new.samples), "sample was", "samples were")
    pooled = [part.pooled for part in both if part.pooled is not None]
    result = replace(
        earlier,
        **lists,  # type: ignore[arg-type]
        trust=trust,
        error=float(np.sqrt(squares.sum() / (sizes.sum() or 1))),
        residual_spectrum=np.sqrt(squares.sum(axis=0) / pixels.sum()),
        annotations=extended(
            earlier.annotations,
            [maps.shape[:2] for maps in new.maps],
            [replace(one, sample=one.sample + len(earlier.maps)) for one in new.annotations.photos],
        ),
        pooled=np.max(pooled, axis=0) if pooled else None,
        description=f"{earlier.description} {added} added later, with the same spectra and scale.",
        warnings=list(dict.fromkeys([*earlier.warnings, *new.warnings])),
    )
    found = find_tissue(result).tissue
    assert found is not None
    # The user may have corrected the earlier masks.
    return replace(
        result, tissue=[*(earlier.tissue or found[: len(earlier.maps)]), *found[len(earlier.maps) :]]
    )


def _same_tissue(first: Array, second: Array) -> bool:
    """Two measurements differ by their noise. One, fitted twice, differs by far less from pixel to pixel."""
    if first.shape != second.shape or first.shape[0] * first.shape[1] < LEAST_PIXELS:
        return False
    steps = [np.nan_to_num(np.diff(maps.sum(axis=2).ravel(), 2)) for maps in (first, second)]
    return bool(np.linalg.norm(steps[0] - steps[1]) < SAME_GRAIN * np.linalg.norm(steps[1]))
