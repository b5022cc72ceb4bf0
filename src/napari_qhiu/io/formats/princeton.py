"""Princeton Instruments SPE: version 2 (WinSpec) and 3 (LightField). The frames are memory-mapped.

They are parsed here because spexread loads a file whole, and needs xarray, lxml and numpydantic.
"""

import re
import struct
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.cube import Cube
from . import limits
from .arrays import from_frames
from .cursor import cursor_in
from .notes import noted
from .source import Source
from .stored import mapped, spaced
from .units import with_axis

DESCRIPTION = "Princeton SPE file"
_HEADER = 4100
_TYPES = {0: "<f4", 1: "<i4", 2: "<i2", 3: "<u2", 5: "<f8", 6: "u1", 8: "<u4"}
_PIXEL_FORMATS = {"MonochromeUnsigned16": "<u2", "MonochromeUnsigned32": "<u4", "MonochromeFloating32": "<f4"}
_WAVELENGTH, _RAMAN_SHIFT = 4, 6
_MOST_FOOTER = 2**25
_UNFIT = "the file's calibration does not fit its pixels, and was not used. Give the axis (--wavenumbers)."


def recognises(source: Source) -> bool:
    return source.head.startswith(b"\x67\x45\x23\x01", 2996)


def read(source: Source) -> list[Cube]:
    limits.check_length(_HEADER, source.size, source)
    (version,) = struct.unpack_from("<f", source.head, 1992)
    (footer,) = struct.unpack_from("<Q", source.head, 678)
    return _light_field(source, footer) if version >= 3 else [_win_spec(source)]


def _win_spec(source: Source) -> Cube:
    def field(layout: str, offset: int) -> Any:
        return struct.unpack_from(f"<{layout}", source.head, offset)

    (width,), (height,) = field("H", 42), field("H", 656)
    (kind,), (frames,) = field("h", 108), field("I", 1446)
    cube = from_frames(mapped(source.path, _HEADER, (frames, height, width), _TYPES[kind]), source.name())
    (shown,), (is_valid, _, unit, order) = field("B", 3016), field("4B", 3098)
    if not is_valid:
        return cube
    first, last, binned = field("3H", 1512)
    pixels = np.arange(1.0, width + 1)
    if binned:
        pixels = np.arange(first, last - binned + 2, binned) + (binned - 1) / 2
    if unit != _WAVELENGTH or len(pixels) != width:
        return noted(cube, _UNFIT)
    axis = np.polynomial.polynomial.polyval(pixels, field("6d", 3263)[: order + 1])
    # The laser line has a default, so it counts only where the axis was shown as Raman shift.
    return with_axis(cube, axis, "nm", field("d", 3311)[0] if shown == _RAMAN_SHIFT else None)


def _light_field(source: Source, footer: int) -> list[Cube]:
    from xml.etree import ElementTree

    limits.check_length(footer + 1, source.size, source)
    with cursor_in(source) as cursor:
        text = cursor.at(footer).take(min(source.size - footer, _MOST_FOOTER)).decode("utf-8-sig")
    if "<!DOCTYPE" in text:
        raise ValueError("LightField writes no document type, and one can make a file expand without limit")
    root = ElementTree.fromstring(text)
    (frame,) = root.findall("{*}DataFormat/{*}DataBlock")
    count, stride = int(frame.attrib["count"]), int(frame.attrib["stride"])
    limits.check_length(_HEADER + count * stride, footer, source)
    limits.check_cube_count(len(frame), source)
    calibrations = {each.get("id"): each for each in root.findall("{*}Calibrations/*")}
    cubes, offset = [], _HEADER
    for number, region in enumerate(frame, 1):
        shape = count, int(region.attrib["height"]), int(region.attrib["width"])
        frames = spaced(source.path, offset, shape, _PIXEL_FORMATS[frame.attrib["pixelFormat"]], stride)
        cube = from_frames(frames, source.name(f"region {number}" if len(frame) > 1 else ""))
        keys = re.findall(r"\w+", f"{frame.get('calibrations', '')},{region.get('calibrations', '')}")
        own = {calibrations[key].tag.rpartition("}")[2]: calibrations[key] for key in keys}
        if (mapping := own.get("WavelengthMapping")) is not None:
            axis = _wavelengths(mapping, own.get("SensorInformation"), own.get("SensorMapping"), shape[2])
            laser = float(mapping.get("laserLine", 0))
            cube = noted(cube, _UNFIT) if axis is None else with_axis(cube, axis, "nm", laser)
        cubes.append(cube)
        offset += int(region.attrib["stride"])
    return cubes


def _wavelengths(mapping: Any, sensor: Any, area: Any, width: int) -> Array | None:
    """They may be listed for the whole sensor, of which a region is a binned part."""
    if sensor is not None and sensor.get("orientation") != mapping.get("orientation"):
        return None
    if (text := mapping.findtext("{*}Wavelength")) is not None:
        values = np.array(text.split(","), float)
    else:
        values = np.array(
            [pair.split(",")[0] for pair in mapping.findtext("{*}WavelengthError").split()], float
        )
    if len(values) == width:
        return values
    if area is None:
        return None
    first, binned = int(area.get("x")), int(area.get("xBinning"))
    values = values[first : first + width * binned]
    return values.reshape(width, binned).mean(axis=1) if len(values) == width * binned else None
