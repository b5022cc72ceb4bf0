"""Figures of what the components are and how the samples differ."""

import math
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ...core.findings.groups import Colocalisation, Comparison, Contrast, PairDensity
from ...core.findings.identification import Mixture, format_hqi
from ..colors import default_colors
from ..group_tables import NOT_TESTED, caveat, fold_text, measure
from ..layouts import dot_columns, fold_limits, fold_marker, fold_span
from ..tables import correlation
from .canvas import GREY, INK, RED, SHIFT, add_axes, label, legend, log_scale, new_figure, plot_spectrum

_LETTERS_AN_INCH = 16


def mixture(name: str, found: Mixture) -> Figure:
    figure = new_figure(2.3)
    axes = add_axes(figure, 0.75, 0.1, 6.2, 1.7, SHIFT, "Intensity")
    axis = found.wavenumbers
    entries = [
        (plot_spectrum(axes, axis, found.spectrum, color=INK, linewidth=1.3), f"{label(name)}, smoothed"),
        (
            plot_spectrum(axes, axis, found.fit, color=RED, linestyle="--"),
            f"fit, HQI {format_hqi(found.hqi)}",
        ),
    ]
    for part, color in zip(found.parts, default_colors(len(found.parts)), strict=True):
        line = plot_spectrum(axes, axis, part.curve, color=color, linewidth=0.8, zorder=1)
        entries.append((line, f"{part.ratio:.0%} {label(part.name)}"))
    legend(axes, entries, loc="upper left", bbox_to_anchor=(1.01, 1))
    return figure


def concentrations(comparison: Comparison, colors: list[str]) -> Figure:
    """A panel a component: a dot a subject, and each group's mean with its interval."""
    count, what = len(comparison.components), measure(comparison)
    titles = [one.title for one in dot_columns(comparison, 0)]
    slots = max(len(titles), 1)
    columns = 5 if slots <= 2 else 3 if slots <= 4 else 2 if slots <= 24 else 1
    columns = math.ceil(count / math.ceil(count / columns)) if count > columns else columns
    pitch = 9.9 / columns
    # Titles that do not fit side by side stand on end.
    longest = max((len(line) for title in titles for line in title), default=0)
    upright = longest > (pitch - 0.7) * _LETTERS_AN_INCH / slots
    names = [label(", ".join(title), 24) if upright else "\n".join(map(label, title)) for title in titles]
    rise = 1.9 + (max(map(len, names)) / _LETTERS_AN_INCH if upright else 0.2)
    figure = new_figure(rise * math.ceil(count / columns))
    for index, name in enumerate(comparison.components):
        row, column = divmod(index, columns)
        y_label = "" if column else label(what[0].upper() + what[1:], 28)
        axes = add_axes(figure, 0.75 + column * pitch, 0.3 + row * rise, pitch - 0.7, 1.3, y=y_label)
        left_out = f" ({NOT_TESTED})" * all(
            np.isnan(one.p) for one in comparison.contrasts if one.component == index
        )
        axes.set_title(label(name, int(pitch * 11) - len(left_out)) + left_out)
        dots = dot_columns(comparison, index)
        for place, one in enumerate(dots):
            size = float(np.clip(20 / np.sqrt(len(one.values) or 1), 1.5, 4))
            style: dict[str, Any] = {"color": colors[index], "markersize": size, "markeredgewidth": 0.3}
            seen, places = one.detected, place + one.offsets
            axes.plot(places[seen], one.values[seen], "o", clip_on=False, **style)
            if not seen.all():
                hollow: dict[str, Any] = style | {"markerfacecolor": "white", "markeredgewidth": 0.7}
                axes.plot(places[~seen], one.values[~seen], "o", clip_on=False, **hollow)
                axes.plot([place - 0.45, place + 0.45], [one.limit] * 2, "--", color=GREY, linewidth=0.7)
            axes.plot([place, place], [one.mean.low, one.mean.high], color=INK, linewidth=0.7)
            axes.plot([place - 0.3, place + 0.3], [one.mean.mean] * 2, color=INK)
        axes.set_xticks(
            range(len(dots)), names, fontsize=min(7, 55 * (pitch - 0.7) / slots), rotation=90 * upright
        )
        axes.set(xlim=(-0.6, len(dots) - 0.4), ylim=(None if comparison.measurement else 0, None))
    return figure


