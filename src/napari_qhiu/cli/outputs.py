"""The options that say where to compute and save, and the end of a command that makes a result."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from .. import io
from ..core import Result
from ..core.errors import announce
from ..core.peaks import main_peaks
from ..core.progress import Progress, Reporter
from ..core.words import counted
from ..report import Report
from ..report.rendering import FIGURE_FORMATS
from ..report.shares import percent, shares
from ..report.tissue import tissue_summary
from . import terminal


def add_computing(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("computing")
    group.add_argument(
        "--threads", type=int, metavar="N", help="The most threads to use. Default: all cores."
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="Compute on the Dask cluster at this address.")


def add_output(parser: ArgumentParser, *, default: str | None = None) -> None:
    """`default` describes the folder that is used without -o. With none, -o is required."""
    group = parser.add_argument_group("output")
    group.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        required=default is None,
        help="The folder to make." + (f" Default: {default}." if default else ""),
    )
    group.add_argument(
        "--overwrite",
        action="store_true",
        help="Replace an earlier result there. Your own files in it are kept.",
    )
    group.add_argument("--no-report", action="store_true", help="Do not write report.html.")
    group.add_argument("--figures", choices=FIGURE_FORMATS, help="Also save each figure of the report.")


def save(result: Result, arguments: Namespace, progress: Progress) -> None:
    """Save a result with the report and figures that were asked for."""
    reporter = Reporter(progress)
    page, figures = not arguments.no_report, arguments.figures
    extras = Report(result).files(page=page, figures=figures, progress=reporter.part(0, 0.8))
    io.save_result(
        result, arguments.output, overwrite=arguments.overwrite, extras=extras, progress=reporter.part(0.8, 1)
    )


def describe(result: Result) -> None:
    """Print a result in a few lines."""
    announce(result.warnings)
    components = counted(len(result.names), "component")
    samples = counted(len(result.samples), "sample")
    terminal.say(f"{components} in {samples}. Relative error {result.error:.5g}.")
    if result.svd is not None:
        kept = counted(len(result.svd.kept), "pattern")
        terminal.say(f"SVD-ADC kept {kept}, with shifts {' '.join(map(str, result.svd.shifts))}.")
    if result.tissue is not None:
        terminal.say(tissue_summary(result))
    rows = []
    for name, known, spectrum, share in zip(
        result.names, result.known, result.spectra, shares(result), strict=True
    ):
        peaks = result.wavenumbers[main_peaks(spectrum, result.wavenumbers, 5)]
        bands = " ".join(f"{peak:.0f}" for peak in peaks) or "none"
        rows.append([name + " (known)" * known, percent(share.value), share.allowed, bands])
    terminal.table(["Component", "Share", "The data allow", "Main peaks (cm-1)"], rows)


def conclude(result: Result, arguments: Namespace, notes: Sequence[str] = ()) -> None:
    describe(result)
    for note in notes:
        terminal.say(note)
    terminal.say(f"The result is in {arguments.output.absolute()}")
    if not arguments.no_report:
        terminal.say("Open its report.html in a browser, or drop the folder on napari.")
