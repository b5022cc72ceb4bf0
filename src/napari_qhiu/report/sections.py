"""The order of the report's sections, and those on the components and how the samples differ."""

from functools import partial

import numpy as np

from ..core.arrays import Array
from ..core.findings.groups import COLOCALISATION_DEFINITION
from ..core.findings.identification import HQI_DEFINITION
from ..core.peaks import main_peaks
from ..core.result import Result
from ..core.words import counted, listed
from . import group_tables, measure_sections, page, run_sections, tables
from .contents import Contents
from .methods import CITATION, methods_paragraph, software, spans
from .page import Figures
from .shares import RANGE_LEGEND, percent, shares
from .tables import Table, shown
from .tissue import cover, tissue_summary


def page_of(report: Contents, figures: Figures, side: int) -> str:
    result = report.result
    names = (
        counted(len(result.samples), "sample")
        if report.is_cohort
        else listed((sample.name for sample in result.samples), 6)
    )
    sections = {
        "Summary": _summary(report),
        "Groups": _groups(report, figures),
        "Components": _components(report, figures, side),
        "Regions and classes": measure_sections.regions(report, figures),
        "Ratio and band maps": measure_sections.measurements(report, figures),
        "Matches": _matches(report, figures),
        "Concentrations": _concentrations(report),
        "Co-localisation": _colocalisation(report, figures),
        "How many": _sweep(report, figures),
        "Quality": run_sections.quality(result, figures),
        "Samples": run_sections.samples(report),
        "Settings": run_sections.settings(result),
        "Methods": page.paragraphs([methods_paragraph(report), CITATION, *report.credits]),
    }
    return page.document("Q-HIU report", f"{names} · {software(result)}", sections)


def _summary(report: Contents) -> str:
    result = report.result
    headline = (
        f"{counted(len(result.names), 'component')} in {counted(len(result.maps), 'sample')}, "
        f"{spans(result.wavenumbers)}. Relative error: {shown(100 * result.error)}%."
    )
    if report.amounts.group_names:
        headline += f" Groups: {listed(f'{name} ({len(members)})' for name, members in report.by_group)}."
    headline += f" {tissue_summary(result)}" * (result.tissue is not None)
    header = ["component", "spectrum", "share", "the data allow", "main bands (cm⁻¹)"]
    rows: list[list[object]] = [
        [
            *(result.names[index], _origin(result, index), percent(share.value), share.allowed),
            _bands(result.spectra[index], result.wavenumbers),
        ]
        for index, share in enumerate(shares(result, report.room))
    ]
    note = RANGE_LEGEND
    if result.pooled is not None:
        header.append("pooled")
        for row, pixels in zip(rows, result.pooled, strict=True):
            row.append(f"{pixels:.1f} pixels")
        note += " Pooling lowered a component's noise as averaging so many pixels would."
    if result.trust is not None:
        header += ["restarts agree", "resamples agree"]
        for row, *agreements in zip(
            rows, result.trust.restart_agreement, result.trust.resample_agreement, strict=True
        ):
            row += ["–" if np.isnan(value) else f"{value:.3f}" for value in agreements]
        note += " An agreement is the correlation of a spectrum with itself found again; 1 is perfect."
    return (
        page.paragraphs([headline, result.description])
        + (page.warnings(result.warnings) or page.paragraphs(["There were no warnings."]))
        + page.table(Table(header, rows))
        + page.paragraphs([note], "note")
    )


def _origin(result: Result, index: int) -> str:
    if result.known[index]:
        return "given"
    if result.purified is not None and result.purified[index] > 0:
        return "purified"
    return "found" if np.ptp(result.spectra[index]) else "empty"


def _bands(spectrum: Array, wavenumbers: Array) -> str:
    return ", ".join(f"{at:.0f}" for at in wavenumbers[main_peaks(spectrum, wavenumbers, 5)])


