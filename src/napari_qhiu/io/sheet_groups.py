"""A sample sheet as the groups and subjects of a result's samples."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike

from ..core.errors import QhiuError
from ..core.result import Sample
from ..core.words import listed
from .folders import refuse
from .sheet_cells import Spellings, ends_in, key_of, path_key, read_cells


@dataclass(frozen=True)
class SampleSheet:
    """The group and subject of each sample that the sheet names, and what was assumed or left out."""

    groups: dict[str, str | None]
    warnings: list[str]
    subjects: dict[str, str] = field(default_factory=dict)


def read_sample_sheet(path: str | PathLike[str], samples: Sequence[Sample]) -> SampleSheet:
    """Read the groups of a result's samples from a table.

    Parameters
    ----------
    path : str or Path
        A CSV, tab-separated or .xlsx table with the columns sample (or file) and group, and perhaps
        subject. Others are ignored.
        A row names a sample by its name, or by the name of its file.
    samples : list of Sample
        A result's `samples`.

    Returns
    -------
    SampleSheet
        With `groups`, for `core.assign_groups`, `subjects` and `warnings`.

    Raises
    ------
    QhiuError
        If the table cannot be read, names none of the samples, or has a row that is ambiguous or
        contradicts another.
    """
    sheet = read_cells(path, ("group",))
    source, faults = sheet.source, sheet.faults
    groups: dict[str, str | None] = {}
    subjects: dict[str, str | None] = {}
    spellings, strangers = Spellings(source), []
    for line, cells in sheet.rows.items():
        names = [name for column in ("sample", "file") if (name := cells.get(column))]
        if not names:
            continue
        labels = spellings.labels(cells)
        try:
            named = next(filter(None, (samples_named(name, samples) for name in names)), [])
        except QhiuError as error:
            faults.append(f"{source}: row {line}: {error}")
            continue
        strangers += names[:1] * (not named)
        for sample in named:
            for told, new in ((groups, labels.get("group")), (subjects, labels.get("subject"))):
                if told.setdefault(sample.name, new) != new:
                    faults.append(
                        f"{source}: row {line}: {names[0]!r} is in both {told[sample.name]!r} and {new!r}. "
                        "Keep one of its rows."
                    )
    refuse(faults)
    if not groups:
        known = listed(sample.name for sample in samples)
        raise source.error(f"no row names a sample of this result. The samples are: {known}.")
    warnings = spellings.notes
    if strangers:
        warnings.append(f"{source}: not among the samples, and ignored: {listed(map(repr, strangers))}.")
    if missing := [sample.name for sample in samples if not groups.get(sample.name)]:
        warnings.append(f"{source} gives no group for {listed(missing)}.")
    return SampleSheet(groups, list(dict.fromkeys(warnings)), {k: v for k, v in subjects.items() if v})


def samples_named(name: str, samples: Sequence[Sample]) -> list[Sample]:
    """Return the samples meant, by the strictest reading that finds any. A file may hold several."""
    key, tail = key_of(name), path_key(name)
    named = (
        [one for one in samples if one.name == name]
        or [one for one in samples if key_of(one.name) == key]
        or [one for one in samples if one.source and ends_in(one.source, tail)]
        or [one for one in samples if one.source and ends_in(one.source, tail[tail.rindex("/") :])]
        # A spreadsheet turns 007 into 7.
        or [one for one in samples if key.isdecimal() and one.name.lstrip("0") == key.lstrip("0")]
    )
    if len(named) > 1 and len({sample.source for sample in named} - {None}) != 1:
        rivals = listed(sample.name for sample in named)
        raise QhiuError(f"{name!r} could be any of {rivals}. Use the sample's exact name.")
    return named
