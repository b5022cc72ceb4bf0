"""The tables of a comparison of groups: whole for CSV files, and in plain words for the eye."""

import math

import numpy as np

from ..core.findings.groups import Comparison, Contrast, GroupMean
from ..core.findings.groups.contrast import NOT_DETECTED
from .tables import Table, interval, shown
from .tissue import cover_span

FOLD_LEGEND = (
    "n counts subjects: a subject's maps are averaged, and a map without a subject counts as one. "
    "A fold change is a ratio of geometric means."
)
HOLLOW_LEGEND = "A hollow dot was not detected; the dashed line is the usual detection limit."
AT_LEAST, AT_MOST = "at least", "at most"
NOT_TESTED = "not tested"


def measure(comparison: Comparison) -> str:
    """Say what the amounts are."""
    if comparison.measurement is not None:
        return "mean value"
    if comparison.relative_to is not None:
        return f"ratio to {comparison.components[comparison.relative_to]}"
    return "share of the total" if comparison.relative else "mean concentration"


def heading(comparison: Comparison) -> str:
    """Say what the amounts are, and of which pixels."""
    what = measure(comparison)
    return f"{what[0].upper()}{what[1:]}, over {'tissue' if comparison.cover.min() < 1 else 'all'} pixels"


def subjects_of(comparison: Comparison, mean: GroupMean) -> list[list[int]]:
    """Return the samples behind each of a group mean's values."""
    measured = np.isfinite(comparison.means[comparison.regions.index(mean.region)]).all(axis=1)
    everyone, gathered = not any(comparison.groups), dict[object, list[int]]()
    for sample, (group, subject) in enumerate(zip(comparison.groups, comparison.subjects, strict=True)):
        if measured[sample] and (everyone or group == mean.group):
            gathered.setdefault(subject or sample, []).append(sample)
    return list(gathered.values())


def detected_in(comparison: Comparison, mean: GroupMean) -> list[bool]:
    """Return, for each subject, whether any of its samples shows the component."""
    detected = comparison.detected[comparison.regions.index(mean.region), :, mean.component]
    return [bool(detected[samples].any()) for samples in subjects_of(comparison, mean)]


def dots_legend(comparison: Comparison) -> str:
    hollow = not all(all(detected_in(comparison, one)) for one in comparison.group_means)
    return (
        f"{heading(comparison)}. A dot is a {'subject' if any(comparison.subjects) else 'sample'}. "
        f"Lines show each group's mean and its {comparison.level * 100:g}% interval."
    ) + f" {HOLLOW_LEGEND}" * hollow


def bound(contrast: Contrast) -> str:
    """Return "at least" or "at most" if one side is below the detection limit."""
    return next((words for words in (AT_LEAST, AT_MOST) if f"is {words} this" in contrast.note), "")


def caveat(contrast: Contrast) -> str:
    """Return what a plot writes beside a fold change. A dot without an interval must not look exact."""
    return bound(contrast) or NOT_TESTED * math.isnan(contrast.p)


def fold_text(contrast: Contrast) -> str:
    return NOT_DETECTED if math.isnan(contrast.fold) else f"{bound(contrast)} {shown(contrast.fold)}".strip()


def _amount(comparison: Comparison, value: float) -> str:
    """The positions of a peak differ only in their fifth digit."""
    return f"{value:.5g}" if comparison.measurement and math.isfinite(value) else shown(value)


def samples_table(comparison: Comparison) -> Table:
    """The mean of each component, a row for each sample and region."""
    c, names = comparison, comparison.components
    rows: list[list[object]] = [
        [
            *(sample, c.groups[i], region, int(c.pixels[r, i]), *c.means[r, i]),
            *(c.subjects[i], c.cover[i], c.areas[r, i], measure(c), *c.limits[r, i]),
            *(c.detected[r, i] if c.pixels[r, i] else [None] * len(names)),
        ]
        for r, region in enumerate(c.regions)
        for i, sample in enumerate(c.samples)
    ]
    header = ["sample", "group", "region", "pixels", *names, "subject", "cover", "area (um2)", "measure"]
    header += [f"{name} {what}" for what in ("detection limit", "detected") for name in names]
    return Table(header, rows)


