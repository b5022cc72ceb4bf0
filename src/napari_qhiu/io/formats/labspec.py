"""Horiba LabSpec XML, and the scan axes that it shares with the binary files. Text exports are tables."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.cube import Cube
from ...core.errors import QhiuError
from . import limits
from .geometry import as_row, placed
from .notes import noted
from .source import NotSpectra, Source
from .text import decoding, header
from .units import micrometres, spectral_unit, with_axis

DESCRIPTION = "LabSpec file"
# The keys of LabSpec 6's tree, in XML and in binary files.
AXES, TYPE, UNIT, VALUES, NAME, VALUE = 0x7B697861, 0x6D707974, 0x7C696E75, 0x7D6CD4DB, 0x6D6D616E, 0x7D6C61DB
_AXES, _TYPE, _UNIT, _VALUES, _NAME, _VALUE = (
    f"*[@ID='0x{key:X}']" for key in (AXES, TYPE, UNIT, VALUES, NAME, VALUE)
)


class ScanAxis(NamedTuple):
    """What was varied, such as Spectr, X or Time, and the values that it took."""

    kind: str
    unit: str
    values: Array


def recognises(source: Source) -> bool:
    return "<LSX_Data" in decoding.opening(source, 1024)


def read(source: Source) -> list[Cube]:
    from xml.etree import ElementTree

    text = decoding.whole(source)
    if "<!DOCTYPE" in text:
        raise ValueError("LabSpec writes no document type, and one can make a file expand without limit")
    root = ElementTree.fromstring(text)
    spectra = np.array([_numbers(row.text) for row in root.iter("LSX_Row")], ndmin=2)
    axes = [
        ScanAxis(axis.findtext(_TYPE, ""), axis.findtext(_UNIT, ""), _numbers(axis.findtext(_VALUES)))
        for axis in root.findall(f".//{_AXES}/*")
        if axis.find(_VALUES) is not None
    ]
    if not axes:
        raise ValueError("it has no axes")
    named = (each for each in root.iter() if each.find(_NAME) is not None)
    entries = {each.findtext(_NAME, ""): each.findtext(_VALUE, "") for each in named}
    row = as_row(spectra, source.name(), shape_known=True)
    return scanned(row, axes[0], [[axis] for axis in axes[1:]], entries)


def _numbers(text: str | None) -> Array:
    return np.array((text or "").replace(",", ".").split(), float)


def scanned(
    row: Cube, bands: ScanAxis, levels: Sequence[Sequence[ScanAxis]], entries: dict[str, str]
) -> list[Cube]:
    """Arrange a row of spectra. The first level changes fastest; the axes of one level move together."""
    planned = math.prod(len(level[0].values) for level in levels)
    limits.check_shape(planned, row.shape[2], row.name)
    if levels and planned != row.shape[1]:
        raise ValueError(f"its axes need {planned} spectra, and there are {row.shape[1]}")
    coordinates, stride = {}, 1
    for level in levels:
        for kind, unit, values in level:
            letter, factor = kind[:1].lower(), micrometres(unit)
            if letter in ("x", "y", "z") and factor is not None:
                coordinates[letter] = values[np.arange(planned) // stride % len(values)] * factor
        stride *= len(level[0].values)
    cubes = placed(noted(row, header=entries), *map(coordinates.get, "yxz"))
    return [with_axis(cube, bands.values, spectral_unit(bands.unit), header.laser(entries)) for cube in cubes]


def unknown_layout(source: Source, reason: str) -> QhiuError:
    return source.error(
        f"this LabSpec file is damaged, or its layout is not known ({reason}). "
        "In LabSpec, export it with Save As to text (.txt), and open that."
    )


def no_spectra(source: Source, kind: str) -> NotSpectra:
    return NotSpectra(f"{source}: this LabSpec file holds '{kind}', not spectra. Open the map's own file.")
