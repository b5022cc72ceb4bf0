"""`qhiu run`: the whole method, from files to a result folder."""

from argparse import ArgumentParser, Namespace

from .. import core
from ..core import QhiuError
from ..core.progress import Reporter
from ..io.results import check_destination
from ..report.shares import purity_outcome
from . import amending, inputs, outputs, patterns, settings, terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "qhiu run FILE... -n N -o DIR [options]"
    outputs.add_output(parser)
    settings.add_settings(parser)
    parser.add_argument_group("purity").add_argument(
        "--purify",
        nargs="*",
        metavar="COMPONENT",
        help="Take the surrounding compounds' spectra out of these components, by number from 1 or by name. "
        "Without any, out of all that are not known.",
    )
    amending.add_options(parser)
    inputs.add_known(parser, initial=True)
    inputs.add_samples(parser)
    outputs.add_computing(parser)


def run(arguments: Namespace) -> None:
    chosen = settings.read_settings(arguments)
    numbers = [_number(word, chosen.n_components) for word in arguments.purify or ()]
    check_destination(arguments.output, overwrite=arguments.overwrite)
    known = inputs.read_spectra(arguments.known, arguments.laser)
    initial = inputs.read_spectra(arguments.initial, arguments.laser)
    with core.computing(arguments.threads, arguments.scheduler), terminal.progress_bar() as progress:
        bar = Reporter(progress)
        cubes = inputs.read_samples(arguments, bar.part(0, 0.1))
        # Which number a known spectrum gets shows only after the run.
        names = [spectrum.name for spectrum in known or ()]
        names += [f"Component {number + 1}" for number in range(len(names), chosen.n_components)]
        amendments = amending.Amendments.read(arguments, names, {one.name: one.shape[:2] for one in cubes})
        chosen = settings.with_range(chosen, cubes, arguments)
        chosen, cubes = patterns.checked(chosen, cubes, arguments, bar.part(0.1, 0.1))
        result = core.qhiu(cubes, chosen, known, initial=initial, progress=bar.part(0.1, 0.9))
        result, notes = (result, []) if arguments.purify is None else _purified(result, numbers)
        result = amendments.made_in(result)
        outputs.save(result, arguments, bar.part(0.9, 1))
    outputs.conclude(result, arguments, notes)


def _number(word: str, count: int) -> int:
    """Before the run, a component that is not known has no name but "Component 2"."""
    number = word.casefold().removeprefix("component").strip()
    if not (number.isdecimal() and 1 <= int(number) <= count):
        raise QhiuError(
            f"--purify: {word!r} is no component to be found. Give numbers from 1 to {count}, or names such "
            "as 'Component 1', after the files. Known spectra are never purified."
        )
    return int(number)


def _purified(result: core.Result, numbers: list[int]) -> tuple[core.Result, list[str]]:
    """Which number a known spectrum gets shows only now, and is no reason to lose the run."""
    wanted = sorted({number - 1 for number in numbers}) or range(len(result.names))
    asked = [index for index in wanted if not result.known[index]]
    notes = [
        f"{result.names[index]} was given as known, so it keeps its spectrum."
        for index in wanted
        if result.known[index] and (numbers or not asked)
    ]
    pure = core.purify(result, asked)
    return pure, notes + (purity_outcome(result, pure, asked) if asked else [])
