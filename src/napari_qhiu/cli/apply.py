"""`qhiu apply`: a finished result's spectra on new samples."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import core, io
from ..core.progress import Reporter
from ..io.results import check_destination
from ..io.results.layout import result_folder
from . import inputs, outputs, terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "qhiu apply RESULT FILE... -o DIR [options]"
    parser.add_argument("result", type=Path, metavar="RESULT", help="The folder of the result to apply.")
    outputs.add_output(parser)
    inputs.add_samples(parser)
    outputs.add_computing(parser)


def run(arguments: Namespace) -> None:
    earlier = io.load_result(arguments.result)
    if arguments.output.resolve() == result_folder(arguments.result).resolve():
        raise core.QhiuError(
            f"{arguments.output} is the result being applied, which would be lost. Name a new folder."
        )
    check_destination(arguments.output, overwrite=arguments.overwrite)
    with core.computing(arguments.threads, arguments.scheduler), terminal.progress_bar() as progress:
        bar = Reporter(progress)
        cubes = inputs.read_samples(arguments, bar.part(0, 0.1))
        result = core.apply(earlier, cubes, progress=bar.part(0.1, 0.9))
        outputs.save(result, arguments, bar.part(0.9, 1))
    outputs.conclude(result, arguments)
