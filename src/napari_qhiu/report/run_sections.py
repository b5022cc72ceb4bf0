"""The sections of the report on the run itself: its quality, its samples and its settings."""

from dataclasses import fields

import numpy as np

from ..core.result import Result, count_minima
from ..core.settings import Settings
from ..core.words import counted
from . import page
from .contents import Contents
from .page import Figures
from .tables import Table
from .tissue import cover, cover_span, tissue_of


def quality(result: Result, figures: Figures) -> str:
    return _preprocessing(result, figures) + _fit(result, figures)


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
            "The data are split into patterns, each a spectrum with its map. Those above the dashed line "
            "vary smoothly in wavenumber and in space, and count as signal."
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


def samples(report: Contents) -> str:
    result, rows = report.grouped, list[list[object]]()
    covers, tissue = cover(result), tissue_of(result)
    for number, index in enumerate(report.order, 1):
        sample, maps = result.samples[index], result.maps[index]
        size = " × ".join(f"{size:.4g}" for size in sample.pixel_size) if sample.pixel_size else "unknown"
        area = float(tissue[index].sum() * np.prod(sample.pixel_size or np.nan))
        rows.append(
            [
                *(number, sample.name, sample.group, sample.subject),
                *(" × ".join(map(str, maps.shape[:2])), int(np.isfinite(maps[..., 0]).sum())),
                *(cover_span(covers[[index]]), area, size, sample.source.name if sample.source else None),
            ]
        )
    header = ["number", "sample", "group", "subject", "pixels (y × x)", "analysed", "tissue", "tissue (µm²)"]
    idle = {
        "subject": not any(one.subject for one in result.samples),
        "tissue": result.tissue is None,
        "tissue (µm²)": result.tissue is None or not any(one.pixel_size for one in result.samples),
    }
    table = Table([*header, "pixel size (µm)", "file"], rows)
    table = table.without(*(name for name, drop in idle.items() if drop))
    return page.long_table(f"All {len(rows):,} samples", table, fold=report.is_cohort)


def settings(result: Result) -> str:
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
