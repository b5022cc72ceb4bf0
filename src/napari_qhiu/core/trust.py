"""How far to trust a result."""

from .progress import Reporter
from .result import Result
from .unmixing.refitting import Refitter


def with_trust(result: Result, refitter: Refitter, reporter: Reporter) -> Result:
    return result
