"""A file that holds the wavenumbers of another."""

from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.cube import checked_axis
from .formats import npy
from .formats.source import Source, explained
from .formats.text import decoding
from .formats.text.columns import role
from .formats.text.table import TextTable
from .formats.units import counts_bands, spectral_unit


def read_axis(path: Path) -> Array:
    """The values, in their stored order, of a text row or column, an .npy array or a table's axis column."""
    source = Source(path)
    with explained(source):
        if source.head.startswith(npy.MAGIC):
            values = np.load(path, mmap_mode="r", allow_pickle=False).squeeze()
        elif decoding.opening(source):
            values = _from_text(source)
        else:
            raise source.error("wavenumbers must be a text or .npy file with one number a band.")
        return checked_axis(values, values.size, str(source))


def _from_text(source: Source) -> Array:
    table = TextTable(source)
    if table.dialect.delimiter == "," and table.sample.shape[1] == 2 and _has_decimal_commas(table):
        table = TextTable(source, one_column=True)
    rows = table.read()
    numeric = [i for i in range(rows.shape[1]) if i not in table.labels]
    if len(rows) == 1:
        return rows[0, numeric]
    titles = table.headers[0] if table.headers else [""] * rows.shape[1]
    candidates = [i for i in numeric if not counts_bands(rows[:, i])] or numeric
    column = max(candidates, key=lambda i: (spectral_unit(titles[i]) == "cm-1", role(titles[i]) == "axis"))
    if spectral_unit(titles[column]) in ("nm", "um", "eV", "meV"):
        raise source.error(f"its axis is '{titles[column]}', but wavenumbers must be Raman shift in cm-1.")
    return rows[:, column]


def _has_decimal_commas(table: TextTable) -> bool:
    """'600,5' is one number, unless a header, a decimal point or a column of band numbers says otherwise."""
    text = decoding.opening(table.source).split("\n", len(table.preamble))[-1]
    if table.headers or "." in text or ", " in text:
        return False
    return not counts_bands(table.sample[:, 0])