def fold_changes(comparison: Comparison, contrasts: list[Contrast], colors: list[str]) -> Figure:
    height = 0.22 * len(contrasts) + 0.2
    figure = new_figure(height + 0.85)
    x_label = f"Fold change, with its {comparison.level * 100:g}% interval"
    axes = add_axes(figure, 2.2, 0.3, 7.4, height, x_label)
    axes.set_title(label(contrasts[0].title, 100))
    axes.axvline(1, color=GREY, linestyle="--")
    limits = fold_limits(contrasts)
    words: dict[str, Any] = {"textcoords": "offset points", "fontsize": 7}
    for row, one in enumerate(contrasts):
        if np.isnan(one.fold):
            axes.annotate(fold_text(one), (1, row), (4, 0), va="center", **words)
            continue
        axes.plot(fold_span(one, limits), [row, row], color=colors[one.component], linewidth=1.5)
        axes.plot(one.fold, row, fold_marker(one), color=colors[one.component])
        if caveat(one):
            axes.annotate(caveat(one), (one.fold, row), (-5, 2.5), ha="right", **words)
    axes.set_yticks(range(len(contrasts)), [label(comparison.components[one.component]) for one in contrasts])
    axes.set_ylim(len(contrasts) - 0.4, -0.6)
    log_scale(axes, "x", *limits)
    return figure


def colocalisation(found: Colocalisation, density: PairDensity) -> Figure:
    count = len(found.components)
    side = float(np.clip(0.5 * count, 2.6, 3.9))
    figure = new_figure(side + 0.85)
    axes = add_axes(figure, 1.75, 0.3, side, side)
    axes.set_title("Pearson's r, from −1 (blue) to 1 (red)")
    axes.imshow(found.matrix, cmap="RdBu_r", vmin=-1, vmax=1, interpolation="none")
    size = min(7.5, 55 * side / count)
    names = [
        label(name, 20) + f" ({number})" * (name != f"Component {number}")
        for number, name in enumerate(found.components, 1)
    ]
    axes.set_yticks(range(count), names, fontsize=size)
    axes.set_xticks(range(count), [str(number + 1) for number in range(count)], fontsize=size)
    for (row, column), r in np.ndenumerate(found.matrix):
        if row != column and (count <= 12 or np.isnan(r)):
            axes.text(
                column,
                row,
                correlation(r),
                ha="center",
                va="center",
                fontsize=6.5,
                color="white" if abs(r) > 0.6 else INK,
            )

    first, second = (label(found.components[index], 36) for index in density.pair)
    axes = add_axes(figure, 6.5, 0.3, 2.6, 2.6, first, second)
    axes.set_title(f"r = {correlation(found.matrix[density.pair])}")
    extent = (0, density.limits[0], 0, density.limits[1])
    most = max(2, int(density.counts.max()))
    style: dict[str, Any] = {
        "cmap": "viridis",
        "norm": LogNorm(1, most),
        "origin": "lower",
        "aspect": "auto",
        "interpolation": "none",
    }
    axes.imshow(np.ma.masked_equal(density.counts.T, 0), extent=extent, **style)
    bar = add_axes(figure, 9.2, 0.3, 0.1, 2.6)
    bar.imshow(np.geomspace(1, most, 128)[:, None], extent=(0, 1, 0, 1), **style)
    bar.set_axis_off()
    bar.text(1.4, 1, f"{most:,}", va="top", fontsize=7)
    bar.text(1.4, 0, "1", va="bottom", fontsize=7)
    bar.text(1.6, 0.5, "Pixels (log scale)", rotation=90, va="center", fontsize=7)
    return figure
