"""The figure of a sweep: its three measures, and how the components are related."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ...core.findings.counting import Sweep
from ...core.findings.counting.suggestion import STABLE
from .canvas import BLUE, GREY, INK, RED, add_axes, log_scale, new_figure

_LINES = {"strong": "-", "medium": "--", "weak": ":"}


def sweep(found: Sweep) -> Figure:
    counts = found.counts
    height = max(1.0, 0.24 * counts[-1])
    figure = new_figure(height + 3.0)
    measures = {
        "Relative error (%)": [100 * step.error for step in found.steps],
        "Structure left / noise": [step.structure for step in found.steps],
        "Stability": [step.stability for step in found.steps],
    }
    for column, (name, values) in enumerate(measures.items()):
        axes = add_axes(figure, 0.75 + 3.25 * column, 0.15, 2.4, 1.6, "Components", name)
        axes.axvline(found.suggested, color=BLUE, alpha=0.2, linewidth=6)
        axes.locator_params(axis="x", integer=True, nbins=6)
        axes.set_xlim(counts[0] - 0.5, counts[-1] + 0.5)
        if column < 2:
            shown = np.maximum(values, 1e-4)
            axes.plot(counts, shown, "o-", color=INK, markersize=3)
            log_scale(axes, "y", shown.min() / 1.3, shown.max() * 1.3)
        else:
            axes.plot(counts, values, "o-", color=INK, markersize=3)
            axes.axhline(STABLE, color=GREY, linestyle="--")
        if column == 1:
            axes.axhline(1, color=GREY, linestyle="--")

    axes = add_axes(figure, 0.75, 2.5, 8.9, height, "Components")
    axes.axvspan(found.suggested - 0.3, found.suggested + 0.3, color=BLUE, alpha=0.15, linewidth=0)
    for strength, style in _LINES.items():
        ends = [(link.source, link.target) for link in found.links if link.strength == strength]
        lines = [[(node.count, node.lane) for node in pair] for pair in ends]
        axes.add_collection(LineCollection(lines, linestyles=style, colors="#555b62", zorder=1))
    edges = [RED if node.origin == "new" else GREY for node in found.nodes]
    sizes = [4 if node.origin == "absent" else 150 for node in found.nodes]
    places = np.array([(node.count, node.lane) for node in found.nodes])
    axes.scatter(places[:, 0], places[:, 1], sizes, "white", edgecolors=edges, zorder=2)
    for node in (node for node in found.nodes if node.origin != "absent"):
        color = RED if node.origin == "new" else INK
        axes.text(
            node.count,
            node.lane,
            str(node.component + 1),
            ha="center",
            va="center_baseline",
            size=7,
            color=color,
        )
    axes.set(
        xticks=counts, yticks=[], xlim=(counts[0] - 0.5, counts[-1] + 0.5), ylim=(counts[-1] - 0.3, -0.7)
    )
    axes.spines["left"].set_visible(False)
    return figure
