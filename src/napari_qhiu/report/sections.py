"""What each section of the report says."""

from dataclasses import fields

import numpy as np

from ..core.findings.groups import COLOCALISATION_DEFINITION
from ..core.findings.identification import HQI_DEFINITION
from ..core.findings.purity import leeway
from ..core.peaks import main_peaks
from ..core.result import Result, count_minima
from ..core.settings import Settings
from ..core.words import counted, listed
from . import group_tables, page, tables
from .contents import Contents
from .methods import CITATION, methods_paragraph, software, spans
from .shares import RANGE_LEGEND, percent, shares
from .tables import MOST_LISTED, Table, shown
from .tissue import cover, cover_span, tissue_of, tissue_summary

Figures = dict[str, bytes]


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
        "Matches": _matches(report, figures),
        "Concentrations": _concentrations(report),
        "Co-localisation": _colocalisation(report, figures),
        "How many": _sweep(report, figures),
        "Quality": _preprocessing(result, figures) + _fit(result, figures),
        "Samples": _samples(report),
        "Settings": _settings(result),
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
        for index, share in enumerate(shares(result))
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
        + (_warnings(result) or page.paragraphs(["There were no warnings."]))
        + page.table(Table(header, rows))
        + page.paragraphs([note], "note")
    )


def _warnings(result: Result) -> str:
    """Many warnings about single samples must not bury those about the whole."""
    starts = tuple(f"{sample.name}: " for sample in result.samples)
    single = [text for text in dict.fromkeys(result.warnings) if text.startswith(starts)]
    if len(single) <= MOST_LISTED:
        return page.warnings(result.warnings)
    general = (text for text in result.warnings if not text.startswith(starts))
    return page.warnings(general, single, f"{counted(len(single), 'warning')} about single samples")


def _origin(result: Result, index: int) -> str:
    if result.known[index]:
        return "given"
    if result.purified is not None and result.purified[index] > 0:
        return "purified"
    return "found" if np.ptp(result.spectra[index]) else "empty"


def _bands(spectrum: np.ndarray, wavenumbers: np.ndarray) -> str:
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

    def table(values: np.ndarray, ends: tuple[np.ndarray, np.ndarray] | None) -> Table:
        detected = amounts.detected[0] | (values is not means)
        return tables.ends_table(result.names, samples, values, ends, detected)

    note = f"Each sample's mean over {'its tissue' if in_tissue else 'all its'} pixels."
    note += " A concentration is an amount of Raman signal, not of mass."
    limits = tables.ends_table(result.names, samples, amounts.limits[0], None, np.ones(means.shape, bool))
    more = page.folded(
        "With the range that the data allow", page.table(table(means, leeway(result).amounts(means)))
    )
    more += page.folded("Detection limits", page.table(limits))
    ends = (trust.mean_low, trust.mean_high) if trust else None
    brackets = (
        f" In brackets is its {trust.level:.0%} interval from resampling blocks of pixels, "
        "which says nothing of how samples of one kind vary."
        if trust
        else ""
    )
    if not in_tissue:
        return page.paragraphs([note + brackets], "note") + _by_sample(report, table(means, ends)) + more
    # The resampling was of whole fields, so its intervals do not belong to the tissue's means.
    whole = page.paragraphs([f"Each mean over tissue and bare pixels alike.{brackets}"], "note")
    more += page.folded("Over whole fields", whole + page.table(table(result.means, ends)))
    return page.paragraphs([note], "note") + _by_sample(report, table(means, None)) + more


def _by_sample(report: Contents, table: Table) -> str:
    markup = page.table(table)
    return page.folded(f"All {len(report.order):,} samples", markup) if report.is_cohort else markup


def _groups(report: Contents, figures: Figures) -> str:
    amounts = report.amounts
    if not amounts.group_names and len(amounts.regions) == 1:
        return ""
    markup = page.warnings(amounts.notes)
    if report.contrasts:
        caption = (
            f"{group_tables.heading(amounts)}. "
            f"A dot is a {'subject' if any(amounts.subjects) else 'sample'}. "
            f"Lines show each group's mean and its {amounts.level * 100:g}% interval."
        )
        if not all(all(group_tables.detected_in(amounts, one)) for one in amounts.group_means):
            caption += f" {group_tables.HOLLOW_LEGEND}"
        markup += page.figure(figures["concentrations"], caption)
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


