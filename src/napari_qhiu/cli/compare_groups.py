"""`qhiu compare-groups`: concentrations by sample, group and region, with fold changes."""

from argparse import ArgumentParser, Namespace

from ..report import group_tables
from . import findings, terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "qhiu compare-groups RESULT [--groups SHEET] [-o DIR] [options]"
    findings.add_result(parser)
    findings.add_groups(parser)
    findings.add_tables(parser)
    findings.add_comparison(parser)


def run(arguments: Namespace) -> None:
    comparison = findings.compare(findings.read_grouped(arguments), arguments)
    findings.save_tables(group_tables.comparison_files(comparison), arguments)
    terminal.say(group_tables.heading(comparison))
    findings.show(group_tables.by_sample(comparison))
    for title, table in group_tables.fold_tables(comparison).items():
        terminal.say()
        terminal.say(title)
        findings.show(table)
    terminal.say()
    for note in (*[group_tables.FOLD_LEGEND] * bool(comparison.contrasts), *comparison.notes):
        terminal.say(note)
    findings.say_saved(arguments)
