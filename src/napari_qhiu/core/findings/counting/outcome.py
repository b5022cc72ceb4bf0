"""What a sweep over counts of components returns."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import QhiuError
from ...progress import Progress
from ...result import Result
from ...settings import MAX_COMPONENTS
from .lineage import Link, Node


@dataclass(frozen=True, eq=False)
class SweepStep:
    """The fit with one count of components."""

    count: int
    error: float
    stability: float
    """How well the least stable spectrum is found again, as a correlation. NaN if none was free to change."""
    structure: float
    """The strongest pattern of Raman bands left in the residual, as a multiple of the noise."""
    spectra: Array
    names: list[str]

    @property
    def absent(self) -> int:
        """How many of the components came out empty. Their spectra are flat."""
        return int((np.ptp(self.spectra, axis=1) == 0).sum())


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Fits with rising counts of components, how they are related, and the count that we suggest."""

    steps: list[SweepStep]
    suggested: int
    reason: str
    nodes: list[Node]
    links: list[Link]
    warnings: list[str]
    _result: Callable[[int, Progress | None], Result] | None = None

    @property
    def counts(self) -> list[int]:
        return [step.count for step in self.steps]

    def result(self, count: int | None = None, *, progress: Progress | None = None) -> Result:
        """Return the result with a count, by default the suggested one.

        Results are kept while they fit in 1 GB. Another is computed now, from the same seed.
        """
        count = self.suggested if count is None else count
        if count not in self.counts or self._result is None:
            raise QhiuError(f"The sweep has no result with {count} components. Its counts are {self.counts}.")
        return self._result(count, progress)

    def __repr__(self) -> str:
        return f"Sweep({self.counts[0]} to {self.counts[-1]} components, suggested={self.suggested})"


def parse_counts(text: str) -> list[int]:
    """Return the counts that a user typed.

    Examples
    --------
    >>> parse_counts("2-4, 8")
    [2, 3, 4, 8]
    """
    counts: set[int] = set()
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,9})\s*(?:[-–:]\s*(\d{1,9})\s*)?", part)
        low, high = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        if not 1 <= low <= high <= MAX_COMPONENTS:
            raise QhiuError(
                f"{text!r} is no range of counts. Write it as 1-18 or 3,5,8, rising, "
                f"from 1 to {MAX_COMPONENTS}."
            )
        counts.update(range(low, high + 1))
    return sorted(counts)
