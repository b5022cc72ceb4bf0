"""The tables of findings, the same in CSV files, the report, the terminal and the viewer."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.findings.counting import Sweep
from ..core.findings.counting.lineage import STRENGTHS
from ..core.findings.groups import Colocalisation, PairDensity
from ..core.findings.groups.contrast import NOT_DETECTED
from ..core.findings.identification import Identification, format_hqi, quality

# More samples than this are summed up, and their lists folded away.
MOST_LISTED = 9
SWEEP_LEGEND = (
    "A circle is a component, numbered by size; red ones are new, and a dot came out empty. "
    "Lines join related spectra, by their "
    f"correlation: solid is strong (from {STRENGTHS['strong']}), dashed medium (from {STRENGTHS['medium']}) "
    f"and dotted weak (from {STRENGTHS['weak']})."
)


class Table(NamedTuple):
    """Unpacks into the arguments of `io.tables.write_csv`."""

    header: list[str]
    rows: list[list[object]]

    def shown(self) -> list[list[str]]:
        """Return the rows as text for the eye."""
        return [[shown(value) for value in row] for row in self.rows]

    def without(self, *columns: str) -> "Table":
        # A later column of the same name is a component's.
        kept = sorted(set(range(len(self.header))) - set(map(self.header.index, columns)))
        return Table([self.header[i] for i in kept], [[row[i] for i in kept] for row in self.rows])


def shown(value: object) -> str:
    """Return a value as text, a measurement to three significant digits."""
    if not isinstance(value, float | np.floating):
        return "–" if value is None else printable(str(value))
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞"
    if 999 < abs(float(value)) < 1e7:
        return f"{value:,.0f}"
    return f"{value:#.3g}".rstrip(".") if value else "0"


def printable(text: str) -> str:
    """Replace the characters that XML cannot hold or that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " if letter.isspace() else "�" for letter in text)


def interval(low: float, high: float) -> str:
    if math.isinf(high):
        return f"{shown(low)} or more"
    return f"{shown(low)} to {shown(high)}" if math.isfinite(low) else "–"


def matches_table(found: Sequence[Identification]) -> Table:
    rows: list[list[object]] = [
        [one.component, rank, match.name, match.hqi, match.quality]
        for one in found
        for rank, match in enumerate(one.matches, 1)
    ]
    return Table(["component", "rank", "reference", "hqi", "quality"], rows)


def ranking_table(one: Identification) -> Table:
    """One component's matches, for the eye."""
    return Table(["reference", "HQI", "match"], [[m.name, format_hqi(m.hqi), m.quality] for m in one.matches])


def mixtures_table(found: Sequence[Identification]) -> Table:
    rows: list[list[object]] = [
        [one.component, part.name, part.ratio, one.mixture.hqi, quality(one.mixture.hqi)]
        for one in found
        if one.mixture is not None
        for part in one.mixture.parts
    ]
    return Table(["component", "reference", "ratio", "mixture hqi", "quality"], rows)


def matrix_table(found: Colocalisation) -> Table:
    rows: list[list[object]] = [
        [name, *row] for name, row in zip(found.components, found.matrix, strict=True)
    ]
    return Table(["component", *found.components], rows)


def pairs_table(found: Colocalisation) -> Table:
    """Pearson's r of each pair of components in each sample."""
    rows: list[list[object]] = [
        [found.components[first], found.components[second], sample, int(pixels), matrix[first, second]]
        for first, second in zip(*np.triu_indices(len(found.components), 1), strict=True)
        for sample, pixels, matrix in zip(found.samples, found.pixels, found.by_sample, strict=True)
    ]
    return Table(["component", "other component", "sample", "pixels", "pearson r"], rows)


def density_table(found: Colocalisation, density: PairDensity) -> Table:
    """The bins that hold any pixel, by their centres."""
    widths = np.divide(density.limits, density.counts.shape)
    rows: list[list[object]] = [
        [*(place + 0.5) * widths, density.counts[tuple(place)]] for place in np.argwhere(density.counts)
    ]
    return Table([*(found.components[index] for index in density.pair), "pixels"], rows)


def correlation(r: float) -> str:
    return "–" if math.isnan(r) else f"{r:z.2f}"


def pair_summary(found: Colocalisation, pair: tuple[int, int]) -> str:
    own = zip(found.samples, found.by_sample[:, pair[0], pair[1]], found.pixels, strict=True)
    each = ", ".join(f"{name} {correlation(r)}" for name, r, pixels in own if pixels)
    summary = (
        f"{found.components[pair[0]]} and {found.components[pair[1]]}: r = {correlation(found.matrix[pair])}."
    )
    values = found.by_sample[:, pair[0], pair[1]]
    if len(values := values[np.isfinite(values)]) > MOST_LISTED:
        low, median, high = map(correlation, np.percentile(values, [0, 50, 100]))
        return f"{summary} In the {len(values)} samples it is {low} to {high}, with a median of {median}."
    return summary + f" By sample: {each}." * (len(found.samples) > 1 and bool(each))


def colocalisation_files(found: Colocalisation, density: PairDensity) -> dict[str, Table]:
    return {
        "colocalisation.csv": matrix_table(found),
        "colocalisation_by_sample.csv": pairs_table(found),
        "density.csv": density_table(found, density),
    }


def sweep_files(sweep: Sweep) -> dict[str, Table]:
    return {"sweep.csv": sweep_table(sweep), "sweep_links.csv": links_table(sweep)}


def identification_files(found: Sequence[Identification]) -> dict[str, Table]:
    return {"matches.csv": matches_table(found), "mixtures.csv": mixtures_table(found)}


def ends_table(
    names: list[str], samples: dict[int, str], means: Array, ends: tuple[Array, Array] | None, detected: Array
) -> Table:
    """Each sample's means with their low and high ends, for the eye. Whichever are fewer are the columns."""
    cells = [["", *names]]
    for index, sample in samples.items():
        row = [shown(mean) for mean in means[index]]
        if ends is not None:
            spans = map(interval, ends[0][index], ends[1][index])
            row = [f"{cell} ({span})" for cell, span in zip(row, spans, strict=True)]
        lacking = ~detected[index] & np.isfinite(means[index])
        cells.append([sample, *(NOT_DETECTED if no else cell for cell, no in zip(row, lacking, strict=True))])
    across = len(samples) < len(names)
    header, *rows = map(list, zip(*cells, strict=True) if across else cells)
    return Table(["component" if across else "sample", *header[1:]], [[*row] for row in rows])


def sweep_table(sweep: Sweep) -> Table:
    rows: list[list[object]] = [
        [
            step.count,
            step.error,
            step.structure,
            step.stability,
            step.absent,
            "yes" * (step.count == sweep.suggested),
        ]
        for step in sweep.steps
    ]
    return Table(["components", "relative error", "structure left", "stability", "empty", "suggested"], rows)


def links_table(sweep: Sweep) -> Table:
    """Components are counted from 1, as in the diagram."""
    rows: list[list[object]] = [
        [
            *(link.source.count, link.source.component + 1, link.target.count, link.target.component + 1),
            *(link.similarity, link.strength),
        ]
        for link in sweep.links
    ]
    return Table(["from count", "from component", "to count", "to component", "similarity", "strength"], rows)
