"""What the titles of a table's columns mean."""

import re
from collections.abc import Sequence

import numpy as np

from ....core.arrays import Array
from ..units import micrometres, plain, spectral_unit

_UNIT = r"(?:[\s_,/(\[]+(?P<unit>[a-z]+)[)\]]?)?"
_PLACE = r"(?:stage|pos|position|coord|coordinate|pixel|px|index)"
_ROLES = {
    "x": rf"(?:{_PLACE}[\s_.-]*)?(?:x|col|column)(?:[\s_.-]*{_PLACE})?{_UNIT}",
    "y": rf"(?:{_PLACE}[\s_.-]*)?(?:y|row)(?:[\s_.-]*{_PLACE})?{_UNIT}",
    "z": rf"(?:{_PLACE}[\s_.-]*)?(?:z|depth)(?:[\s_.-]*{_PLACE})?{_UNIT}",
    "series": rf"(?:t|time|distance|temperature){_UNIT}",
    "sample": r"sample|name|id|file|map|spectrum|compound|component|(sample|spectrum|file).?(name|id)",
    "group": r"group|condition",
    "intensity": r"(raman.)?(intensity|intensities|int|counts?|cts|ccd cts|signal|value|spc|i)(\W.*|_.*)?",
    "axis": r"nm|(wave|wn|nu|(raman.?)?shifts?|lambda)(?![a-z]).*|wave.?(num|len).*"
    r"|(band|channel|pixel)|(\D.*)?(1/cm|cm\^?-1)\W*",
}
_NUMBERED = re.compile(
    r"(?P<before>\D*?)(?P<number>(?<![a-z])-?\d+(?:[.,]\d+)?(?:e[-+]\d+)?|\d+(?:[.,]\d+)?)"
    r"(?P<after>\D*|[\W_]*(?:cm\W*1|1/cm)\W*)"
)


def role(title: str) -> str | None:
    """One of x, y, z, series, sample, group, intensity and axis, or None."""
    text = plain(title).lstrip("#% ")[:200]
    if text == "x-axis" or (re.match(r"x\W", text) and spectral_unit(text) == "cm-1"):
        return "axis"
    numbered = _NUMBERED.fullmatch(re.sub(r"1/cm|cm\W*1", "", text))
    return None if numbered else next((k for k, p in _ROLES.items() if re.fullmatch(p, text)), None)


def scale(title: str) -> float | None:
    """The µm in one unit of a coordinate column. None where the column counts pixels."""
    words = re.findall("[a-z]+", plain(title))
    if {"row", "col", "column", "pixel", "px", "index"} & set(words):
        return None
    return (micrometres(words[-1]) if words else None) or 1.0


def band_titles(titles: Sequence[str]) -> tuple[list[int], Array, str]:
    """The largest set of titles that differ only by a number: columns, numbers and the text around them."""
    families: dict[tuple[str, str], list[tuple[int, float]]] = {}
    for column, title in enumerate(titles):
        if found := _NUMBERED.fullmatch(plain(title)[:200]):
            number = float(found["number"].replace(",", "."))
            families.setdefault((found["before"].lstrip("#% "), found["after"]), []).append((column, number))
    if not families:
        return [], np.empty(0), ""
    around = max(families, key=lambda key: len(families[key]))
    columns, numbers = zip(*families[around], strict=True)
    return list(columns), np.array(numbers), " ".join(around).strip(" _")


def is_axis(values: Array) -> bool:
    """Whether values run one way, as a spectral axis does. Stitched scans repeat a few."""
    values = values[np.isfinite(values)]
    rising, falling = (values[1:] > values[:-1]).sum(), (values[1:] < values[:-1]).sum()
    steps = len(values) - 1
    return bool(steps > 0 and max(rising, falling) >= 0.75 * steps and min(rising, falling) <= 0.01 * steps)


def labelled_axis(labels: Sequence[object], bands: int) -> tuple[Array | None, str | None]:
    """The axis and unit in labels such as '1003.2 cm-1'. Without a unit they may be mere numbering."""
    columns, values, around = band_titles([str(label) for label in labels])
    unit = spectral_unit(around)
    return (values, unit) if len(columns) == len(labels) == bands and unit in ("cm-1", "nm") else (None, None)
