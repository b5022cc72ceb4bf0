"""`qhiu identify`: match a result's components against a library."""

import json
from argparse import ArgumentParser, Namespace

from .. import core, io
from ..core import QhiuError
from ..core.errors import announce
from ..core.findings.identification import HQI_DEFINITION, Identification, quality
from ..report import tables
from . import findings, terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "qhiu identify RESULT --library PATH [--json] [options]"
    findings.add_result(parser, "The folder of a saved result, or a file of spectra.")
    parser.add_argument("--json", action="store_true", help="Print a JSON list, one entry a component.")
    findings.add_tables(parser)
    findings.add_library(parser)


def run(arguments: Namespace) -> None:
    path = arguments.result
    components = (
        io.load_result(path)
        if io.is_result(path) or path.is_dir()
        else io.read_spectra(path, laser=arguments.laser)
    )
    with terminal.progress_bar() as progress:
        library = findings.read_library(arguments, progress)
        if library is None:
            raise QhiuError(
                "Name the references: --library PATH for your own, or --ramanbiolib to download some."
            )
        found = core.identify(
            components, library.spectra, top=arguments.top, max_parts=arguments.max_parts, progress=progress
        )
    announce(text for one in found for text in one.warnings)
    findings.save_tables(tables.identification_files(found), arguments)
    if arguments.json:
        print(json.dumps([_entry(one, library.credits) for one in found], indent=2))
        return
    for one in found:
        terminal.say(f"{one.component}: {one.verdict}")
        findings.show(tables.ranking_table(one))
        terminal.say()
    for text in (HQI_DEFINITION.replace("cm⁻¹", "cm-1"), *library.credits):
        terminal.say(text)
    findings.say_saved(arguments)


def _entry(one: Identification, credits: list[str]) -> dict[str, object]:
    mixture = one.mixture and {
        "hqi": one.mixture.hqi,
        "quality": quality(one.mixture.hqi),
        "parts": [{"name": part.name, "ratio": part.ratio} for part in one.mixture.parts],
    }
    return {
        "component": one.component,
        "verdict": one.verdict,
        "matches": [
            {"name": m.name, "hqi": m.hqi, "quality": m.quality, "ranges": m.ranges} for m in one.matches
        ],
        "mixture": mixture,
        "warnings": one.warnings,
        "credits": credits,
    }
