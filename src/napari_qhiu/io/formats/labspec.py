"""Horiba LabSpec XML. Its text exports are tables, and its binary files cannot be read."""

import math
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.cube import Cube
from . import limits
from .geometry import listed, placed
from .source import NotSpectra, Source
from .text import decoding, header
from .units import micrometres, noted, spectral_unit, with_axis

DESCRIPTION = "LabSpec file"
_AXES, _TYPE, _UNIT, _VALUES, _NAME, _VALUE = (
    f"*[@ID='0x{code}']" for code in ("7B697861", "6D707974", "7C696E75", "7D6CD4DB", "6D6D616E", "7D6C61DB")
)


def recognises(source: Source) -> bool:
    return _is_binary(source) or "<LSX_Data" in decoding.opening(source, 1024)


def _is_binary(source: Source) -> bool:
    return source.head.startswith(b"LabSpec6\0") or b"NGSNextGen" in source.head[:32]


def read(source: Source) -> list[Cube]:
    from xml.etree import ElementTree

    if _is_binary(source):
        raise NotSpectra(
            f"{source}: LabSpec's binary formats (.l6m, .l6s, .ngc, .ngs) cannot be read. "
            "In LabSpec, export it with Save As to text (.txt) or XML (.xml), and open that."
        )
    text = decoding.whole(source)
    if "<!DOCTYPE" in text:
        raise ValueError("LabSpec writes no document type, and one can make a file expand without limit")
    root = ElementTree.fromstring(text)
    spectra = np.array([_numbers(row.text) for row in root.iter("LSX_Row")], ndmin=2)
    axes = [axis for axis in root.findall(f".//{_AXES}/*") if axis.find(_VALUES) is not None]
    if not axes:
        raise ValueError("it has no axes")
    named = (each for each in root.iter() if each.find(_NAME) is not None)
    entries = {each.findtext(_NAME, ""): each.findtext(_VALUE, "") for each in named}
    row = noted(listed(spectra, source.name(), shape_known=True), header=entries)
    axis, unit = _numbers(axes[0].findtext(_VALUES)), spectral_unit(axes[0].findtext(_UNIT))
    return [with_axis(cube, axis, unit, header.laser(entries)) for cube in _arranged(row, axes[1:], source)]


def _numbers(text: str | None) -> Array:
    return np.array((text or "").replace(",", ".").split(), float)


def _arranged(row: Cube, axes: list[Any], source: Source) -> list[Cube]:
    """The first axis changes fastest."""
    levels = [_numbers(axis.findtext(_VALUES)) for axis in axes]
    planned = math.prod(len(each) for each in levels)
    limits.check_shape(planned, row.shape[2], source)
    if axes and planned != row.shape[1]:
        raise ValueError(f"its axes need {planned} spectra, and there are {row.shape[1]}")
    coordinates, stride = {}, 1
    for axis, values in zip(axes, levels, strict=True):
        letter, factor = axis.findtext(_TYPE, "")[:1].lower(), micrometres(axis.findtext(_UNIT))
        if letter in ("x", "y", "z") and factor is not None:
            coordinates[letter] = values[np.arange(planned) // stride % len(values)] * factor
        stride *= len(values)
    return placed(row, *map(coordinates.get, "yxz"))
