"""Which count of components to suggest, and why."""

from collections.abc import Sequence

from .outcome import SweepStep


def suggest(steps: Sequence[SweepStep]) -> tuple[int, str]:
    step = next((step for step in steps if step.structure < 1), steps[-1])
    return step.count, f"{step.count} components leave no structure in the residual."
