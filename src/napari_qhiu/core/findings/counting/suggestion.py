"""Which count of components to suggest, and why. The error alone cannot say, as it falls with every count."""

from collections.abc import Sequence

from ...words import counted
from .outcome import SweepStep

STABLE = 0.9
"""The least agreement of a spectrum with itself, across restarts and resamples, that counts as stable."""


def suggest(steps: Sequence[SweepStep]) -> tuple[int, str]:
    """Take the first count that leaves only noise, or else the largest stable one below it."""
    useful = [step for step in steps if not step.absent]
    if not useful:
        first = steps[0]
        found = counted(first.count - first.absent, "component")
        return first.count, f"The data hold only {found}, fewer than any count tried. Try lower counts."
    enough = next((step for step in useful if step.structure <= 1), useful[-1])
    stable = [step for step in useful if step.count <= enough.count and not step.stability < STABLE]
    chosen = stable[-1] if stable else enough
    reason = f"Suggested: {chosen.count}. {_residual(chosen, steps)} {_stability(chosen, enough)}"
    return chosen.count, reason.strip()


def _residual(chosen: SweepStep, steps: Sequence[SweepStep]) -> str:
    place = steps.index(chosen)
    if chosen.structure <= 1:
        clean = (
            f"No pattern of bands in the residual stands above the noise ({chosen.structure:.2f} times it)"
        )
        if place:
            before = steps[place - 1]
            contrast = f"; with {before.count}, one still does ({before.structure:.2f} times)"
            return f"{clean}{contrast * (before.structure > 1)}."
        return f"{clean}{', but fewer might do: try lower counts too' * (chosen.count > 1)}."
    left = f"Bands of {chosen.structure:.2f} times the noise remain in the residual"
    if chosen is steps[-1]:
        return f"{left}, and no higher count was tried: try some."
    return f"{left}, but a further component comes out empty." if steps[place + 1].absent else f"{left}."


def _stability(chosen: SweepStep, enough: SweepStep) -> str:
    if chosen is not enough:
        return (
            f"It is the largest stable count: with {enough.count}, a spectrum changes across restarts or "
            f"resamples (agreement {enough.stability:.2f}, against at least {STABLE:g})."
        )
    if chosen.stability < STABLE:
        return f"Take care: no count up to it is stable (agreement {chosen.stability:.2f})."
    return f"Every spectrum is stable (agreement {chosen.stability:.2f})." * (chosen.stability >= STABLE)
