"""Identify: match the components against a library, and name or fix them after a match."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from napari import Viewer
from qtpy.QtWidgets import QFileDialog

from ... import core, io
from ...core import QhiuError, Result
from ...core.axis import covered
from ...core.findings.identification import HQI_DEFINITION, Identification, Mixture, format_hqi, quality
from ...core.progress import Progress, Reporter
from ...core.words import counted
from ...io.library import Library
from ...report import tables
from ...report.colors import default_colors
from ..controls import Button, Choice, Note, Section, ask_open_paths, row
from ..jobs import JobBar
from ..layers.captions import shortened
from ..messages import NO_RESULT, tell, tooltip, warn
from ..naming import is_unnamed
from ..plots.base import RED, WAVENUMBER_LABEL, Plot
from .docks import dock_button
from .reporting import ReportBar, ResultDock, export_tables
from .table import TableView

PLOT_HEIGHT = 170
# Of the progress bar. Reading the library takes the rest.
DOWNLOAD_SHARE = 0.9


class IdentifyDock(ResultDock):
    title = "Identify"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self._fits: list[Mixture] = []
        self._listed: Identification | None = None
        self.files_button = Button("Files…", self._open_files, "Use files of reference spectra.")
        self.folder_button = Button("Folder…", self._open_folder, "Use every spectrum in a folder.")
        self.download_button = Button(
            "RamanBioLib",
            self._download,
            "Use 141 biomolecules, downloaded once (7 MB; Open Database License).",
        )
        buttons = self.files_button, self.folder_button, self.download_button
        self.job = JobBar(self, *buttons)
        self.credit = Note()
        self.about = Section("How matches are scored", Note(HQI_DEFINITION), self.credit)
        self.component, self.verdict, self.table = Choice(name="component"), Note(), TableView()
        self.table.titles.setToolTip(tooltip(HQI_DEFINITION))
        self.plot = Plot(self.viewer, WAVENUMBER_LABEL, "Intensity", name="match", legend=True)
        self.plot.setMinimumHeight(PLOT_HEIGHT)
        self.name_button = Button("Use name", self.use_name, "Name the component after the chosen row.")
        self.name_all_button = Button(
            "Name all", self.name_all, "Name each unnamed component that has a good match."
        )
        self.fix_button = Button("Hold fixed", self.fix, "Hold the chosen reference fixed in the next run.")
        export = Button("CSV…", self.export, "Save all matches and mixtures as tables.")
        self.report = ReportBar(self, dock_button(self.viewer, "Groups"))
        self.add(row("Library", *buttons), self.job, self.about, self.component, self.verdict)
        self.add(self.table, stretch=1)
        self.add(self.plot, stretch=2)
        self.add_footer(row(self.name_button, self.name_all_button, self.fix_button, export), self.report)
        self.component.changed.connect(self._on_component)
        self.table.chosen.connect(self._draw)
        self.listen(self.session.view.changed, self._refresh)
        self.take_result()

    def load(self, paths: Sequence[Path]) -> None:
        self._take_library(lambda progress: io.read_library(paths, progress=progress))

    def use_name(self) -> None:
        index = self.session.view.component
        self.session.amend(_named(self.session.require_result(), index, self._chosen()))

    def name_all(self) -> None:
        self._chosen()
        result, named = self.session.require_result(), 0
        for index, one in enumerate(self.findings.get("matches")):
            best = one.matches[0]
            if best.alone and best.quality == "good" and is_unnamed(result.names[index]):
                result, named = _named(result, index, best.alone), named + 1
        self.session.amend(result)
        tell(f"Named {counted(named, 'component')}. A match suggests a compound; check each fit.")

    def fix(self) -> None:
        references = [part.reference for part in self._chosen().parts]
        self.session.add_known(*references)
        axis = self.session.require_result().wavenumbers
        tell(f"The next run holds {' and '.join(one.name for one in references)} fixed.")
        warn(
            f"{one.name} covers only {one.wavenumbers[0]:.0f} to {one.wavenumbers[-1]:.0f} cm⁻¹. "
            "Narrow the ranges to that before the next run."
            for one in references
            if not covered(one.wavenumbers, axis, float(np.median(np.diff(axis)))).all()
        )

    def export(self) -> None:
        self._chosen()
        pairs = zip(self.findings.get("matches"), self.session.require_result().names, strict=True)
        export_tables(
            self.native, tables.identification_files([replace(one, component=name) for one, name in pairs])
        )

    def _chosen(self) -> Mixture:
        self.session.require_result()
        if not self._fits:
            raise QhiuError("There is no match yet. Choose a library that covers the analysed range.")
        return self._fits[max(self.table.currentRow(), 0)]

    def _open_files(self) -> None:
        if paths := ask_open_paths(self.native, "Open reference spectra"):
            self.load(paths)

    def _open_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self.native, "Choose a folder of reference spectra"):
            self.load([Path(folder)])

    def _download(self) -> None:
        self._take_library(
            lambda progress: io.read_library(
                io.download_ramanbiolib(progress=Reporter(progress).part(0, DOWNLOAD_SHARE))
            )
        )

    def _take_library(self, read: Callable[[Progress], Library]) -> None:
        def take(library: Library) -> None:
            self.findings.library = library
            warn(library.warnings)
            if self.session.result is not None:
                self.findings.keep(self.session.result, matches=None, credits=None)
            self.take_result()

        self.job.start(read, take)

    def take_result(self) -> None:
        result, library = self.session.result, self.findings.library
        if result is not None and library is not None and self.findings.get("matches") is None:

            def take(matches: list[Identification]) -> None:
                if library is self.findings.library:
                    self.findings.keep(result, matches=matches, credits=library.credits)
                    self._refresh()

            self.work.request(
                lambda progress: core.identify(result, library.spectra, progress=progress), take
            )
        self._refresh()

    def _on_component(self) -> None:
        self.session.view.show("component", self.component.index)

    def _refresh(self) -> None:
        result, library, matches = self.session.result, self.findings.library, self.findings.get("matches")
        if library is not None:
            compounds = counted(len({spectrum.name for spectrum in library.spectra}), "reference")
            self.about.set_title(f"{compounds}{' with RamanBioLib (ODbL)' * bool(library.credits)}; scoring")
            self.credit.value = " ".join(library.credits)
        for widget in (self.component.native, self.table):
            widget.setVisible(matches is not None)
        if result is None or matches is None:
            self._fits, self._listed = [], None
            self.verdict.value = ""
            waiting = "No matches yet." if library else "Choose a library of reference spectra."
            self.plot.clear(NO_RESULT if result is None else waiting)
            return
        index = self.session.view.component
        best = [one.matches[0] for one in matches]
        self.component.offer(
            [
                f"{name}: {match.name} ({match.quality})"
                for name, match in zip(result.names, best, strict=True)
            ],
            index,
        )
        if matches[index] is not self._listed:
            self._list_matches(matches[index])

    def _list_matches(self, one: Identification) -> None:
        self._listed, self._fits = one, [match.alone for match in one.matches if match.alone is not None]
        table = tables.ranking_table(one)
        del table.rows[len(self._fits) :]
        if one.mixture is not None and len(one.mixture.parts) > 1:
            self._fits.insert(0, one.mixture)
            table.rows.insert(0, [one.mixture.formula, format_hqi(one.mixture.hqi), quality(one.mixture.hqi)])
        self.verdict.value = " ".join([one.verdict, *one.warnings])
        self.table.fill(table, 0)
        self._draw(0)

    def _draw(self, line: int) -> None:
        self.plot.clear("" if self._fits else "No reference resembles this component.")
        if self._fits:
            fit = self._fits[line]
            self.plot.curve("component", fit.wavenumbers, fit.spectrum, width=2)
            self.plot.curve("fit", fit.wavenumbers, fit.fit, RED, dashed=True)
            for number, (part, color) in enumerate(
                zip(fit.parts, default_colors(len(fit.parts)), strict=True)
            ):
                name = f"{part.ratio:.0%} {shortened(part.name)}"
                self.plot.curve(
                    name + " " * number * (name in self.plot.series), fit.wavenumbers, part.curve, color
                )
            self.plot.item.enableAutoRange()


def _named(result: Result, index: int, fit: Mixture) -> Result:
    """A name from a poor match keeps a question mark, and one that is taken gets a number."""
    base = name = " + ".join(part.name for part in fit.parts) + "?" * (quality(fit.hqi) == "poor")
    copy = 1
    while name in result.names[:index] + result.names[index + 1 :]:
        copy += 1
        name = f"{base} {copy}"
    return result.renamed(index, name)
