"""The options that name what to read, and the reading."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .. import io
from ..core import Cube, QhiuError, Spectrum
from ..core.progress import Progress, Reporter
from ..core.result import Sample
from ..core.words import counted
from ..io.masks import read_mask


def add_files(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="Raman maps, or folders of them.")
    group = parser.add_argument_group("what a file lacks")
    group.add_argument("--wavenumbers", metavar="AXIS", help="The axis in cm-1: a file, or START:STOP.")
    group.add_argument(
        "--shape", nargs=2, type=int, metavar=("ROWS", "COLUMNS"), help="Of a list of spectra, row by row."
    )
    group.add_argument("--laser", type=float, metavar="NM", help="The laser line, for an axis in nm.")


def read_files(arguments: Namespace, progress: Progress | None = None) -> list[Cube]:
    cubes: list[Cube] = []
    given: set[Path] = set()
    companions: set[Path] = set()
    for index, path in enumerate(arguments.files):
        if io.is_result(path):
            raise QhiuError(f"{path} is a saved result, not a Raman map. Give the instrument's files.")
        # *.txt names all three files of a WITec export, and each of them opens the same map.
        if path.resolve() in companions - given:
            continue
        found = io.read(
            path,
            wavenumbers=arguments.wavenumbers,
            shape=arguments.shape,
            laser=arguments.laser,
            progress=Reporter(progress).part(
                index / len(arguments.files), (index + 1) / len(arguments.files)
            ),
        )
        if path.resolve() in given:
            found[0] = noted(found[0], f"{path} was given twice, and counts twice.")
        given.add(path.resolve())
        companions.update(Path(file).resolve() for cube in found for file in cube.metadata.get("files", ()))
        cubes += found
    return cubes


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
    cubes = _masked(_named_by_folder(read_files(arguments, progress)), arguments.mask)
    return cubes if arguments.groups is None else _grouped(cubes, arguments.groups)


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
        masked.append(noted(replace(chosen, mask=both), note))
    return masked


def _named_by_folder(cubes: list[Cube]) -> list[Cube]:
    """Tell control/map.wdf from diseased/map.wdf by what differs, not by a number."""
    named = []
    for cube in cubes:
        folders = [other.source.parent.name for other in cubes if other.name == cube.name and other.source]
        if cube.source and len(set(folders)) == len(folders) > 1:
            name = f"{cube.source.parent.name}/{cube.name}"
            cube = noted(
                replace(cube, name=name), f"Several samples are called {cube.name}; one is now {name}."
            )
        named.append(cube)
    return named


def _grouped(cubes: list[Cube], path: Path) -> list[Cube]:
    sheet = io.read_sample_sheet(path, [Sample(cube.name, source=cube.source) for cube in cubes])
    cubes = [
        replace(cube, metadata={**cube.metadata, "group": sheet.groups.get(cube.name)}) for cube in cubes
    ]
    return [noted(cubes[0], *sheet.warnings), *cubes[1:]]


def noted(cube: Cube, *notes: str) -> Cube:
    return replace(cube, warnings=(*cube.warnings, *notes))
