"""Figures of a run: its components, and each step of the method."""

from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.peaks import main_peaks
from ...core.result import Result, SvdSummary
from ..colors import component_colors
from .canvas import (
    BLUE,
    GREY,
    INK,
    RED,
    SHIFT,
    add_axes,
    add_drawing,
    label,
    legend,
    log_scale,
    new_figure,
    plot_spectrum,
)
from .gallery import Gallery
from .looks import check_look, component_look
from .maps import LEFT, MapGrid

# In inches.
_PEAK_LABEL = 0.42


class Beside:
    """A spectrum beside maps. Making axes takes longer than drawing on them, so one figure serves in turn."""

    def __init__(self, grid: MapGrid | Gallery) -> None:
        self.grid = grid

    @cached_property
    def _parts(self) -> tuple[Figure, Axes, Axes]:
        figure = new_figure(self.grid.figure_height)
        spectrum = add_axes(figure, 0.75, 0.29, *self.grid.plot_size, SHIFT)
        return figure, spectrum, add_drawing(figure, *self.grid.corner)

    def blank(self, title: str, y_label: str) -> tuple[Figure, Axes, Axes]:
        figure, spectrum, maps = self._parts
        for axes in (spectrum, maps):
            for artist in (*axes.lines, *axes.texts, *axes.images, *axes.collections):
                artist.remove()
        spectrum.set_title(title)
        spectrum.yaxis.label.set_text(y_label)
        return figure, spectrum, maps


def component(result: Result, index: int, beside: Beside) -> Figure:
    figure, axes, maps = beside.blank(label(result.names[index], 50), "Intensity")
    spectrum = result.spectra[index]
    plot_spectrum(axes, result.wavenumbers, spectrum, color=component_colors(result)[index], linewidth=1.2)
    top = float(spectrum.max()) or 1.0
    axes.set_ylim(min(0, spectrum.min()), (1 + _PEAK_LABEL / beside.grid.plot_size[1]) * top)
    for peak in main_peaks(spectrum, result.wavenumbers, 7):
        at = result.wavenumbers[peak]
        axes.text(
            at, spectrum[peak] + 0.02 * top, f"{at:.0f}", rotation=90, ha="center", va="bottom", fontsize=6
        )
    beside.grid.draw(maps, index, "Concentration", component_look(result, index))
    return figure


def residuals(result: Result, grid: MapGrid | Gallery, beside: Beside) -> Figure:
    figure, axes, maps = beside.blank("", "Residual (root mean square)")
    plot_spectrum(axes, result.wavenumbers, result.residual_spectrum, color=INK)
    axes.set_ylim(0, 1.05 * float(np.nan_to_num(result.residual_spectrum).max()) or 1)
    grid.draw(maps, 0, "Residual", check_look(result, "residual"))
    return figure


def cosmic_rays(result: Result, grid: MapGrid | Gallery, counts: list[int]) -> Figure:
    """`counts` are in the order of the grid's samples."""
    figure = new_figure(grid.figure_height)
    if isinstance(grid, Gallery):
        axes = add_axes(figure, 0.75, 0.29, *grid.plot_size, "Sample's number", "Values repaired")
        axes.stairs(counts, np.arange(len(counts) + 1) + 0.5, fill=True, color=BLUE)
        axes.margins(x=0.01)
    else:
        height = min(grid.figure_height - 0.79, 0.3 * len(counts) + 0.3)
        axes = add_axes(figure, 1.6, 0.29, LEFT - 1.85, height, "Values repaired")
        axes.barh(range(len(counts)), counts, height=0.6, color=BLUE)
        axes.set_yticks(range(len(counts)), [label(one.sample.name, 22) for one in grid.thumbnails])
        axes.set_ylim(len(counts) - 0.3, -0.7)
    axes.locator_params(axis="x", integer=True)
    grid.draw(add_drawing(figure, *grid.corner), 0, "Repairs a pixel", check_look(result, "spikes"))
    return figure


