"""HyperSpy's layout in HDF5 (.hspy) or Zarr (.zspy): each signal is a group of `data` and `axis-N` groups."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array, Sliceable
from ...core.cube import Cube
from ...core.words import listed
from . import limits
from .arrays import split_planes, with_coordinates
from .attributes import as_text
from .notes import noted
from .source import NotSpectra, Source
from .units import as_infrared, counts_bands, micrometres, spectral_unit, with_axis


class _SignalAxis(NamedTuple):
    """`values` is None for an axis that is given as a formula, which is never run."""

    name: str
    unit: str
    navigates: bool
    values: Array | None


def is_in(root: Any) -> bool:
    return bool(_signals(root))


def _signals(root: Any) -> dict[str, Any]:
    group = root.get("Experiments")
    found = {key: group.get(key) for key in sorted(group.keys())} if hasattr(group, "keys") else {}
    return {key: each for key, each in found.items() if hasattr(each, "keys") and "axis-0" in each}


def cubes_of(source: Source, root: Any, stored: Callable[[Any], Sliceable]) -> list[Cube]:
    """`stored` keeps an array of the container on disk."""
    signals, cubes, left = _signals(root), [], []
    for key, signal in signals.items():
        data = stored(signal["data"])
        limits.check_shape(math.prod(data.shape) // max(*data.shape, 1), 1, source)
        axes = [_axis(signal[f"axis-{i}"], length, stored) for i, length in enumerate(data.shape)]
        bands = [i for i, axis in enumerate(axes) if not axis.navigates]
        if len(bands) != 1:
            # A stack of images, one a band.
            bands = [i for i, axis in enumerate(axes) if spectral_unit(axis.unit) == "cm-1"]
        if len(bands) == 1:
            found = _maps(data, axes, bands[0], source.name(key if len(signals) > 1 else ""))
            cubes += [_described(cube, axes[bands[0]], signal) for cube in found]
            limits.check_cube_count(len(cubes), source)
        else:
            left.append(key)
    if not cubes:
        raise NotSpectra(f"{source}: this HyperSpy file has no spectral axis. Save the map as a Signal1D.")
    if left:
        cubes[0] = noted(cubes[0], f"these signals are no spectra, and were left out: {listed(left)}.")
    return cubes


def _axis(group: Any, length: int, stored: Callable[[Any], Sliceable]) -> _SignalAxis:
    entries = group.attrs
    limits.check_shape(length, 1, "an axis")
    values = None
    if "axis" in group:
        if group["axis"].shape != (length,):
            raise ValueError("an axis does not fit the data")
        values = np.asarray(stored(group["axis"])[...], float)
    elif "axis" in entries:
        values = np.asarray(entries["axis"], float).reshape(length)
    elif "expression" not in entries:
        values = float(entries.get("offset", 0)) + float(entries.get("scale", 1)) * np.arange(length)
    name, unit = (as_text(entries.get(key, "")) for key in ("name", "units"))
    unit = "" if unit in ("_None_", "None", "<undefined>") else unit
    return _SignalAxis(name.lower(), unit, bool(entries["navigate"]), values)


def _maps(data: Sliceable, axes: list[_SignalAxis], band: int, name: str) -> list[Cube]:
    others = [i for i in range(len(axes)) if i != band]
    named = {axes[i].name: i for i in others}
    y, x = (named["y"], named["x"]) if {"y", "x"} <= named.keys() else [None, None, *others][-2:]
    cubes = split_planes(data, (y, x, band), name)
    places = [_places(axes[i]) for i in (y, x) if i is not None]
    lengths = [each for each in places if each is not None]
    if len(lengths) < len(places) or all(len(each) == 1 for each in lengths):
        return [noted(cube, shape_known=y is not None or cube.shape[1] == 1) for cube in cubes]
    return [with_coordinates(cube, np.zeros(1) if y is None else lengths[0], lengths[-1]) for cube in cubes]


def _places(axis: _SignalAxis) -> Array | None:
    factor = micrometres(axis.unit)
    return None if factor is None or axis.values is None else axis.values * factor


def _described(cube: Cube, axis: _SignalAxis, signal: Any) -> Cube:
    def entry(group: str, key: str) -> Any:
        node = signal.get(f"metadata/{group}")
        return None if node is None else node.attrs.get(key)

    if axis.values is None:
        return noted(cube, "the file's axis is a formula, and was not used. Give the axis (--wavenumbers).")
    unit: str | None = spectral_unit(axis.unit) or "other"
    if not axis.unit:
        unit = "band" if counts_bands(axis.values) else spectral_unit(axis.name)
    if unit == "cm-1" and "absorbance" in as_text(entry("Signal", "quantity")).lower():
        cube = as_infrared(cube, "absorbance")
    laser = entry("Acquisition_instrument/Laser", "wavelength")
    return with_axis(cube, axis.values, unit, float(laser) if isinstance(laser, Real) else None)
