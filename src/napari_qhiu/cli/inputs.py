"""The options that name what to read, and the reading."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .. import io
from ..core import Cube, QhiuError, Spectrum
from ..core.digest import summed_up
from ..core.progress import Progress
from ..core.result import Sample
from ..core.words import counted
from ..io import study
from ..io.folders import is_plain_folder, refuse
from ..io.formats.units import AXIS_UNITS
from ..io.grids import ORDERS
from ..io.masks import read_mask
from ..io.sheet_cells import COLUMNS, RARE_COLUMNS
from ..io.sheet_rows import from_options


def add_files(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="Raman maps, or folders of them.")
    parser.add_argument(
        "--samples",
        type=Path,
        metavar="SHEET",
        help=f"A table with a row a map and any of the columns {', '.join(COLUMNS + RARE_COLUMNS)}.",
    )
    parser.add_argument(
        "--recursive", action="store_true", help="Read subfolders even where a folder has maps of its own."
    )
    group = parser.add_argument_group("what a file lacks")
    group.add_argument("--wavenumbers", metavar="AXIS", help="The axis in cm-1: a file, or START:STOP.")
    group.add_argument(
        "--shape", nargs=2, type=int, metavar=("ROWS", "COLUMNS"), help="Of a list of spectra, row by row."
    )
    group.add_argument("--laser", type=float, metavar="NM", help="The laser line, for an axis in nm.")
    group.add_argument(
        "--spectral-axis", metavar="AXIS", help="The axis of a stack that is the bands: 0, 1, ... or t, z, c."
    )
    group.add_argument("--order", choices=ORDERS, help="How the spectra fill the shape.")
    group.add_argument("--swap-xy", action="store_true", default=None, help="Exchange x and y.")
    group.add_argument(
        "--axis-unit", choices=AXIS_UNITS, help="The unit of the axis, whatever the file says."
    )
    parser.set_defaults(misuse=parser.error)


def read_files(arguments: Namespace, progress: Progress | None = None) -> list[Cube]:
    if not arguments.files and arguments.samples is None:
        arguments.misuse("the following arguments are required: FILE, or --samples")
    if path := next(filter(io.is_result, arguments.files), None):
        raise QhiuError(f"{path} is a saved result, not a Raman map. Give the instrument's files.")
    options = ("wavenumbers", "laser", "shape", "spectral_axis", "order", "swap_xy", "axis_unit")
    defaults = from_options(**{key: getattr(arguments, key) for key in options})
    return study.open_study(
        arguments.files,
        arguments.samples,
        defaults=defaults,
        recursive=arguments.recursive,
        progress=progress,
    )


def add_samples(parser: ArgumentParser) -> None:
    """Files to analyse: `add_files`, with their masks and groups."""
    add_files(parser)
    group = parser.add_argument_group("samples")
    group.add_argument(
        "--mask",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="An image that is not 0 at the pixels to analyse. Once for all samples, or once for each.",
    )
    group.add_argument(
        "--groups", type=Path, metavar="SHEET", help="A table with the columns sample and group."
    )


def read_samples(arguments: Namespace, progress: Progress | None = None) -> list[Cube]:
    cubes = read_files(arguments, progress)
    refuse(_axis_faults(cubes))
    cubes = _masked(cubes, arguments.mask)
    if arguments.groups is not None:
        cubes = _grouped(cubes, arguments.groups)
    cubes = study.without_duplicates(cubes)
    untold = arguments.groups is None and arguments.samples is None
    return study.grouped_by_folder(cubes) if untold and all(map(is_plain_folder, arguments.files)) else cubes


def add_known(parser: ArgumentParser, *, initial: bool = False) -> None:
    group = parser.add_argument_group("spectra")
    flags = {"--known": "Spectra to hold fixed, such as paraffin. They count towards -n."}
    if initial:
        flags["--initial"] = "Spectra to start from, which are free to change."
    for flag, text in flags.items():
        group.add_argument(
            flag,
            action="append",
            default=[],
            type=Path,
            metavar="FILE",
            help=f"{text} A saved result gives its spectra. May be repeated.",
        )


def read_spectra(paths: Sequence[Path], laser: float | None) -> list[Spectrum] | None:
    """Return the spectra of `--known` or `--initial`."""
    spectra = []
    for path in paths:
        if io.is_result(path):
            result = io.load_result(path)
            pairs = zip(result.spectra, result.names, strict=True)
            spectra += [Spectrum(row, result.wavenumbers, name, source=path) for row, name in pairs]
        else:
            spectra += io.read_spectra(path, laser=laser)
    return spectra or None


def _masked(cubes: list[Cube], paths: list[Path]) -> list[Cube]:
    if not paths:
        return cubes
    if len(paths) not in (1, len(cubes)):
        raise QhiuError(
            f"There are {len(paths)} masks for {counted(len(cubes), 'sample')}. "
            "Give --mask once for all samples, or once for each in their order."
        )
    masked = []
    for cube, path in zip(cubes, paths * (len(cubes) // len(paths)), strict=True):
        mask = read_mask(path)
        try:
            chosen = replace(cube, mask=mask)
        except QhiuError as error:
            raise QhiuError(f"{path}: {error}") from error
        note = f"{cube.name}: the mask {path.name} leaves out {counted(int((~mask).sum()), 'pixel')}."
        both = mask if cube.mask is None else mask & cube.mask
        masked.append(replace(chosen, mask=both, warnings=(*cube.warnings, note)))
    return masked


def _grouped(cubes: list[Cube], path: Path) -> list[Cube]:
    sheet = io.read_sample_sheet(path, [Sample(cube.name, source=cube.source) for cube in cubes])
    for index, cube in enumerate(cubes):
        subject = sheet.subjects.get(cube.name, cube.metadata.get("subject"))
        labels = {"group": sheet.groups.get(cube.name), "subject": subject}
        cubes[index] = replace(cube, metadata={**cube.metadata, **labels})
    return study.warned(cubes, *sheet.warnings)


def _axis_faults(cubes: list[Cube]) -> list[str]:
    faults = []
    for cube in cubes:
        try:
            _ = cube.axis
        except QhiuError as error:
            faults.append(str(error))
    return [digest.line for digest in summed_up(faults)]
