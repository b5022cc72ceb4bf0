"""Photothermal's .ptir, which is HDF5: infrared and Raman measurements of PTIR Studio 4 and 5."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.arrays import Array, Sliceable
from ...core.cube import Cube
from ...core.words import listed
from . import limits
from .arrays import calibrated, split_planes
from .attributes import as_text
from .geometry import as_row, placed
from .notes import noted
from .source import NotSpectra, Source
from .stored import CubeView
from .units import as_infrared, micrometres, spectral_unit, with_axis

_INFRARED = "absorbance (photothermal signal)"
_SPECTRAL = ("Spectrum", "Hyperspectra", "OPTIRImageStack", "PTSRSImageStack")


def is_in(root: Any) -> bool:
    is_fifth = "MEASUREMENTS" in root and "BACKGROUNDS" in root
    is_fourth = "Measurement_000/Channel_000/Raw_Data" in root
    return is_fifth or is_fourth or str(_entry(root, "SoftwareVersion")).startswith("PTIR Studio")


def cubes_of(source: Source, root: Any, stored: Callable[[Any], Sliceable]) -> list[Cube]:
    """`stored` keeps an array of the container on disk."""
    if "MEASUREMENTS" in root:
        groups, read = list(root["MEASUREMENTS"].values()), _fifth
    else:
        groups, read = [root[key] for key in root if key.startswith("Measurement_")], _fourth
    limits.check_cube_count(len(groups), source)
    found = [read(source, group, stored) for group in groups]
    cubes = [cube for each in found for cube in each]
    if not cubes:
        raise NotSpectra(f"{source}: this PTIR Studio file holds no spectra. Is it the right file?")
    if left := [
        _entry(group, "Label", group.name) for group, each in zip(groups, found, strict=True) if not each
    ]:
        cubes[0] = noted(cubes[0], f"these are no measured spectra, and were left out: {listed(left)}.")
    return cubes


def _entry(node: Any, key: str, default: Any = None) -> Any:
    """Numbers are stored as lists of one."""
    values = np.ravel(node.attrs.get(key, []))
    if values.size != 1:
        return default
    return float(values[0]) if values.dtype.kind in "iufb" else as_text(values[0])


def _numbers(dataset: Any, stored: Callable[[Any], Sliceable]) -> Array:
    limits.check_loaded(dataset.shape, 8, dataset.name)
    return np.array(stored(dataset)[...], float)


def _fourth(source: Source, group: Any, stored: Callable[[Any], Sliceable]) -> list[Cube]:
    cubes = []
    for channel in (group[key] for key in group if key.startswith("Channel_")):
        if "Raw_Data" not in channel or _entry(group, "IsBackground"):
            continue
        spectra = CubeView(stored(channel["Raw_Data"]), (None, 0, 1))
        row = as_row(spectra, source.name(f"{_entry(group, 'Label', '')} {_entry(channel, 'Label', '')}"))
        if not _entry(group, "IsRaman"):
            is_amplitude = _entry(channel, "DataSignal", "/R").endswith("/R")
            row = as_infrared(row, _INFRARED if is_amplitude else f"signal '{_entry(channel, 'Label')}'")
        row, axis = _axis_of_fourth(row, group, stored)
        x = y = None
        if "Position_Values" in group and row.shape[1] > 1:
            factor = micrometres(_entry(group, "RangeXUnits", "um")) or 1
            x, y = _numbers(group["Position_Values"], stored).reshape(row.shape[1], -1).T[:2] * factor
        laser = 1e9 * _entry(group, "ExcitationWavelength", 0)
        unit = spectral_unit(_entry(group, "RangeWavenumberUnits", "cm-1"))
        cubes += [with_axis(cube, axis, unit, laser) for cube in placed(row, y, x)]
    return cubes


def _axis_of_fourth(row: Cube, group: Any, stored: Callable[[Any], Sliceable]) -> tuple[Cube, Array | None]:
    """The file gives the axis twice. In a Raman map of paracetamol only the range spaces the bands truly."""
    table = (
        _numbers(group["Spectroscopic_Values"], stored).ravel() if "Spectroscopic_Values" in group else None
    )
    first, last, count = (_entry(group, f"RangeWavenumber{part}") for part in ("Start", "End", "Points"))
    if first is None or last is None or count != row.shape[2]:
        return row, table
    axis = np.linspace(first, last, row.shape[2])
    if table is None or np.allclose(table, axis, rtol=0, atol=0.1):
        return row, axis
    if not _entry(group, "IsRaman"):
        return row, table
    shift = _entry(group, "CenterShift")
    message = (
        f"the file gives two axes. Its range, {first:.0f} to {last:.0f} cm-1, was used, not its table, "
        f"{table[0]:.0f} to {table[-1]:.0f}."
        + (f" It also records a centre shift of {shift:.1f}." if shift else "")
        + " Check the place of a band that you know."
    )
    return noted(row, message), axis


def _fifth(source: Source, group: Any, stored: Callable[[Any], Sliceable]) -> list[Cube]:
    kind = _entry(group, "TYPE", "")
    if not kind.endswith(_SPECTRAL) or not kind.startswith(("OPTIR", "Raman", "PTSRS")):
        return []
    data = stored(group["DATA"])
    axes = (None, None, 0) if len(data.shape) == 1 else (1, 2, 0)
    (cube,) = split_planes(data, axes, source.name(_entry(group, "Label", kind)))
    height, width = _entry(group, "ImageHeight"), _entry(group, "ImageWidth")
    if height and width:
        cube = calibrated(cube, height / cube.shape[0], width / cube.shape[1])
    first, step = _entry(group, "XStart"), _entry(group, "XIncrement")
    axis = None if first is None or step is None else first + step * np.arange(cube.shape[2])
    if kind.endswith("Stack"):
        axis = _numbers(group["Wavenumber"], stored) if "Wavenumber" in group else axis
    cube = as_infrared(cube, _INFRARED if kind.startswith("OPTIR") else None)
    return [with_axis(cube, axis, spectral_unit(_entry(group, "XUnits", "cm-1")) or "other")]
