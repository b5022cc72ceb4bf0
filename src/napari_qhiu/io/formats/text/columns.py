"""What the titles of a table's columns mean."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from ....core.arrays import Array
from ..units import micrometres, plain, spectral_unit

_UNIT = r"(?:[\s_.,/(\[]+(?P<unit>[a-z]+)[)\]._]?)?"
_PLACE = r"(?:stage|map|motor|piezo|scan|pos|position|loc|location|coords?|coordinates?|pixel|px|index|idx)"
_BEFORE, _AFTER = rf"(?:{_PLACE}[\s_.-]*){{0,2}}", rf"(?:[\s_.-]*{_PLACE}){{0,2}}{_UNIT}"
_ROLES = {
    "x": rf"{_BEFORE}(?:x|col|column){_AFTER}",
    "y": rf"{_BEFORE}(?:y|row){_AFTER}",
    "z": rf"{_BEFORE}(?:z|depth){_AFTER}",
    "series": rf"(?:t|time|distance|temperature){_UNIT}",
    "sample": r"sample|name|id|file|map|spectrum|compound|component|(sample|spectrum|file).?(name|id)",
    "group": r"group|condition",
    "intensity": r"(raman.)?(intensity|intensities|int|counts?|cts|ccd cts|signal|value|spc|i)(\W.*|_.*)?",
    "axis": r"nm|(wave|wn|nu|(raman.?)?shifts?|lambda)(?![a-z]).*|wave.?(num|len).*"
    r"|(band|channel|pixel)|(\D.*)?(1/cm|cm\^?-1|cm[._]1)[\W_]*",
}
_NUMBERED = re.compile(
    r"(?P<before>\D*?)(?P<number>(?<![a-z])-?\d+(?:[.,]\d+)?(?:e[-+]\d+)?|\d+(?:[.,]\d+)?)"
    r"(?P<after>\D*|[\W_]*(?:cm\W*1|1/cm)\W*)"
)
# R and MATLAB make a name of a number: -100.5 becomes X.100.5 and x_100_5.
_RESPELLED = re.compile(
    r"(?P<start>x|(?:wn|wl|w|v|rs|shift|band)[._]?)(?P<sign>[._]?)"
    r"(?P<whole>\d+)(?:[._](?P<part>\d+))?(?P<unit>[._]*(?:cm[._]1|nm))?[._]?"
)
_LABEL = re.compile(r"((?:(?<![a-z\d])-)?\d+(?:[.,]\d+)?)[ _]?(cm[\^_]?-?1|1/cm|nm(?![a-z]))(?!.*cm)")
_DARK = re.compile(r"dark([ _.]?(spectrum|counts?|current|signal|data))?[\s_#]*\d*( ?\(.*\))?")
_CORRECTED = re.compile(r"dark.?(subtracted|corrected).*|(processed|corrected)([\W_].*)?")
_REFERENCE = re.compile(r"(ref|reference|white|background|blank)([\W_].*|\d*)")
_COUNTS = {"row", "col", "column", "pixel", "pix", "px", "index", "idx", "step"}
Key = TypeVar("Key")
# No Raman band lies below this, so smaller labels only number the slices.
_LEAST_LABEL = 50


def role(title: str) -> str | None:
    """One of x, y, z, series, sample, group, intensity and axis, or None."""
    # Orange puts a column's type before its name, as in mC#map_x.
    text = re.sub(r"^[a-z]{1,2}#(?=[a-z])", "", plain(title).lstrip("#% ")[:200])
    if text == "x-axis" or (re.match(r"x\W", text) and spectral_unit(text) == "cm-1"):
        return "axis"
    numbered = _NUMBERED.fullmatch(re.sub(r"1/cm|cm[\W_]*1", "", text)) or _RESPELLED.fullmatch(text)
    return None if numbered else next((k for k, p in _ROLES.items() if re.fullmatch(p, text)), None)


def housekeeping(names: Mapping[Key, str]) -> list[Key]:
    """A dark spectrum marks a spectrometer's export. Elsewhere, 'reference' is a name like any other."""
    if not any("dark" in name.lower() for name in names.values()):
        return []
    titles = {key: plain(name)[:200] for key, name in names.items()}
    corrected = {key for key, title in titles.items() if _CORRECTED.fullmatch(title)}
    dark = {key for key, title in titles.items() if _DARK.fullmatch(title)} - corrected
    if dark and corrected:
        return [key for key in titles if key not in corrected]
    unused = [key for key, title in titles.items() if key in dark or _REFERENCE.fullmatch(title)]
    return unused if dark and len(unused) < len(titles) else []


