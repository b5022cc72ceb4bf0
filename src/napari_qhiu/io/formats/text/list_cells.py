"""CSV with one spectrum a row and a whole list in a cell, as in the RamanBioLib database."""

import csv
import io
import itertools
import re

import numpy as np

from ....core.arrays import Array
from ....core.cube import Cube
from .. import limits
from ..geometry import as_row
from ..notes import noted
from ..source import Source
from ..units import spectral_unit, with_axis
from . import decoding
from .columns import role

DESCRIPTION = "table of spectra"


def recognises(source: Source) -> bool:
    return _header(decoding.opening(source)) is not None


def _header(text: str) -> str | None:
    """The line that names the columns, if a list follows it."""
    first_list = re.search(r'[,;\t] *"?\[\s*-?\d', text)
    for line in text[: first_list.start()].split("\n") if first_list else ():
        if {"axis", "intensity"} <= {role(title.strip('" ')) for title in re.split("[,;\t]", line[:1000])}:
            return line
    return None


def read(source: Source) -> list[Cube]:
    text = decoding.whole(source)
    line = _header(text) or ""
    cells = csv.reader(
        io.StringIO(text[text.index(line) :]), delimiter=max(",;\t", key=line.count), strict=True
    )
    titles, *rows = (row for row in cells if len(row) > 1 and "".join(row).strip())
    roles = [role(title) for title in titles]
    axis, intensity = roles.index("axis"), roles.index("intensity")
    labels = [i for i, each in enumerate(roles) if each == "sample"]
    label = min(labels, key=lambda i: titles[i].strip().lower() == "id", default=None)
    runs = [list(run) for _, run in itertools.groupby(rows, key=lambda row: row[axis])]
    limits.check_cube_count(len(runs), source)
    cubes = []
    for run in runs:
        names = ["" if label is None else row[label].strip() for row in run]
        spectra = np.array([_list(row[intensity]) for row in run])
        cube = noted(
            as_row(spectra, source.name(names[0] if len(runs) > 1 else ""), shape_known=True),
            spectrum_names=names,
        )
        cubes.append(with_axis(cube, _list(run[0][axis]), spectral_unit(titles[axis])))
    return cubes


def _list(cell: str) -> Array:
    cell = cell.strip()
    if not (cell.startswith("[") and cell.endswith("]")):
        raise ValueError(f"'{cell[:20]}' is no list of numbers in brackets")
    return np.array(cell[1:-1].replace(",", " ").split(), float)
