"""JCAMP-DX spectra, plain or compressed, in one block or many.

They are parsed here because the jcamp package misreads repeat counts, and only prints a failed check.
"""

import re

import numpy as np

from ....core.arrays import Array
from ....core.cube import Cube
from .. import limits
from ..geometry import as_row
from ..notes import noted
from ..source import Source
from ..units import as_infrared, spectral_unit, with_axis
from . import decoding, header
from .columns import is_axis

DESCRIPTION = "JCAMP-DX file"
_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_PLAIN_TOKEN = re.compile(rf"{_PLAIN}(?:[eE][-+]?\d+)?|[^\s,;]")
_PACKED_TOKEN = re.compile(rf"{_PLAIN}(?:[eE][-+]\d\d(?!\d))?|[@%A-Za-s][\d.]*|[^\s,;]")
_NUMBERS = ("firstx", "lastx", "deltax", "xfactor", "yfactor", "firsty")


def _digits(zero: str, positive: str, negative: str) -> dict[str, str]:
    return {
        zero: "0",
        **{c: str(i) for i, c in enumerate(positive, 1)},
        **{c: f"-{i}" for i, c in enumerate(negative, 1)},
    }


# A letter stands for the sign and first digit of a value, of a difference, or of a repeat count.
_VALUE = _digits("@", "ABCDEFGHI", "abcdefghi")
_DIFFERENCE = _digits("%", "JKLMNOPQR", "jklmnopqr")
_REPEAT = _digits("", "STUVWXYZs", "")


def recognises(source: Source) -> bool:
    pattern = r"^\s*##\s*(JCAMP.?DX|XYDATA|XYPOINTS)\s*="
    return re.search(pattern, decoding.opening(source), re.IGNORECASE | re.MULTILINE) is not None


def read(source: Source) -> list[Cube]:
    text = re.sub(r"\$\$.*", "", decoding.whole(source))
    blocks: list[dict[str, str]] = [{}]
    for record in re.split(r"(?m)^[ \t]*##", text)[1:]:
        label, _, value = record.partition("=")
        label = re.sub(r"[\s/_-]", "", label).lower()
        if label == "title":
            blocks.append({})
        blocks[-1][label] = value.strip()
    spectra = [block for block in blocks if {"xydata", "xypoints"} & block.keys()]
    if not spectra:
        raise source.error("it holds no XYDATA or XYPOINTS. Export the whole spectrum, not a peak table.")
    limits.check_cube_count(len(spectra), source)
    return [_cube(block, source, len(spectra) > 1) for block in spectra]


def _cube(block: dict[str, str], source: Source, is_part: bool) -> Cube:
    if "end" not in block:
        raise source.error("a spectrum has no ##END=: the file is cut short. Copy or export it again.")
    form, _, table = (block.pop("xydata", "") or block.pop("xypoints", "")).partition("\n")
    count = int(_number(block, "npoints", 0))
    limits.check_shape(1, count or 1, source)
    if "." not in table and any("," in block.get(label, "") for label in _NUMBERS):
        table = re.sub(r"(?<![\d,])(\d+),(\d+)(?!\d|,\d)", r"\1.\2", table)
    notes: list[str] = []
    if "++" in form:
        intensity, starts = _ordinates(table)
        axis, notes = _abscissae(block, starts, len(intensity))
    else:
        axis, intensity = np.array([_plain(token) for token in _PLAIN_TOKEN.findall(table)]).reshape(-1, 2).T
        axis = axis * _number(block, "xfactor", 1)
    if count not in (0, len(axis)):
        raise ValueError(f"it declares {count} points and holds {len(axis)}")
    title = " ".join(block.get("title", "").split())
    cube = as_row(intensity[np.newaxis] * _number(block, "yfactor", 1), source.name(title if is_part else ""))
    cube = noted(cube, *notes, header=block, spectrum_names=[title])
    if "infrared" in (kind := block.get("datatype", "raman").lower()):
        cube = as_infrared(cube, block.get("yunits", "").lower()[:40] or "signal")
    elif "raman" not in kind:
        cube = noted(cube, f"the file calls itself '{kind}', not a Raman spectrum.")
    unit = spectral_unit(block["xunits"]) or "other" if block.get("xunits") else None
    return with_axis(cube, axis, unit, header.laser(block))