def scale(title: str) -> float | None:
    """The µm in one unit of a coordinate column. None where the column counts pixels."""
    words = re.findall("[a-z]+", plain(title))
    if _COUNTS & {word.removesuffix("s") for word in words}:
        return None
    return (micrometres(words[-1]) if words else None) or 1.0


def band_titles(titles: Sequence[str]) -> tuple[list[int], Array, str]:
    """The largest set of titles that differ only by a number: columns, numbers and the text around them."""
    families: dict[tuple[str, str], list[tuple[int, float]]] = {}
    for column, title in enumerate(_as_numbers([plain(title)[:200] for title in titles])):
        if found := _NUMBERED.fullmatch(title):
            number = float(found["number"].replace(",", "."))
            families.setdefault((found["before"].lstrip("#% "), found["after"]), []).append((column, number))
    if not families:
        return [], np.empty(0), ""
    around = max(families, key=lambda key: len(families[key]))
    columns, numbers = zip(*families[around], strict=True)
    return list(columns), np.array(numbers), " ".join(around).strip(" _")


def _as_numbers(titles: list[str]) -> list[str]:
    """Undo the respelling. A mark that every title has is no minus sign."""
    found = [_RESPELLED.fullmatch(title) for title in titles]
    minus = "-" * any(one and not one["sign"] for one in found)

    def spelled(one: re.Match[str]) -> str:
        number = f"{minus * len(one['sign'])}{one['whole']}.{one['part'] or 0}"
        return f"{one['start'].strip('._')} {number}{spectral_unit(one['unit']) or ''}"

    return [spelled(one) if one else title for one, title in zip(found, titles, strict=True)]


def is_axis(values: Array) -> bool:
    """Whether values run one way, as a spectral axis does. Stitched scans repeat a few."""
    values = values[np.isfinite(values)]
    rising, falling = (values[1:] > values[:-1]).sum(), (values[1:] < values[:-1]).sum()
    steps = len(values) - 1
    return bool(steps > 0 and max(rising, falling) >= 0.75 * steps and min(rising, falling) <= 0.01 * steps)


def labelled_axis(labels: Sequence[object], bands: int) -> tuple[Array | None, str | None]:
    """The axis and unit in labels such as '1003.2' or 'cell1_1003.2cm-1.tif', unless they only number."""
    if len(labels) != bands or not bands:
        return None, None
    texts = [re.sub(r"\.tiff?$", "", plain(label).partition("\n")[0][:200]) for label in labels]
    with_unit = [_LABEL.search(text) for text in texts]
    if all(with_unit) and len(units := {spectral_unit(one[2]) for one in with_unit if one}) == 1:
        values = np.array([one[1].replace(",", ".") for one in with_unit if one], float)
        if len(np.unique(values)) > bands / 2:
            return values, units.pop()
    columns, values, around = band_titles(texts)
    if len(columns) < bands:
        return None, None
    if (unit := spectral_unit(around)) in ("cm-1", "nm"):
        return values, unit
    is_bare = not around and is_axis(values) and values.max() > _LEAST_LABEL
    return (values, None) if is_bare and (np.abs(np.diff(values)) != 1).any() else (None, None)
