"""`qhiu edit`: mark or merge a saved result's components, or correct its tissue, without a new fit."""

from argparse import ArgumentParser, Namespace

from ..io.results import check_destination
from ..report.tissue import found_again, marked
from . import amending, findings, outputs, terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "qhiu edit RESULT -o DIR [--not-tissue A] [--merge A B] [--tissue SAMPLE MASK] [options]"
    findings.add_result(parser)
    outputs.add_output(parser)
    findings.add_groups(parser)
    amending.add_options(parser)
    group = parser.add_argument_group("going back")
    group.add_argument(
        "--is-tissue", nargs="+", default=[], metavar="COMPONENT", help="Take back --not-tissue for these."
    )
    group.add_argument(
        "--find-tissue", action="store_true", help="Find the tissue again, and drop earlier corrections."
    )


def run(arguments: Namespace) -> None:
    check_destination(arguments.output, overwrite=arguments.overwrite)
    result = findings.read_grouped(arguments)
    amendments = amending.Amendments.read(arguments, result.names, amending.shapes_of(result))
    if back := [findings.component(word, result.names, "--is-tissue") for word in arguments.is_tissue]:
        result = marked(result, back, tissue=True)
    if arguments.find_tissue:
        result = found_again(result, keep_corrections=False)
    result = amendments.made_in(result)
    with terminal.progress_bar() as progress:
        outputs.save(result, arguments, progress)
    outputs.conclude(result, arguments)
