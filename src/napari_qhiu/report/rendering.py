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
from .tissue import analysed, tissue_of

FIGURE_FORMATS = ("svg", "pdf")
# All the maps of a page share this many pixels, which keeps it to a few megabytes.
_PAGE_PIXELS = 1_500_000
_FIGURE_SIDE = 1000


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
        from .figures.maps import MapGrid, Thumbnail

        result, colors = self.result, component_colors(self.result)
        bare = [used & ~own for used, own in zip(analysed(result), tissue_of(result), strict=True)]

        def grid(maps: list[Any]) -> MapGrid | Gallery:
            groups = [
                (
                    name,
                    [
                        Thumbnail.of(result.samples[index], maps[index], side, bare[index])
                        for index in members
                    ],
                )
                for name, members in self.by_group
            ]
            return Gallery(groups) if self.is_cohort else MapGrid([one for _, own in groups for one in own])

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
            repairs := [int(np.nansum(result.spike_maps[index])) for index in self.order]
        ):
            drawings["cosmic-rays"] = partial(unmixing.cosmic_rays, grid(result.spike_maps), repairs)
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
