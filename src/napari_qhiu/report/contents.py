"""A result and whatever was found from it, as one HTML page or as separate figures."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import QhiuError
from ..core.findings.counting import Sweep
from ..core.findings.groups import (
    Colocalisation,
    Comparison,
    Contrast,
    PairDensity,
    colocalise,
    compare_groups,
    pair_density,
)
from ..core.findings.identification import Identification
from ..core.progress import Progress, Reporter
from ..core.result import Result
from .colors import component_colors

FIGURE_FORMATS = ("svg", "pdf")
# All the maps of a page share this many pixels, which keeps it to a few megabytes.
_PAGE_PIXELS = 1_500_000
_FIGURE_SIDE = 1000


@dataclass(frozen=True, eq=False)
class Report:
    """A result and its findings. Components go by the names that they have in `result`.

    Parameters
    ----------
    matches : from `core.identify`
    credits : of the library that was searched
    comparison : from `core.compare_groups`
        By default, of the groups that the result's samples have.
    colocalisation, density : from `core.colocalise` and `core.pair_density`
        By default, of all pixels and of the most co-localised pair.
    sweep : from `core.sweep`
    """

    result: Result
    _: KW_ONLY
    matches: Sequence[Identification] | None = None
    credits: Sequence[str] = ()
    comparison: Comparison | None = None
    colocalisation: Colocalisation | None = None
    density: PairDensity | None = None
    sweep: Sweep | None = None

    def __post_init__(self) -> None:
        parts = [self.matches, *(one.components for one in (self.comparison, self.colocalisation) if one)]
        if any(part is not None and len(part) != len(self.result.names) for part in parts):
            raise QhiuError(
                "The findings are of a result with another number of components. Make them again."
            )

    @cached_property
    def amounts(self) -> Comparison:
        return replace(self.comparison or compare_groups(self.result), components=self.result.names)

    @cached_property
    def correlations(self) -> Colocalisation:
        return replace(self.colocalisation or colocalise(self.result), components=self.result.names)

    @property
    def pair(self) -> tuple[int, int]:
        return self.density.pair if self.density else self.correlations.strongest_pair()

    @cached_property
    def contrasts(self) -> dict[str, list[Contrast]]:
        by_title: dict[str, list[Contrast]] = {}
        for contrast in self.amounts.contrasts:
            by_title.setdefault(contrast.title, []).append(contrast)
        return by_title

    def html(self, *, progress: Progress | None = None) -> str:
        """Return one page that needs no other file and no network."""
        from .sections import page_of

        maps = len(self.result.maps) * (len(self.result.names) + 2)
        side = int(np.clip(np.sqrt(_PAGE_PIXELS / maps), 48, 400))
        return page_of(self, self._render("svg", side, progress), side)

    def figures(self, file_format: str = "svg", *, progress: Progress | None = None) -> dict[str, bytes]:
        """Return every figure, as 'svg' or 'pdf', under a file name that holds no user's text."""
        if file_format not in FIGURE_FORMATS:
            raise QhiuError(f"Figures are saved as svg or pdf, not as {file_format!r}.")
        drawn = self._render(file_format, _FIGURE_SIDE, progress)
        return {f"{name}.{file_format}": content for name, content in drawn.items()}

    def files(
        self, *, page: bool = True, figures: str | None = None, progress: Progress | None = None
    ) -> dict[str, str | bytes]:
        """Return report.html and a folder of figures in this format, as the `extras` of `io.save_result`."""
        reporter, split = Reporter(progress), 0.5 if figures else 1
        files: dict[str, str | bytes] = (
            {"report.html": self.html(progress=reporter.part(0, split))} if page else {}
        )
        drawn = self.figures(figures, progress=reporter.part(split, 1)) if figures else {}
        return files | {f"figures/{name}": content for name, content in drawn.items()}

    def _render(self, file_format: str, side: int, progress: Progress | None) -> dict[str, bytes]:
        from .figures.canvas import rendered

        reporter = Reporter(progress, "Drawing figures")
        reporter.tell(0)
        drawings, drawn = self._drawings(side), {}
        for name, draw in drawings.items():
            drawn[name] = rendered(draw, file_format)
            reporter.tell(len(drawn) / len(drawings))
        return drawn

    def _drawings(self, side: int) -> dict[str, Callable[[], Any]]:
        from .figures import counting, findings, unmixing
        from .figures.maps import MapGrid, Thumbnail

        result, colors = self.result, component_colors(self.result)

        def grid(maps: list[Any]) -> MapGrid:
            return MapGrid(
                [Thumbnail.of(one, own, side) for one, own in zip(result.samples, maps, strict=True)]
            )

        drawings: dict[str, Callable[[], Any]] = {}
        beside = unmixing.Beside(grid(result.maps))
        for index, color in enumerate(colors):
            drawings[f"component-{index + 1}"] = partial(unmixing.component, result, index, color, beside)
        for index, one in enumerate(self.matches or ()):
            if one.mixture is not None:
                drawings[f"mixture-{index + 1}"] = partial(findings.mixture, result.names[index], one.mixture)
        if self.contrasts:
            drawings["concentrations"] = partial(findings.concentrations, self.amounts, colors)
        for number, contrasts in enumerate(self.contrasts.values(), 1):
            drawings[f"fold-changes-{number}"] = partial(
                findings.fold_changes, self.amounts, contrasts, colors
            )
        if len(result.names) > 1:
            density = self.density or pair_density(result, *self.pair)
            drawings["colocalisation"] = partial(findings.colocalisation, self.correlations, density)
        if self.sweep is not None:
            drawings["sweep"] = partial(counting.sweep, self.sweep)
        if result.svd is not None:
            drawings["svd-adc"] = partial(unmixing.svd_adc, result.svd)
        if result.examples:
            drawings["backgrounds"] = partial(unmixing.backgrounds, result)
        if any(len(restart.history) > 1 for restart in result.restarts):
            drawings["convergence"] = partial(unmixing.convergence, result)
        drawings["residuals"] = partial(unmixing.residuals, result, grid(result.residual_maps), beside)
        if result.spike_maps is not None and any(
            repairs := [int(np.nansum(one)) for one in result.spike_maps]
        ):
            drawings["cosmic-rays"] = partial(unmixing.cosmic_rays, result, repairs, grid(result.spike_maps))
        return drawings


def figures_folder(page: Path) -> Path:
    """Return where the figures of a report go."""
    return page.with_name(f"{page.stem}-figures")


def render_html(result: Result, *, progress: Progress | None = None, **findings: Any) -> str:
    """Return the report of a result as one self-contained page. `findings` are those of `Report`."""
    return Report(result, **findings).html(progress=progress)