def _components(report: Contents, figures: Figures, side: int) -> str:
    result = report.result
    note = "A component's maps share one colour scale. Light grey pixels were not analysed."
    note += " Only tissue is in colour: bare pixels are in darker greys." * bool(cover(result).min() < 1)
    note += " The maps run row by row, and are numbered as under Samples." * report.is_cohort
    if any(max(maps.shape[:2]) > side for maps in result.maps):
        note += f" Large maps are averaged down to about {side} pixels a side here; the saved maps are whole."
    drawn = (page.figure(figures[f"component-{index + 1}"]) for index in range(len(result.names)))
    return page.paragraphs([note], "note") + "".join(drawn)


def _matches(report: Contents, figures: Figures) -> str:
    if not report.matches:
        return ""
    ratios = (
        "A mixture's ratios are shares of band area, not of mass. A match suggests a compound; "
        "it is no proof."
    )
    markup = page.paragraphs([HQI_DEFINITION, ratios, *report.credits], "note")
    markup += page.warnings(text for one in report.matches for text in one.warnings)
    for number, (name, one) in enumerate(zip(report.result.names, report.matches, strict=True), 1):
        markup += page.element("h3", name) + page.paragraphs([one.verdict])
        if one.mixture is not None:
            markup += page.figure(figures[f"mixture-{number}"])
        markup += page.folded("Ranked references", page.table(tables.ranking_table(one)))
    return markup


def _concentrations(report: Contents) -> str:
    result, trust, amounts = report.result, report.result.trust, report.plain_amounts
    samples = {index: result.samples[index].name for index in report.order}
    means, in_tissue = amounts.means[0], amounts.cover.min() < 1
    table = partial(tables.ends_table, result.names, samples)
    seen, always = amounts.detected[0], np.ones(means.shape, bool)
    note = f"Each sample's mean over {'its tissue' if in_tissue else 'all its'} pixels."
    note += " A concentration is an amount of Raman signal, not of mass."
    allowed = table(means, report.room.amounts(means), seen)
    more = page.folded("With the range that the data allow", page.table(allowed))
    more += page.folded("Detection limits", page.table(table(amounts.limits[0], None, always)))
    ends = (trust.mean_low, trust.mean_high) if trust else None
    brackets = (
        f" In brackets is its {trust.level:.0%} interval from resampling blocks of pixels, "
        "which says nothing of how samples of one kind vary."
        if trust
        else ""
    )
    if in_tissue:  # the resampling was of whole fields, so its intervals do not belong to the tissue's means
        whole = page.paragraphs([f"Each mean over tissue and bare pixels alike.{brackets}"], "note")
        more += page.folded("Over whole fields", whole + page.table(table(result.means, ends, always)))
        ends, brackets = None, ""
    main = page.long_table(f"All {len(samples):,} samples", table(means, ends, seen), fold=report.is_cohort)
    return page.paragraphs([note + brackets], "note") + main + more


def _groups(report: Contents, figures: Figures) -> str:
    amounts = report.amounts
    if not amounts.group_names and len(amounts.regions) == 1:
        return ""
    markup = page.warnings(amounts.notes)
    if report.contrasts:
        markup += page.figure(figures["concentrations"], group_tables.dots_legend(amounts))
    for number, table in enumerate(group_tables.fold_tables(amounts).values(), 1):
        markup += page.figure(figures[f"fold-changes-{number}"]) + page.table(table)
    return (
        markup
        + page.paragraphs([f"{group_tables.heading(amounts)}. {group_tables.FOLD_LEGEND}"], "note")
        + page.folded("By group and region", page.table(group_tables.by_group(amounts)))
        + page.folded("By sample and region", page.table(group_tables.by_sample(amounts)))
    )


def _colocalisation(report: Contents, figures: Figures) -> str:
    if "colocalisation" not in figures:
        return ""
    found = report.correlations
    caption = f"Of {found.scope}. {COLOCALISATION_DEFINITION}"
    summary = page.paragraphs([tables.pair_summary(found, report.pair)])
    numbers = page.folded("The matrix in numbers", page.table(tables.matrix_table(found)))
    return page.figure(figures["colocalisation"], caption) + summary + numbers


def _sweep(report: Contents, figures: Figures) -> str:
    if report.sweep is None:
        return ""
    return (
        page.paragraphs([report.sweep.reason])
        + page.figure(figures["sweep"], tables.SWEEP_LEGEND)
        + page.folded("In numbers", page.table(tables.sweep_table(report.sweep)))
    )
