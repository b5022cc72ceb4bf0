"""The `key = value` lines that instruments write above their numbers."""

import re
from collections.abc import Iterable, Mapping

from ..units import plain, spectral_unit

_ENTRY = re.compile(r"[#/%\s\"]*([^=:\t]{1,80}?)\s*[=:][\s\";,]*(.*)")
_LASER = re.compile(r"laser( ?\(nm\)|.?wavelength.*| line)?|excitation.?wavelength.*|excitation")
_AXIS_UNIT = ("xaxisunit", "axisunit[1]", "xdatakind", "xunits")


def entries(lines: Iterable[str]) -> dict[str, str]:
    """Keys are in lower case."""
    found = (_ENTRY.fullmatch(line[:1000].rstrip(' \t;,"')) for line in lines)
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
    return next((spectral_unit(header[key]) for key in _AXIS_UNIT if key in header), None)


def labspec_coordinates(header: Mapping[str, str]) -> list[str]:
    """Titles for the coordinate columns, which stand in the reverse of the header's order."""
    listed = [i for i in (4, 3, 2) if header.get(f"axistype[{i}]")]
    letters = "".join(header[f"axistype[{i}]"][0].lower() for i in listed)
    if letters not in ("x", "y", "z", "yx", "zx", "zy", "zyx"):
        return []
    return [
        f"{letter} ({header.get(f'axisunit[{i}]', 'um')})" for letter, i in zip(letters, listed, strict=True)
    ]
