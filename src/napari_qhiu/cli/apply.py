"""`qhiu apply`: a finished result's spectra on new samples."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import core, io
from ..core.progress import Reporter
from ..io.results import check_destination
from ..io.results.layout import result_folder
from . import amending, inputs, outputs, terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "qhiu apply RESULT FILE... -o DIR [options]"
    parser.add_argument("result", type=Path, metavar="RESULT", help="The folder of the result to apply.")
    parser.add_argument(
        "--join",
        action="store_true",
        help="Save the earlier samples with the new ones. With --overwrite, DIR may then be RESULT itself.",
    )
    outputs.add_output(parser)
    amending.add_options(parser)
    inputs.add_samples(parser)
    outputs.add_computing(parser)


def run(arguments: Namespace) -> None:
    earlier = io.load_result(arguments.result)
    if not arguments.join and arguments.output.resolve() == result_folder(arguments.result).resolve():
        raise core.QhiuError(
            f"{arguments.output} is the result being applied, which would be lost. Name a new folder, "
            "or add the new samples to it (--join)."
        )
    check_destination(arguments.output, overwrite=arguments.overwrite)
    with core.computing(arguments.threads, arguments.scheduler), terminal.progress_bar() as progress:
        bar = Reporter(progress)
        cubes = inputs.read_samples(arguments, bar.part(0, 0.1))
        shapes = amending.shapes_of(earlier) if arguments.join else {}
        shapes |= {cube.name: cube.shape[:2] for cube in cubes}
        amendments = amending.Amendments.read(arguments, earlier.names, shapes)
        result = amendments.made_in(
            core.apply(earlier, cubes, join=arguments.join, progress=bar.part(0.1, 0.9))
        )
        outputs.save(result, arguments, bar.part(0.9, 1))
    outputs.conclude(result, arguments)
