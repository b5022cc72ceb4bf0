"""The one error type for bad input, and the warning for whatever was repaired or assumed."""

import warnings
from collections.abc import Iterable


class QhiuError(ValueError):
    """Bad input. The message names the file or setting, the cause and the way out."""


class QhiuWarning(UserWarning):
    """Something was repaired or assumed. The same text is in the result's `warnings`."""


def announce(messages: Iterable[str]) -> None:
    """Issue messages as warnings, attributed to the code that called the public function."""
    for message in messages:
        warnings.warn(message, QhiuWarning, stacklevel=3)