def groups_table(comparison: Comparison) -> Table:
    level = f"{comparison.level * 100:g}%"
    rows: list[list[object]] = [
        [
            *(comparison.components[m.component], m.region, m.group, len(m.values)),
            *(m.mean, m.low, m.high, m.geometric_mean),
            *(sum(map(len, subjects_of(comparison, m))), sum(detected_in(comparison, m))),
            measure(comparison),
        ]
        for m in comparison.group_means
    ]
    header = ["component", "region", "group", "samples", "mean", f"{level} low", f"{level} high"]
    return Table([*header, "geometric mean", "maps", "detected in", "measure"], rows)


def folds_table(comparison: Comparison) -> Table:
    level = f"{comparison.level * 100:g}%"
    header = ["component", "within", "numerator", "denominator", "numerator samples", "denominator samples"]
    header += ["fold change", f"{level} low", f"{level} high", "p", "adjusted p", "note"]
    rows: list[list[object]] = [
        [
            *(comparison.components[c.component], c.within, c.numerator, c.denominator, *c.samples),
            *(c.fold, c.low, c.high, c.p, c.q, c.note, c.paired, bound(c), measure(comparison)),
        ]
        for c in comparison.contrasts
    ]
    return Table([*header, "paired", "bound", "measure"], rows)


def comparison_files(comparison: Comparison) -> dict[str, Table]:
    return {
        "samples.csv": samples_table(comparison),
        "groups.csv": groups_table(comparison),
        "fold_changes.csv": folds_table(comparison),
    }


def by_sample(comparison: Comparison, *, limits: bool = False) -> Table:
    """The samples' means, or their detection limits, for the eye. Columns that say nothing are left out."""
    c, rows = comparison, list[list[object]]()
    for r, region in enumerate(c.regions):
        for i, sample in enumerate(c.samples):
            amounts = [
                limit if limits else _amount(c, mean) if seen or math.isnan(mean) else NOT_DETECTED
                for mean, limit, seen in zip(c.means[r, i], c.limits[r, i], c.detected[r, i], strict=True)
            ]
            size = cover_span(c.cover[i : i + 1]), int(c.pixels[r, i]), c.areas[r, i]
            rows.append([sample, c.groups[i], c.subjects[i], region, *size, *amounts])
    useful = {
        "group": any(c.groups),
        "subject": any(c.subjects),
        "region": len(c.regions) > 1,
        "tissue": c.cover.min() < 1 and not limits,
        "pixels": not limits,
        "area (µm²)": np.isfinite(c.areas).any() and not limits,
    }
    table = Table(["sample", *useful, *c.components], rows)
    return table.without(*(name for name, kept in useful.items() if not kept))


def by_group(comparison: Comparison) -> Table:
    """The groups' means, for the eye."""
    rows: list[list[object]] = []
    for m in comparison.group_means:
        seen = detected_in(comparison, m)
        ends = [_amount(comparison, end) for end in (m.low, m.high) if math.isfinite(end)]
        mean, span = _amount(comparison, m.mean), " to ".join(ends) or None
        amount = (mean, span) if any(seen) else (NOT_DETECTED, None)
        maps = sum(map(len, subjects_of(comparison, m)))
        name = comparison.components[m.component]
        rows.append([name, m.region, m.group, *amount, len(seen), maps, f"{sum(seen)} of {len(seen)}"])
    header = ["component", "region", "group", "mean", f"{comparison.level * 100:g}% interval"]
    table = Table([*header, "n", "maps", "detected in"], rows)
    return table if len(comparison.regions) > 1 else table.without("region")


def fold_tables(comparison: Comparison) -> dict[str, Table]:
    """The fold changes for the eye: a table for each comparison, under its title."""
    header = ["component", "fold", f"{comparison.level * 100:g}% interval", "p", "adjusted p", "note"]
    tables: dict[str, Table] = {}
    for c in comparison.contrasts:
        span = interval(c.low, c.high) if math.isnan(c.fold) or math.isfinite(c.p) else NOT_TESTED
        row = [comparison.components[c.component], fold_text(c), span, c.p, c.q, c.note]
        tables.setdefault(c.title, Table(header, [])).rows.append(row)
    return {
        title: table if any(row[-1] for row in table.rows) else table.without("note")
        for title, table in tables.items()
    }
