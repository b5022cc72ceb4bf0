"""What the docks on findings share: following the result, and saving the report and tables."""

from collections.abc import Mapping
from pathlib import Path

from napari import Viewer
from qtpy.QtWidgets import (
    QFileDialog,
    QMessageBox,
    QWidget,
)

from ...core import QhiuError
from ...core.progress import Progress, Reporter
from ...core.words import counted
from ...io.results.findings import write_report
from ...io.tables import write_csv
from ...report.contents import figures_folder
from ...report.tables import Table
from ..controls import Box, Button, Choice, Part, ask_save_path, row
from ..findings import findings_for
from ..jobs import JobBar, Preview
from ..messages import plain, tell, tooltip
from .base import Dock

_FIGURES = {"HTML only": None, "With SVGs": "svg", "With PDFs": "pdf"}


class ResultDock(Dock):
    """A dock that works on the session's result. A subclass calls `take_result` once it is built."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.findings = findings_for(self.session)
        self.work = Preview(self)
        self.listen(self.session.result_changed, self.take_result)

    def take_result(self) -> None:
        raise NotImplementedError


class ReportBar(Box):
    """Saves the report, with whatever the docks have found."""

    def __init__(self, dock: Dock, *others: Part) -> None:
        self.findings = findings_for(dock.session)
        self.figures = Choice(list(_FIGURES), letters=7, name="figures")
        self.figures.tooltip = tooltip("Also save each figure of the report, in a folder beside it.")
        self.button = Button(
            "Save report…", self.save, "One HTML file with the result and all findings.", main=True
        )
        self.job = JobBar(dock, self.button)
        super().__init__(self.job, row(*others, self.figures, self.button, stretch=len(others) + 1))

    def save(self) -> None:
        self.findings.session.require_result()
        page = ask_save_path(self.native, "Save the report", "qhiu-report.html", "HTML (*.html)")
        if page is None:
            return
        report, kind = self.findings.report(), _FIGURES[self.figures.value]
        if kind and not _may_replace(self.native, list(figures_folder(page).glob(f"*.{kind}"))):
            return

        def write(progress: Progress) -> str:
            bar = Reporter(progress)
            text = report.html(progress=bar.part(0, 0.5 if kind else 1))
            figures = report.figures(kind, progress=bar.part(0.5, 1)) if kind else {}
            write_report(page, text, figures_folder(page), figures)
            return f"Saved {page}" + f", and its figures in {figures_folder(page).name}" * bool(kind)

        self.job.start(write, tell)


def export_tables(parent: QWidget, tables: Mapping[str, Table]) -> None:
    if not tables:
        raise QhiuError("There is no table to export yet.")
    folder = QFileDialog.getExistingDirectory(parent, "Choose a folder for the tables")
    if folder and _may_replace(parent, [Path(folder, name) for name in tables]):
        for name, table in tables.items():
            write_csv(Path(folder, name), *table)
        tell(f"Saved {', '.join(tables)} in {folder}")


def _may_replace(parent: QWidget, paths: list[Path]) -> bool:
    taken = [path for path in paths if path.exists()]
    if not taken:
        return True
    question = f"Replace {counted(len(taken), 'file')} in {taken[0].parent}, such as {taken[0].name}?"
    return bool(QMessageBox.question(parent, "Q-HIU", plain(question)) == QMessageBox.StandardButton.Yes)
