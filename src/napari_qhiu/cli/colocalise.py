"""`qhiu colocalise`: which components lie in the same places."""

from argparse import ArgumentParser, Namespace

from ..core.findings.groups import COLOCALISATION_DEFINITION
from ..report import tables
from . import findings, terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "qhiu colocalise RESULT [--pair A B] [-o DIR] [options]"
    findings.add_result(parser)
    findings.add_pair(parser)
    parser.add_argument("--within", metavar="GROUP", help="Use only the samples of this group.")
    findings.add_all_pixels(parser)
    findings.add_groups(parser)
    findings.add_tables(parser)


def run(arguments: Namespace) -> None:
    result = findings.read_grouped(arguments)
    found, density = findings.colocalise(result, arguments, arguments.within)
    findings.save_tables(tables.colocalisation_files(found, density), arguments)
    numbers = [str(index + 1) for index in range(len(result.names))]
    rows = [
        [f"{number} {name}", *map(tables.correlation, row)]
        for number, name, row in zip(numbers, result.names, found.matrix, strict=True)
    ]
    terminal.table([f"Of {found.scope}", *numbers], rows)
    terminal.say()
    terminal.say(tables.pair_summary(found, density.pair))
    terminal.say(COLOCALISATION_DEFINITION)
    findings.say_saved(arguments)
