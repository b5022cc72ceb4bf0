"""Options and output that the commands on a saved result share."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path

from .. import core, io
from ..core import QhiuError, Result
from ..core.errors import announce
from ..core.findings.groups import Colocalisation, Comparison, PairDensity
from ..core.progress import Progress
from ..core.words import listed
from ..io.library import Library
from ..io.masks import read_mask
from ..io.tables import write_csv
from ..report.tables import Table
from . import terminal


def add_result(parser: ArgumentParser, text: str = "The folder of a saved result.") -> None:
    parser.add_argument("result", type=Path, metavar="RESULT", help=text)


def add_library(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("library")
    group.add_argument(
        "--library",
        action="append",
        default=[],
        type=Path,
        metavar="PATH",
        help="A file or folder of reference spectra, or RamanBioLib's CSV. May be repeated.",
    )
    group.add_argument(
        "--ramanbiolib",
        action="store_true",
        help="Use RamanBioLib: 141 biomolecules, downloaded once (7 MB; ODbL).",
    )
    group.add_argument("--laser", type=float, metavar="NM", help="The laser line, for references in nm.")
    group.add_argument(
        "--top", type=int, default=10, metavar="N", help="Matches for each component. Default: 10."
    )
    group.add_argument(
        "--max-parts", type=int, default=3, metavar="N", help="References in a mixture. Default: 3."
    )


def read_library(arguments: Namespace, progress: Progress) -> Library | None:
    paths = arguments.library + (
        [io.download_ramanbiolib(progress=progress)] if arguments.ramanbiolib else []
    )
    if not paths:
        return None
    library = io.read_library(paths, laser=arguments.laser, progress=progress)
    announce(library.warnings)
    return library


def add_groups(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--groups",
        type=Path,
        metavar="SHEET",
        help="A table with the columns sample, group and perhaps subject. Default: as saved in the result.",
    )


def read_grouped(arguments: Namespace) -> Result:
    result = io.load_result(arguments.result)
    if arguments.groups is None:
        return result
    sheet = io.read_sample_sheet(arguments.groups, result.samples)
    announce(sheet.warnings)
    subjects = {sample.name: sample.subject for sample in result.samples} | sheet.subjects
    return core.assign_groups(result, sheet.groups, subjects)


def add_comparison(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("comparison")
    group.add_argument("--control", metavar="GROUP", help="The group that the others are divided by.")
    group.add_argument(
        "--region",
        nargs=3,
        action="append",
        default=[],
        metavar=("NAME", "SAMPLE", "MASK"),
        help="An image that is not 0 where a region lies in a sample. Repeat it for each sample.",
    )
    group.add_argument(
        "--between",
        nargs=2,
        action="append",
        default=[],
        metavar=("A", "B"),
        help="Also compare the region A with the region B. May be repeated.",
    )
    group.add_argument(
        "--paired",
        action=BooleanOptionalAction,
        help="Compare each subject with itself across groups. Default: if the groups share any subject.",
    )
    amounts = group.add_mutually_exclusive_group()
    amounts.add_argument(
        "--relative", action="store_true", help="Compare each component's share of the total."
    )
    amounts.add_argument(
        "--relative-to", metavar="COMPONENT", help="Divide by this component, by number from 1 or by name."
    )
    add_all_pixels(parser)
    group.add_argument(
        "--level", type=float, default=0.95, metavar="X", help="Of the intervals. Default: 0.95."
    )


def compare(result: Result, arguments: Namespace) -> Comparison:
    names = [sample.name for sample in result.samples]
    regions: dict[str, list] = {}
    for region, sample, path in arguments.region:
        if sample not in names:
            raise QhiuError(f"--region: there is no sample {sample!r}. The samples are: {listed(names, 30)}.")
        masks = regions.setdefault(region, [None] * len(names))
        if masks[names.index(sample)] is not None:
            raise QhiuError(f"--region: {region!r} is given twice for {sample}. Join the two masks into one.")
        masks[names.index(sample)] = read_mask(Path(path))
    reference = arguments.relative_to
    return core.compare_groups(
        result,
        regions=regions,
        between=[(first, second) for first, second in arguments.between],
        control=arguments.control,
        paired=arguments.paired,
        relative=arguments.relative,
        relative_to=None if reference is None else component(reference, result.names, "--relative-to"),
        tissue=not arguments.all_pixels,
        level=arguments.level,
    )


def add_pair(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--pair",
        nargs=2,
        metavar=("A", "B"),
        help="Two components for the density, by name or number from 1. Default: the most co-localised.",
    )


def component(word: str, names: Sequence[str], option: str) -> int:
    """Return the component of a name, or of a number from 1."""
    known = {f"{before}{index + 1}": index for index in range(len(names)) for before in ("", "Component ")}
    known |= {name: index for index, name in enumerate(names)}
    if word not in known:
        raise QhiuError(
            f"{option}: there is no component {word!r}. Give a number from 1 to {len(names)}, or one of: "
            f"{listed(names, 30)}."
        )
    return known[word]


def colocalise(
    result: Result, arguments: Namespace, group: str | None = None
) -> tuple[Colocalisation, PairDensity]:
    tissue = not arguments.all_pixels
    found = core.colocalise(result, group=group, tissue=tissue)
    first, second = [
        component(word, result.names, "--pair") for word in arguments.pair or ()
    ] or found.strongest_pair()
    return found, core.pair_density(result, first, second, group=group, tissue=tissue)


def add_all_pixels(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--all-pixels", action="store_true", help="Use slide and medium too, not only tissue."
    )


def add_tables(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="Save the tables there, as CSV.")
    parser.add_argument("--overwrite", action="store_true", help="Replace tables of the same names.")


def save_tables(tables: Mapping[str, Table], arguments: Namespace) -> None:
    if arguments.output is not None:
        check_free([arguments.output / name for name in tables], arguments)
        for name, table in tables.items():
            write_csv(arguments.output / name, *table)


def check_free(paths: list[Path], arguments: Namespace) -> None:
    if taken := [path for path in paths if path.exists() and not arguments.overwrite]:
        raise QhiuError(f"{taken[0]} exists already. Choose another place, or replace it (--overwrite).")


def show(table: Table) -> None:
    terminal.table(table.header, table.shown())


def say_saved(arguments: Namespace) -> None:
    if arguments.output is not None:
        terminal.say(f"The tables are in {arguments.output.absolute()}")
