"""`qhiu run`: the whole method, from files to a result folder."""

from argparse import ArgumentParser, Namespace

from .. import core
from ..core.progress import Reporter
from ..io.results import check_destination
from . import inputs, outputs, pairs, settings, terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "qhiu run FILE... -n N -o DIR [options]"
    outputs.add_output(parser)
    settings.add_settings(parser)
    inputs.add_known(parser, initial=True)
    inputs.add_samples(parser)
    outputs.add_computing(parser)


def run(arguments: Namespace) -> None:
    chosen = settings.read_settings(arguments)
    check_destination(arguments.output, overwrite=arguments.overwrite)
    known = inputs.read_spectra(arguments.known, arguments.laser)
    initial = inputs.read_spectra(arguments.initial, arguments.laser)
    with core.computing(arguments.threads, arguments.scheduler), terminal.progress_bar() as progress:
        bar = Reporter(progress)
        cubes = inputs.read_samples(arguments, bar.part(0, 0.1))
        chosen = settings.with_range(chosen, cubes, arguments)
        chosen, cubes = pairs.checked(chosen, cubes, arguments, bar.part(0.1, 0.1))
        result = core.qhiu(cubes, chosen, known, initial=initial, progress=bar.part(0.1, 0.9))
        outputs.save(result, arguments, bar.part(0.9, 1))
    outputs.conclude(result, arguments)
