"""A result's folder with its report, as both the Save button and napari's File menu write it."""

from pathlib import Path

from .. import io
from ..core.progress import Progress, Reporter
from ..io.results import check_destination
from ..report import Report

# Drawing the report takes about this share of the time.
REPORT_SHARE = 0.8


def save_with_report(
    report: Report, folder: Path, *, overwrite: bool = False, progress: Progress | None = None
) -> Path:
    check_destination(folder, overwrite=overwrite)
    reporter = Reporter(progress)
    extras = report.files(progress=reporter.part(0, REPORT_SHARE))
    return io.save_result(
        report.result, folder, overwrite=overwrite, extras=extras, progress=reporter.part(REPORT_SHARE, 1)
    )
