"""`qhiu colocalise`: which components lie in the same places."""

from argparse import ArgumentParser, Namespace

from .. import core
from ..core.findings.groups import COLOCALISATION_DEFINITION
from ..report import tables
from . import findings, terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "qhiu colocalise RESULT [--pair A B] [-o DIR] [options]"
    findings.add_result(parser)
    findings.add_pair(parser)
    parser.add_argument("--within", metavar="GROUP", help="Use only the samples of this group.")
    findings.add_all_pixels(parser)
    findings.add_sheet(parser)
    findings.add_tables(parser)


def run(arguments: Namespace) -> None:
    result = findings.read_grouped(arguments)
    found = core.colocalise(result, group=arguments.within, tissue=not arguments.all_pixels)
    pair = findings.read_pair(result, arguments.pair) if arguments.pair else found.strongest_pair()
    density = core.pair_density(result, *pair, group=arguments.within, tissue=not arguments.all_pixels)
    findings.save_tables(tables.colocalisation_files(found, density), arguments)
    numbers = [str(index + 1) for index in range(len(result.names))]
    rows = [
        [f"{number} {name}", *map(tables.correlation, row)]
        for number, name, row in zip(numbers, result.names, found.matrix, strict=True)
    ]
    terminal.table([f"Of {found.scope}", *numbers], rows)
    terminal.say()
    terminal.say(tables.pair_summary(found, pair))
    terminal.say(COLOCALISATION_DEFINITION)
    findings.say_saved(arguments)
