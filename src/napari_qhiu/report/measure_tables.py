"""The tables of classes, of ratio and band maps, and of profiles."""

from collections.abc import Sequence

import numpy as np

from ..core.annotations import Labelling, Measurement
from ..core.arrays import Array
from ..core.findings.groups.pixels import within_tissue
from ..core.findings.measures import Profile, described
from ..core.result import Result
from .tables import Table

_WHO = ["Sample", "Group", "Subject"]


def classes_table(result: Result, labelling: Labelling) -> Table:
    """A row for each sample and class, which ends with the mean concentration of each component."""
    classes = described(result, labelling)
    rows: list[list[object]] = []
    for index, sample in enumerate(result.samples):
        maps, pixels = result.maps[index], classes.pixels[index]
        for number, name in enumerate(classes.names):
            inside = maps[(classes.labels[index] == number + 1) & np.isfinite(maps[..., 0])]
            means = inside.mean(axis=0, dtype=float) if len(inside) else np.full(maps.shape[2], np.nan)
            share = 100 * pixels[number] / pixels.sum() if pixels.any() else np.nan
            sizes = [int(pixels[number]), classes.areas[index, number], share]
            rows.append([sample.name, sample.group, sample.subject, name, *sizes, *means])
    return Table([*_WHO, "Class", "Pixels", "Area (µm²)", "Share of classed pixels (%)", *result.names], rows)


def class_spectra_table(result: Result, labelling: Labelling) -> Table:
    columns = np.vstack([result.wavenumbers, described(result, labelling).spectra])
    return Table(["Raman shift (cm-1)", *labelling.names], columns.T.tolist())


def measurement_table(result: Result, measurement: Measurement) -> Table:
    """A row for each sample's tissue, and for each region and class that it has."""
    own = result.annotations
    whole = [np.ones(one.shape, bool) for one in measurement.maps]
    regions: list[tuple[str, Sequence[Array | None]]] = [
        ("Whole map" if result.tissue is None else "Tissue", whole),
        *((region.name, region.masks) for region in own.regions),
        *(own.classes.regions.items() if own.classes else ()),
    ]
    rows: list[list[object]] = []
    tissues = within_tissue(result, None, tissue=True)
    for index, (sample, tissue) in enumerate(zip(result.samples, tissues, strict=True)):
        for place, (name, masks) in enumerate(regions):
            if (mask := masks[index]) is None:
                continue
            inside = measurement.maps[index][mask if tissue is None else mask & tissue].astype(float)
            values = inside[np.isfinite(inside)]
            if place and not inside.size:
                continue
            numbers = _statistics(values)
            what = [measurement.name, measurement.unit, name, len(values), len(inside) - len(values)]
            rows.append([sample.name, sample.group, sample.subject, *what, *numbers, measurement.description])
    statistics = ["Mean", "SD", "Median", "Lower quartile", "Upper quartile"]
    return Table(
        [*_WHO, "Measurement", "Unit", "Region", "Pixels", "Hidden pixels", *statistics, "Method"], rows
    )


def _statistics(values: Array) -> list[float]:
    if not values.size:
        return [np.nan] * 5
    spread = values.std(ddof=1) if len(values) > 1 else np.nan
    return [values.mean(), spread, *np.percentile(values, [50, 25, 75])]


def profile_table(profile: Profile) -> Table:
    rows = np.column_stack([profile.distances, profile.values]).tolist()
    return Table([f"{profile.along} ({profile.unit})", *profile.names], rows)
