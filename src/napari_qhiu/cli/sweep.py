"""`qhiu sweep`: unmix with each of several counts, and suggest one."""

import json
import math
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from pathlib import Path

from .. import core, io
from ..core.findings.counting import Sweep, parse_counts
from ..core.progress import Reporter
from ..io.atomic import while_writing
from ..io.results import check_destination
from ..io.results.layout import SWEEP, SWEPT
from ..io.tables import csv_bytes
from ..report import Report, tables
from . import findings, inputs, outputs, patterns, settings, terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "qhiu sweep FILE... -n 1-18 -o DIR [options]"
    parser.add_argument(
        "-n",
        "--counts",
        default="1-12",
        metavar="LO-HI",
        help="The counts of components to try. Default: 1-12.",
    )
    outputs.add_output(parser)
    settings.add_settings(parser, without=["n_components"])
    inputs.add_known(parser)
    inputs.add_samples(parser)
    outputs.add_computing(parser)


def run(arguments: Namespace) -> None:
    counts = parse_counts(arguments.counts)
    chosen = settings.read_settings(arguments, n_components=counts[-1])
    check_destination(arguments.output, overwrite=arguments.overwrite)
    known = inputs.read_spectra(arguments.known, arguments.laser)
    with (
        core.computing(arguments.threads, arguments.scheduler),
        terminal.progress_bar() as progress,
        _scratch_beside(arguments.output) as scratch,
    ):
        bar = Reporter(progress)
        cubes = inputs.read_samples(arguments, bar.part(0, 0.05))
        chosen = settings.with_range(chosen, cubes, arguments)
        chosen, cubes = patterns.checked(chosen, cubes, arguments, bar.part(0.05, 0.05))
        sweep = core.sweep(
            cubes, counts, chosen, known,
            on_result=lambda one: io.save_result(one, Path(scratch, _folder(len(one.names)))),
            progress=bar.part(0.05, 0.9),
        )  # fmt: skip
        result = io.load_result(Path(scratch, _folder(sweep.suggested)))
        extras = Report(result, sweep=sweep).files(
            page=not arguments.no_report, figures=arguments.figures, progress=bar.part(0.9, 0.97)
        )
        extras[SWEEP] = json.dumps(_summary(sweep, Path(scratch)), indent=2, allow_nan=False)
        extras |= {name: csv_bytes(*table) for name, table in tables.sweep_files(sweep).items()}
        files = _Files(extras, Path(scratch))
        io.save_result(
            result, arguments.output, overwrite=arguments.overwrite, extras=files, progress=bar.part(0.97, 1)
        )
    findings.show(tables.sweep_table(sweep))
    terminal.say(sweep.reason)
    terminal.say(
        f"The result with that count is in {arguments.output.absolute()}, "
        "and the others in its folder counts."
    )
    if not arguments.no_report:
        terminal.say("Its report.html shows how the components appear, split and mix.")


def _folder(count: int) -> str:
    return f"{SWEPT}/{count:02}"


def _scratch_beside(output: Path) -> tempfile.TemporaryDirectory[str]:
    """The system's temporary folder may be too small for a result a count."""
    with while_writing(output):
        parent = next(parent for parent in output.expanduser().resolve().parents if parent.exists())
        return tempfile.TemporaryDirectory(prefix=".qhiu-sweep-", dir=parent)


class _Files(Mapping[str, str | bytes]):
    """Some files in memory, and those of a folder, which are read one at a time."""

    def __init__(self, ready: Mapping[str, str | bytes], folder: Path) -> None:
        stored = {
            path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*")) if path.is_file()
        }
        self.entries: dict[str, str | bytes | Path] = {**ready, **stored}

    def __getitem__(self, name: str) -> str | bytes:
        entry = self.entries[name]
        return entry.read_bytes() if isinstance(entry, Path) else entry

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)


def _summary(sweep: Sweep, saved: Path) -> dict[str, object]:
    links = tables.links_table(sweep)
    steps = [
        {
            "count": step.count,
            "relative_error": step.error,
            "structure": step.structure,
            "stability": None if math.isnan(step.stability) else step.stability,
            "origins": [node.origin for node in sweep.nodes if node.count == step.count],
            "absent": step.absent,
            "result": _folder(step.count) if (saved / _folder(step.count)).is_dir() else None,
        }
        for step in sweep.steps
    ]
    return {
        "format_version": 1,
        "suggested": sweep.suggested,
        "reason": sweep.reason,
        "counts": sweep.counts,
        "steps": steps,
        "links": [
            dict(zip((name.replace(" ", "_") for name in links.header), row, strict=True))
            for row in links.rows
        ],
        "warnings": sweep.warnings,
    }