def _preprocessing(result: Result, figures: Figures) -> str:
    markup = ""
    if result.spike_maps is not None:
        repairs = sum(int(np.nansum(one)) for one in result.spike_maps)
        markup += page.element("h3", "Cosmic rays")
        if repairs:
            caption = (
                f"{counted(repairs, 'value')} repaired. Rays fall at random: "
                "a pattern here would be signal lost."
            )
            markup += page.figure(figures["cosmic-rays"], caption)
        else:
            markup += page.paragraphs(["None was found."])
    if result.svd is not None:
        caption = (
            "Singular pairs above the dashed line vary smoothly in wavenumber and in space, "
            "and count as signal."
        )
        caption += " So does one whose spectrum alone is clearly signal." * result.settings.keep_clear
        caption += " Some were kept or dropped by choice." * bool(
            result.settings.keep or result.settings.drop
        )
        markup += page.element("h3", "Noise filtering (SVD-ADC)") + page.figure(figures["svd-adc"], caption)
    if result.examples:
        markup += page.element("h3", "Example backgrounds") + page.figure(figures["backgrounds"])
    return markup


def _fit(result: Result, figures: Figures) -> str:
    markup = ""
    if "convergence" in figures:
        best = count_minima(result.restarts)[0][1]
        caption = f"{best} of {counted(len(result.restarts), 'restart')} reached the lowest error. "
        caption += "The fit converged." if result.converged else "The fit was stopped before it converged."
        if result.background_basis is not None:
            caption += (
                " These errors are of the first estimate, on the data less BGF, and not of the final fit."
            )
        markup += page.element("h3", "Convergence") + page.figure(figures["convergence"], caption)
    caption = (
        "What the components leave unexplained. Sharp bands or tissue structure hint at a missing component."
    )
    return markup + page.element("h3", "Residuals") + page.figure(figures["residuals"], caption)


def _samples(report: Contents) -> str:
    result, rows = report.result, list[list[object]]()
    covers, tissue = cover(result), tissue_of(result)
    subjects = dict(zip(report.amounts.samples, report.amounts.subjects, strict=True))
    for number, index in enumerate(report.order, 1):
        sample, maps = result.samples[index], result.maps[index]
        size = " × ".join(f"{size:.4g}" for size in sample.pixel_size) if sample.pixel_size else "unknown"
        area = float(tissue[index].sum() * np.prod(sample.pixel_size or np.nan))
        rows.append(
            [
                *(number, sample.name, report.groups[index], subjects.get(sample.name)),
                *(" × ".join(map(str, maps.shape[:2])), int(np.isfinite(maps[..., 0]).sum())),
                *(cover_span(covers[[index]]), area, size, sample.source.name if sample.source else None),
            ]
        )
    header = ["number", "sample", "group", "subject", "pixels (y × x)", "analysed", "tissue", "tissue (µm²)"]
    idle = {
        "subject": not any(subjects.values()),
        "tissue": result.tissue is None,
        "tissue (µm²)": result.tissue is None or not any(one.pixel_size for one in result.samples),
    }
    table = Table([*header, "pixel size (µm)", "file"], rows)
    return _by_sample(report, table.without(*(name for name, drop in idle.items() if drop)))


def _settings(result: Result) -> str:
    rows: list[list[object]] = [
        [field.metadata["label"], _setting(getattr(result.settings, field.name)), field.metadata["help"]]
        for field in fields(Settings)
    ]
    return page.table(Table(["setting", "value", "meaning"], rows))


def _setting(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        parts = (
            " to ".join(map(_setting, one)) if isinstance(one, tuple) else _setting(one) for one in value
        )
        return ", ".join(parts) or "not given"
    return "not given" if value is None else f"{value:.10g}"
