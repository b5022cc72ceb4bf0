"""The `key = value` lines that instruments write above or below their numbers."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from ....core.arrays import Array
from ..units import plain, spectral_unit

_ENTRY = re.compile(r"[#/%\s\"]*([^=:\t]{1,80}?)\s*[=:][\s\";,]*(.*)")
_TWO_CELLS = re.compile(r"([^\W\d][^\t;,]{0,80}?) *[\t;,] *([^\t;]+)")
_LASER = re.compile(r"laser( ?\(nm\)|.?wavelength.*| line)?|excitation.?wavelength.*|excitation")
AXIS_UNIT = re.compile(
    r"(x|x.?axis|axis|spectral|spectral.?axis|wavelength).?units?|axisunit\[1\]|xdatakind|horizontal axis"
)
_RANGE = re.compile(r"(spectral )?range \(.*\)")
_CENTRE = re.compile(r"(cent(er|re|ral) )?wavelength \(nm\)")
_LENGTH_UNIT = re.compile(r"(position|stage|spatial|xy|length|coordinate).?units?")


def entries(lines: Iterable[str]) -> dict[str, str]:
    """Keys are in lower case."""
    trimmed = (line[:1000].rstrip(' \t;,"') for line in lines)
    found = (_ENTRY.fullmatch(line) or _TWO_CELLS.fullmatch(line.replace('"', "")) for line in trimmed)
    return {plain(entry[1]): entry[2] for entry in found if entry}


def number(text: object) -> float | None:
    """The first number in a value such as '532nm_Edge' or '632,8'."""
    found = re.search(r"-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d{1,2})?", str(text)[:100])
    return float(found[0].replace(",", ".")) if found else None


def laser(header: Mapping[str, object]) -> float | None:
    values = (number(value) for key, value in header.items() if _LASER.fullmatch(plain(key)))
    return next((value for value in values if value), None)


def axis_unit(header: Mapping[str, str]) -> str | None:
    if "rruffid" in header:
        return "cm-1"
    return next(filter(None, (spectral_unit(v) for k, v in header.items() if AXIS_UNIT.fullmatch(k))), None)


def implied_unit(header: Mapping[str, str], axis: Array) -> str | None:
    """The unit of the spectrometer's range or centre, if the axis has not been converted from it."""
    middle, span = (axis.min() + axis.max()) / 2, np.ptp(axis)
    for key, value in header.items():
        if _RANGE.fullmatch(key) or _CENTRE.fullmatch(key):
            ends = [number(part) for part in value.split("...")]
            if None not in ends and abs(np.mean(np.array(ends)) - middle) < 0.05 * span:
                return spectral_unit(key)
    return None


def length_unit(header: Mapping[str, str]) -> str:
    return next((value for key, value in header.items() if _LENGTH_UNIT.fullmatch(key)), "")


def labspec_coordinates(header: Mapping[str, str]) -> list[str]:
    """Titles for the coordinate columns, which stand in the reverse of the header's order."""
    listed = [i for i in (4, 3, 2) if header.get(f"axistype[{i}]")]
    letters = "".join(header[f"axistype[{i}]"][0].lower() for i in listed)
    if letters not in ("x", "y", "z", "yx", "zx", "zy", "zyx"):
        return []
    return [
        f"{letter} ({header.get(f'axisunit[{i}]', 'um')})" for letter, i in zip(letters, listed, strict=True)
    ]
