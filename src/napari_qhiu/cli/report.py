"""`qhiu report`: the report of a saved result, with matches and groups, and its figures."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import core
from ..core import QhiuError
from ..core.progress import Reporter
from ..io.results.findings import write_report
from ..report import Report
from ..report.contents import figures_folder
from ..report.rendering import FIGURE_FORMATS
from . import findings, terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "qhiu report RESULT -o FILE.html [--figures svg|pdf] [options]"
    findings.add_result(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="The HTML file to write."
    )
    parser.add_argument("--overwrite", action="store_true", help="Replace an earlier report and its figures.")
    parser.add_argument(
        "--figures", choices=FIGURE_FORMATS, help="Also save each figure, in a folder beside it."
    )
    findings.add_groups(parser)
    findings.add_pair(parser)
    findings.add_library(parser)
    findings.add_comparison(parser)


def run(arguments: Namespace) -> None:
    page = arguments.output
    if page.suffix.lower() not in (".html", ".htm"):
        raise QhiuError(f"{page}: a report is an HTML file. End its name in .html.")
    result = findings.read_grouped(arguments)
    comparison = findings.compare(result, arguments)
    together, density = findings.colocalise(result, arguments)
    with terminal.progress_bar() as progress:
        bar = Reporter(progress)
        library = findings.read_library(arguments, bar.part(0, 0.1))
        matches, credits = None, []
        if library is not None:
            matches = core.identify(result, library.spectra, top=arguments.top, max_parts=arguments.max_parts)
            credits = library.credits
        report = Report(
            result,
            matches=matches,
            credits=credits,
            comparison=comparison,
            colocalisation=together,
            density=density,
        )
        text = report.html(progress=bar.part(0.2, 0.6))
        figures = report.figures(arguments.figures, progress=bar.part(0.6, 1)) if arguments.figures else {}
    findings.check_free([page, *(figures_folder(page) / name for name in figures)], arguments)
    write_report(page, text, figures_folder(page), figures)
    terminal.say(f"The report is {page.absolute()}")
    if arguments.figures:
        terminal.say(f"Its figures are in {figures_folder(page).absolute()}")