def _number(block: dict[str, str], label: str, default: float | None = None) -> float:
    if label in block:
        return float(block[label].replace(",", "."))
    if default is None:
        raise ValueError(f"it lacks ##{label.upper()}")
    return default


def _plain(token: str) -> float:
    return np.nan if token == "?" else float(token)


def _abscissae(block: dict[str, str], starts: dict[int, float], count: int) -> tuple[Array, list[str]]:
    """Even steps, as the form promises, unless the x at the start of each line says otherwise."""
    even = np.linspace(_number(block, "firstx"), _number(block, "lastx"), count)
    if len(starts) < 3:
        return even, []
    factor, step = _number(block, "xfactor", 1), abs(even[1] - even[0])
    places, written = np.array(list(starts)), np.array(list(starts.values()))
    rounding = abs(factor) * (1 if (written == np.rint(written)).all() else 0.1)
    errors = written * factor - even[places]
    # Some writers give a line the x of the point after its check value.
    slack = rounding + (0 if len(starts) == count else 1.01 * step)
    if np.abs(errors).max() <= slack:
        return even, []
    if abs(errors[0]) > slack or not is_axis(written):
        return even, ["the x values of its lines disagree with FIRSTX and LASTX, which were used."]
    axis = even + np.interp(np.arange(count), [*places, count - 0.999], [*errors, 0])
    return axis, ["its x values are not evenly spaced, and were followed line by line."]


def _ordinates(table: str) -> tuple[Array, dict[int, float]]:
    """Each line is an x, then y values. After a difference, the next line repeats the last y as a check."""
    is_packed = re.search(r"[@%A-DF-Za-df-s]|[eE](?![-+]\d)", table) is not None
    if is_packed and all(
        re.fullmatch(rf"{_PLAIN}([eE]\d+)?", each) and "." in each for each in table.split()
    ):
        is_packed = False
    values: list[float] = []
    starts: dict[int, float] = {}
    repeats_last = False
    lines = table.strip().split("\n")
    for number, line in enumerate(lines, 1):
        tokens = (_PACKED_TOKEN if is_packed else _PLAIN_TOKEN).findall(line)
        row, ends_in_difference = _line(tokens[1:])
        # The standard's own test file ends with a check value of 0.
        if not row or (repeats_last and row == [0] and number == len(lines)):
            continue
        if re.fullmatch(_PLAIN, tokens[0]):
            starts[len(values) - repeats_last] = float(tokens[0])
        if repeats_last and not np.isclose(row.pop(0), values[-1], rtol=1e-9):
            raise ValueError(f"the check value of the line '{line[:20]}' is wrong")
        values += row
        repeats_last = ends_in_difference
        if len(values) > limits.MAX_BANDS:
            raise ValueError(f"it has more than the limit of {limits.MAX_BANDS:,} points")
    return np.array(values), starts


def _line(tokens: list[str]) -> tuple[list[float], bool]:
    row: list[float] = []
    difference = None
    for token in tokens:
        letter, rest = token[0], token[1:]
        if letter in _REPEAT:
            for _ in range(min(int(_REPEAT[letter] + rest) - 1, limits.MAX_BANDS + 1 - len(row))):
                row.append(row[-1] + (difference or 0))
        elif letter in _DIFFERENCE:
            difference = float(_DIFFERENCE[letter] + rest)
            row.append(row[-1] + difference)
        else:
            difference = None
            row.append(float(_VALUE[letter] + rest) if letter in _VALUE else _plain(token))
    return row, difference is not None
