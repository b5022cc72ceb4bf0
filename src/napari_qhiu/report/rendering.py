"""A result and its findings as one HTML page, or as separate figures."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..core.errors import QhiuError
from ..core.findings.groups import pair_density
from ..core.progress import Progress, Reporter
from ..core.result import Result
from .colors import component_colors
from .contents import Contents
from .sections import page_of
from .tissue import bare_pixels

FIGURE_FORMATS = ("svg", "pdf")
# All the maps of a page share this many pixels, which keeps it to a few megabytes.
_PAGE_PIXELS = 1_500_000
_FIGURE_SIDE = 1000
# Of the maps of classes and measurements: in the page, and in figure files.
_PAGE_DPI, _FIGURE_DPI = 120, 300


@dataclass(frozen=True, eq=False)
class Report(Contents):
    """A result and its findings. Components go by the names that they have in `result`.

    Parameters
    ----------
    result : Result
    matches : from `core.identify`, optional
    credits : list of str, optional
        Of the library that was searched.
    comparison : from `core.compare_groups`, optional
        By default, of the groups that the result's samples have.
    colocalisation, density : from `core.colocalise` and `core.pair_density`, optional
        By default, of the tissue and of the most co-localised pair.
    sweep : from `core.sweep`, optional

    Raises
    ------
    QhiuError
        If a finding has another number of components than the result.
    """

    def html(self, *, progress: Progress | None = None) -> str:
        """Make the report as one page that needs no other file and no network.

        Parameters
        ----------
        progress : callable, optional
            Is given a `Step` now and then, and may raise `Cancelled`.

        Returns
        -------
        str

        Raises
        ------
        Cancelled
            If `progress` raises it.
        """
        maps = len(self.result.maps) * (len(self.result.names) + 2)
        side = int(np.clip(np.sqrt(_PAGE_PIXELS / maps), 16, 400))
        return page_of(self, self._render("svg", side, progress), side)

    def figures(self, file_format: str = "svg", *, progress: Progress | None = None) -> dict[str, bytes]:
        """Draw every figure of the report.

        Parameters
        ----------
        file_format : 'svg' or 'pdf'
        progress : callable, optional
            Is given a `Step` now and then, and may raise `Cancelled`.

        Returns
        -------
        dict of file name to bytes
            The names hold no user's text.

        Raises
        ------
        QhiuError
            If the format is another.
        """
        if file_format not in FIGURE_FORMATS:
            raise QhiuError(f"Figures are saved as svg or pdf, not as {file_format!r}.")
        drawn = self._render(file_format, _FIGURE_SIDE, progress)
        return {f"{name}.{file_format}": content for name, content in drawn.items()}

    def files(
        self, *, page: bool = True, figures: str | None = None, progress: Progress | None = None
    ) -> dict[str, str | bytes]:
        """Make the report's files for a result's folder.

        Parameters
        ----------
        page : bool
            Whether to make report.html.
        figures : 'svg' or 'pdf', optional
            Also draw each figure in this format, in the folder figures.
        progress : callable, optional
            Is given a `Step` now and then, and may raise `Cancelled`.

        Returns
        -------
        dict of file name to text or bytes
            The `extras` of `io.save_result`.

        Raises
        ------
        QhiuError
            If `figures` is another format.
        """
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
        from .figures.gallery import Gallery
        from .figures.maps import MapGrid
        from .figures.thumbnails import Thumbnail

        result, colors, bare = self.result, component_colors(self.result), bare_pixels(self.result)

        def grid(maps: list[Any]) -> MapGrid | Gallery:
            small = [Thumbnail.of(one, maps[i], side, bare[i]) for i, one in enumerate(result.samples)]
            if self.is_cohort:
                return Gallery([(name, [small[i] for i in members]) for name, members in self.by_group])
            return MapGrid([small[index] for index in self.order])

        drawings: dict[str, Callable[[], Any]] = {}
        beside = unmixing.Beside(grid(result.maps))
        for index in range(len(result.names)):
            drawings[f"component-{index + 1}"] = partial(unmixing.component, result, index, beside)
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
            repairs := [int(np.nansum(result.spike_maps[index])) for index in self.order]
        ):
            drawings["cosmic-rays"] = partial(unmixing.cosmic_rays, result, grid(result.spike_maps), repairs)
        return drawings | self._measured(_FIGURE_DPI if side == _FIGURE_SIDE else _PAGE_DPI)

    def _measured(self, dpi: int) -> dict[str, Callable[[], Any]]:
        own = self.result.annotations
        if not (own.classes or own.measurements):
            return {}
        from .figures import findings, panels
        from .figures.canvas import INK, WIDTH
        from .figures.journal import JournalFigure

        def maps(panel: panels.Panel) -> Callable[[], Any]:
            return JournalFigure(self.grouped, self.order, [panel], WIDTH, dpi, photos=False).draw

        drawings = {"classes": maps(panels.class_panel(self.result, own.classes))} if own.classes else {}
        for number, (one, found) in enumerate(zip(own.measurements, self.of_measurements, strict=True), 1):
            drawings[f"measurement-{number}"] = maps(panels.measurement_panel(self.result, one))
            if found.contrasts:
                drawings[f"measurement-{number}-groups"] = partial(findings.concentrations, found, [INK])
        return drawings


def render_html(result: Result, *, progress: Progress | None = None, **findings: Any) -> str:
    """Make the report of a result as one self-contained page.

    Parameters
    ----------
    result : Result
    progress : callable, optional
        Is given a `Step` now and then, and may raise `Cancelled`.
    **findings
        As for `Report`.

    Returns
    -------
    str

    Raises
    ------
    QhiuError
        If a finding has another number of components than the result.
    """
    return Report(result, **findings).html(progress=progress)
