"""A compiled parser for long tables of plain decimal numbers, several times as fast as NumPy's.

A whole number under 2⁵³ and a power of ten up to 10²² are both exact in float64, so their product or
quotient is correctly rounded (Clinger). For anything else the parser gives up, and NumPy's takes over.
"""

import numpy as np

from ....core.arrays import Array
from ....core.compiled import kernel

_POWERS = np.array([float(10**exponent) for exponent in range(23)])
_MOST_DIGITS = 15
_NEWLINE, _SPACE, _TAB, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _E = b"\n \t+-.09e"
_LOWER_CASE = 32


def parse(text: str, delimiter: str | None, width: int) -> Array | None:
    """Return the (row, width) numbers, or None. A delimiter of None is any run of spaces and tabs."""
    characters = np.frombuffer(text.encode("ascii", "replace") + b"\n", np.uint8)
    values = np.empty(len(characters) // 2)
    count = _parse(characters, ord(delimiter) if delimiter else 0, width, values)
    return values[:count].reshape(-1, width).copy() if count > 0 else None


@kernel
def _parse(text: Array, delimiter: int, width: int, values: Array) -> int:
    """The text ends with a newline, which stops every scan."""
    at = count = column = 0
    while at < len(text):
        while text[at] == _SPACE or (text[at] == _TAB and not delimiter):
            at += 1
        if text[at] == _NEWLINE and column == 0:
            at += 1
            continue
        negative = text[at] == _MINUS
        at += negative or text[at] == _PLUS
        mantissa = digits = 0
        point = -1
        while _ZERO <= text[at] <= _NINE or (text[at] == _POINT and point < 0):
            if text[at] == _POINT:
                point = digits
            else:
                mantissa, digits = 10 * mantissa + np.int32(text[at]).item() - _ZERO, digits + 1
            at += 1
        exponent = 0
        if text[at] | _LOWER_CASE == _E:
            sign = -1 if text[at + 1] == _MINUS else 1
            at += 1 + (sign < 0 or text[at + 1] == _PLUS)
            start = at
            while _ZERO <= text[at] <= _NINE and at < start + 4:
                exponent = 10 * exponent + sign * (np.int32(text[at]).item() - _ZERO)
                at += 1
            if at == start:
                return -1
        exponent -= digits - point if point >= 0 else 0
        if not 0 < digits <= _MOST_DIGITS or abs(exponent) >= len(_POWERS):
            return -1
        value = mantissa * _POWERS[exponent] if exponent >= 0 else mantissa / _POWERS[-exponent]
        values[count] = -value if negative else value
        count, column, end = count + 1, (column + 1) % width, at
        while text[at] == _SPACE or (text[at] == _TAB and not delimiter):
            at += 1
        if column == 0 or delimiter:
            if text[at] != (delimiter if column else _NEWLINE):
                return -1
            at += 1
        elif at == end:
            return -1
    return count
