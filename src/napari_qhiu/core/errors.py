"""The one error type for bad input, and the warning for whatever was repaired or assumed."""

import warnings
from collections.abc import Iterable

from .digest import summed_up


class QhiuError(ValueError):
    """Bad input. The message names the file or setting, the cause and the way out."""


class QhiuWarning(UserWarning):
    """Something was repaired or assumed. The result's `warnings` hold it, sample by sample."""


def announce(messages: Iterable[str]) -> None:
    """Issue messages as warnings, one a kind, attributed to the code that called the public function."""
    for digest in summed_up(messages):
        warnings.warn(digest.line, QhiuWarning, stacklevel=3)
