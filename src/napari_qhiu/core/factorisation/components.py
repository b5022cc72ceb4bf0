"""The paper's normalisation and order of components, and what is doubtful about them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import QhiuError
from .anls import unit_rows
from .fitting import Fit

SAME_SPECTRUM = 0.99999
# A component with less than this share of the total is taken to be absent.
ABSENT = 1e-7


@dataclass(frozen=True, eq=False)
class Components:
    spectra: Array
    amounts: list[Array]
    order: Array
    """For each component, its place before sorting."""
    factors: Array
    """What each component's fitted amounts were multiplied by, before sorting."""
    means: Array


def normalise(fit: Fit, spectra: Array, widths: Array) -> Components:
    """Give the spectra one integral and the concentrations a mean total of 1, largest first.

    The product stays as it is. The fit's amounts are rescaled in place.
    """
    integrals = spectra @ widths
    integrals = np.where(integrals > 0, integrals, np.abs(spectra) @ widths)
    means = fit.totals * integrals / sum(map(len, fit.amounts))
    if not means.sum() > 0:
        raise QhiuError("None of the spectra is present in the data. Check the known spectra and the ranges.")
    factors = integrals / means.sum()
    order = np.argsort(-means, kind="stable")
    for block in fit.amounts:
        block[:] = (block * factors)[:, order]
    scaled = spectra * (fit.unit / factors)[:, None]
    return Components(scaled[order], fit.amounts, order, factors, means[order] / means.sum())


def twins(spectra: Array) -> list[tuple[int, int]]:
    """Return the pairs of spectra that have the same shape."""
    units = unit_rows(spectra)
    return [(int(a), int(b)) for a, b in np.argwhere(np.triu(units @ units.T, 1) > SAME_SPECTRUM)]


def doubts(components: Components, names: list[str], converged: bool) -> list[str]:
    messages = [
        f"{name} is absent: its concentration is zero everywhere. The data may hold fewer components."
        for name, mean in zip(names, components.means, strict=True)
        if mean < ABSENT
    ]
    messages += [
        f"{names[a]} and {names[b]} have the same spectrum, so only their sum means anything. Use fewer components."
        for a, b in twins(components.spectra)
    ]
    if not converged:
        messages.append("The unmixing stopped at its limit on iterations or time, before it had converged.")
    return messages


def check_counts(n_components: int, n_known: int, n_initial: int, n_pixels: int, n_bands: int) -> None:
    if n_known + n_initial > n_components:
        guesses = f" and {n_initial} starting guesses" if n_initial else ""
        raise QhiuError(
            f"There are {n_known} known spectra{guesses} but only {n_components} components. "
            "They count towards n_components: raise it."
        )
    if n_components > n_bands or n_components - n_known > n_pixels:
        raise QhiuError(
            f"{n_components} components cannot be found in {n_pixels} pixels of {n_bands} bands. "
            "Lower n_components."
        )
