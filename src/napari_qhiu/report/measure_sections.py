"""The sections of the report on what was drawn and measured, and saved with the result."""

from ..core.findings.groups import Comparison
from . import group_tables, page
from .contents import Contents
from .measure_tables import classes_table
from .page import Figures
from .tables import Table

_NOT_ADJUSTED = "The p values are not adjusted for the number of maps, regions and classes that were tested."
_BY_DESIGN = (
    "Classes are made from the concentrations, so they differ from each other by design. "
    "Groups are compared within each."
)


def regions(report: Contents, figures: Figures) -> str:
    result, markup = report.grouped, ""
    if classes := result.annotations.classes:
        markup += page.figure(figures["classes"], _BY_DESIGN)
        markup += page.folded("Areas and means by sample", page.table(classes_table(result, classes)))
    if (found := report.in_regions) is not None:
        for title, table in group_tables.fold_tables(found).items():
            markup += page.element("h3", title) + page.table(table)
        markup += _means(report, found)
    return markup


def measurements(report: Contents, figures: Figures) -> str:
    markup, saved = "", report.result.annotations.measurements
    for number, (one, found) in enumerate(zip(saved, report.of_measurements, strict=True), 1):
        markup += page.element("h3", one.name) + page.figure(
            figures[f"measurement-{number}"], one.description
        )
        if found.contrasts:
            markup += page.figure(figures[f"measurement-{number}-groups"], group_tables.dots_legend(found))
            markup += page.table(_tests(found))
        markup += _means(report, found)
    return markup


def _tests(found: Comparison) -> Table:
    """One quantity has a row for each comparison, and no p that is adjusted over components."""
    tables = group_tables.fold_tables(found)
    header = ["comparison", *next(iter(tables.values())).header[1:4], "note"]
    rows: list[list[object]] = [
        [title, *table.rows[0][1:4], "".join(map(str, table.rows[0][5:]))] for title, table in tables.items()
    ]
    return Table(header, rows) if any(row[-1] for row in rows) else Table(header, rows).without("note")


def _means(report: Contents, found: Comparison) -> str:
    legend = f"{group_tables.heading(found)}. {group_tables.FOLD_LEGEND} {_NOT_ADJUSTED}"
    return (
        page.warnings(note for note in found.notes if note not in report.amounts.notes)
        + page.paragraphs([legend] * bool(found.contrasts), "note")
        + page.folded("By group and region", page.table(group_tables.by_group(found)))
        + page.folded("By sample and region", page.table(group_tables.by_sample(found)))
    )
