"""Kinds of tissue, shared by all samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral

import numpy as np

from ...annotations import Labelling
from ...arrays import Array
from ...errors import QhiuError
from ...result import Result, checked_components
from ..groups.pixels import within_tissue

# Colours that stay apart under the common colour blindnesses, then lighter ones.
COLORS = (
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#f0e442",
    "#8c564b", "#7f7f7f", "#9467bd", "#aec7e8", "#ffbb78", "#98df8a", "#ff9896",
    "#f7b6d2", "#9edae5", "#dbdb8d", "#c49c94", "#c7c7c7", "#c5b0d5",
)  # fmt: skip
# The classes are found on so many pixels, from so many starts of so many steps.
PIXELS, STARTS, STEPS = 20_000, 8, 30
# A class is named after a component if it has this many times the tissue's mean amount of it.
RICH = 1.2


@dataclass(frozen=True, eq=False)
class Classes(Labelling):
    """Classes of pixels. Row i of an array is the class labelled i + 1."""

    means: Array
    """(class, component): mean concentrations over all samples. NaN for a class without pixels."""
    spectra: Array
    """(class, band): the mean of the fit."""
    pixels: Array
    """(sample, class)."""
    areas: Array
    """(sample, class), in µm². NaN where the pixel size is unknown."""


def classify(
    result: Result,
    n_classes: int = 2,
    *,
    component: int | None = None,
    thresholds: Sequence[float] | None = None,
    relative: bool = False,
    tissue: bool = True,
    seed: int = 0,
) -> Classes:
    """Sort the pixels of all samples into the same classes, by their concentrations.

    This is k-means on the square roots of the amounts, which gives minor components a say. The largest class
    comes first. Components that are marked as not tissue do not count.

    Parameters
    ----------
    result : Result
    n_classes : int
        From 2 to 20.
    component : int, optional
        Divide by the amount of this component alone, counted from 0. The classes then rise with it.
    thresholds : list of float, optional
        The amounts of `component` at which a class ends. They decide how many there are.
    relative : bool
        Use each pixel's shares of its total, so that brightness does not count.
    tissue : bool
        Whether to leave pixels that are not tissue without a class.
    seed : int

    Returns
    -------
    Classes
        With `labels` from 1, `names`, `means`, `areas` and `spectra`. Its `regions` suit `compare_groups`.

    Raises
    ------
    QhiuError
        If the count or the thresholds are out of range, or the pixels are too few or too alike.
    """
    if not isinstance(n_classes, Integral) or not 2 <= n_classes <= len(COLORS):
        raise QhiuError(f"n_classes must be a whole number from 2 to {len(COLORS)}, not {n_classes!r}.")
    own = [k for k in range(len(result.names)) if k not in result.not_tissue]
    used = own if component is None else checked_components(result, [component])
    masks = [
        np.isfinite(maps[..., 0]) & (True if inside is None else inside)
        for maps, inside in zip(result.maps, within_tissue(result, None, tissue), strict=True)
    ]

    def amounts(sample: int) -> Array:
        pixels = result.maps[sample][masks[sample]]
        totals = pixels[:, own].sum(axis=1, keepdims=True) if relative else 1
        return np.asarray(pixels[:, used].clip(0) / np.where(totals > 0, totals, 1))

    def centres(scaled: Callable[[Array], Array]) -> Array:
        rng, share = np.random.default_rng(seed), PIXELS / max(sum(mask.sum() for mask in masks), 1)
        drawn = np.concatenate([one[rng.random(len(one)) < share] for one in map(amounts, range(len(masks)))])
        return _centres(scaled(drawn), n_classes, rng)

    if component is None and thresholds is None:
        roots, names = centres(np.sqrt), None
        found = [_nearest(np.sqrt(amounts(sample)), roots) for sample in range(len(masks))]
    else:
        if thresholds is None:
            edges = np.convolve(np.sort(centres(np.asarray)[:, 0]), [0.5, 0.5], "valid")
        else:
            edges = _checked(thresholds, component)
        found = [np.searchsorted(edges, amounts(sample)[:, 0]) for sample in range(len(masks))]
        between = (f"{a:.3g} to {b:.3g}" for a, b in pairwise(edges))
        spans = [f"up to {edges[0]:.3g}", *between, f"over {edges[-1]:.3g}"]
        names = [f"{result.names[used[0]]} {span}" for span in spans]
    labels = [np.zeros(mask.shape, np.uint8) for mask in masks]
    for image, mask, classes in zip(labels, masks, found, strict=True):
        image[mask] = classes + 1
    count = len(names) if names else n_classes
    classes = described(result, Labelling(labels, [""] * count, list(COLORS[:count])))
    return Classes(**vars(classes) | {"names": names or _names(result, classes, own)})


def described(result: Result, labelling: Labelling) -> Classes:
    """Measure classes, which the user may have painted on or saved."""
    count = len(labelling.names) + 1
    counts, sums = [], np.zeros((count, len(result.names)))
    for maps, labels in zip(result.maps, labelling.labels, strict=True):
        used = np.isfinite(maps[..., 0]) & (labels < count)
        counts.append(np.bincount(labels[used], minlength=count)[1:])
        sums += np.transpose([np.bincount(labels[used], column, count) for column in maps[used].T])
    pixels = np.array(counts)
    totals = pixels.sum(axis=0)
    means = sums[1:] / np.where(totals > 0, totals, np.nan)[:, None]
    areas = pixels * [[np.prod(sample.pixel_size or np.nan)] for sample in result.samples]
    spectra = means @ result.spectra
    return Classes(labelling.labels, labelling.names, labelling.colors, means, spectra, pixels, areas)


def _checked(thresholds: Sequence[float], component: int | None) -> Array:
    edges = np.unique(np.asarray(thresholds, float))
    if component is None or not 0 < len(edges) < len(COLORS) or not np.isfinite(edges).all():
        raise QhiuError(
            f"Give from 1 to {len(COLORS) - 1} finite thresholds, and the component that they are of."
        )
    return edges


def _centres(points: Array, count: int, rng: np.random.Generator) -> Array:
    """Return the centres of the tightest clusters found, the largest first."""
    from scipy.cluster.vq import ClusterError, kmeans2

    points, best = points.astype(float), None
    for _ in range(STARTS if len(np.unique(points, axis=0)) >= count else 0):
        try:
            centres, labels = kmeans2(points, count, STEPS, minit="++", missing="raise", seed=rng)
        except ClusterError:
            continue
        spread = float(((points - centres[labels]) ** 2).sum())
        if best is None or spread < best[0]:
            best = spread, centres[np.argsort(-np.bincount(labels, minlength=count), kind="stable")]
    if best is None:
        raise QhiuError(f"The pixels are too few or too alike for {count} classes. Ask for fewer.")
    return np.asarray(best[1])


def _nearest(points: Array, centres: Array) -> Array:
    return np.asarray((points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1))


def _names(result: Result, classes: Classes, own: list[int]) -> list[str]:
    means, sizes = np.nan_to_num(classes.means[:, own]), classes.pixels.sum(axis=0)
    usual = sizes @ means / sizes.sum()
    richest = (np.sqrt(means) - np.sqrt(usual)).argmax(axis=1)
    return [
        f"Class {index + 1}" + f", rich in {result.names[own[k]]}" * bool(means[index, k] > RICH * usual[k])
        for index, k in enumerate(richest)
    ]