def svd_adc(svd: SvdSummary) -> Figure:
    figure = new_figure(3.3)
    kept = np.isin(np.arange(len(svd.singular_values)), svd.kept)
    spatial = bool(np.isfinite(svd.spatial_r).any())
    y_label = "Spatial autocorrelation" if spatial else "Spectral autocorrelation (no neighbours)"
    plane = add_axes(figure, 0.75, 0.15, 2.9, 2.65, "Spectral autocorrelation", y_label)
    heights = np.where(np.isfinite(svd.spatial_r), svd.spatial_r, svd.spectral_r)
    values = add_axes(figure, 4.75, 0.15, 4.9, 2.65, "Pattern, from 0", "Strength (singular value / largest)")
    count = min(len(kept), max(40, 2 * int(np.max(svd.kept, initial=0))))
    relative = (svd.singular_values[:count] / (svd.singular_values.max() or 1)).clip(1e-9)
    entries = []
    kinds: tuple[tuple[np.ndarray, str, dict[str, Any]], ...] = (
        (~kept, "dropped as noise", {"marker": "x", "color": GREY, "markersize": 3.5}),
        (kept, "kept", {"marker": "o", "color": BLUE, "markersize": 4}),
    )
    for chosen, name, style in kinds:
        # Most of a thousand noise patterns would be drawn on top of one another.
        places = np.column_stack([svd.spectral_r, heights])[chosen]
        places = (
            places[np.unique((60 * places).round(), axis=0, return_index=True)[1]]
            if len(places) > 200
            else places
        )
        plane.plot(*places.T, linestyle="", **style)
        (points,) = values.plot(
            np.flatnonzero(chosen[:count]), relative[chosen[:count]], linestyle="", **style
        )
        entries.append((points, f"{name} ({chosen.sum()})"))
    (line,) = plane.plot([0, 2 * svd.threshold], [2 * svd.threshold, 0], "--", color=RED)
    plane.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    log_scale(values, "y", relative.min() / 1.5, 1.5)
    legend(values, [*entries[::-1], (line, f"threshold {svd.threshold:g}")])
    return figure


def backgrounds(result: Result) -> Figure:
    examples = result.examples[:3]
    figure = new_figure(2.9)
    pitch = 9.9 / len(examples)
    for index, example in enumerate(examples):
        axes = add_axes(
            figure, 0.75 + index * pitch, 0.5, pitch - 0.75, 1.9, SHIFT, "" if index else "Intensity"
        )
        axes.set_title(f"{label(result.samples[example.sample].name, 20)}, y {example.y}, x {example.x}")
        curves: tuple[tuple[str, np.ndarray, dict[str, Any]], ...] = (
            ("measured", example.raw, {"color": GREY, "linewidth": 0.5}),
            ("denoised", example.denoised, {"color": INK, "linewidth": 0.8}),
            ("background", example.background, {"color": RED, "linestyle": "--"}),
        )
        entries = [
            (plot_spectrum(axes, result.wavenumbers, values, **style), name) for name, values, style in curves
        ]
        if not index:
            legend(axes, entries, loc="lower left", bbox_to_anchor=(-0.02, 1.1), ncols=3)
    return figure


def convergence(result: Result) -> Figure:
    figure = new_figure(2.5)
    axes = add_axes(figure, 0.75, 0.15, 8.9, 1.85, "Iteration", "Relative error (%)")
    restarts = sorted(result.restarts, key=lambda restart: -restart.error)
    entries = {}
    for restart in restarts:
        best = restart is restarts[-1]
        steps = np.unique(np.geomspace(1, len(restart.history), 150).round().astype(int))
        errors = 100 * np.maximum(restart.history[steps - 1], 1e-9)
        (line,) = axes.plot(
            steps, errors, color=BLUE if best else GREY, marker="o", markevery=[-1], markersize=3
        )
        entries["best restart" if best else "other restarts"] = line
    (_, low), (longest, high) = axes.dataLim.get_points()
    log_scale(axes, "x", 0.95, max(10, longest * 1.1))
    log_scale(axes, "y", low / 1.05, high * 1.05)
    legend(axes, [(line, name) for name, line in reversed(entries.items())])
    return figure
