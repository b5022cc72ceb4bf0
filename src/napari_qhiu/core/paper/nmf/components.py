"""A fit as components: in order of size, on the paper's scale, and with what is doubtful about them."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, unit_rows
from ...errors import QhiuError
from .fit import Fit

# Spectra whose unit vectors have a larger product differ by no more than rounding to a few digits.
SAME_SPECTRUM = 0.99999
# A component with less than this share of the total is taken to be absent.
ABSENT = 1e-7


@dataclass(frozen=True, eq=False)
class Components:
    spectra: Array
    amounts: list[Array]
    """(row, component) a block."""
    means: Array
    conversion: Array
    """(component, fitted spectrum): takes the spectra as they were fitted to these."""

    @property
    def order(self) -> Array:
        """For each component that was fitted, its place in the fit."""
        return np.nonzero(self.conversion)[1]

    def ordered(self, values: Array | None, absent: float) -> Array | None:
        """Return one value a fitted spectrum as one a component."""
        if values is None:
            return None
        return np.where(self.conversion.any(axis=1), values[self.conversion.argmax(axis=1)], absent)

    def rescaled(self, spectra: Array) -> Array:
        return self.conversion @ spectra


def normalise(fit: Fit, spectra: Array, widths: Array, count: int) -> Components:
    """Give the spectra one integral and the concentrations a mean total of 1, largest first.

    The product stays as it is. Absent components, with flat spectra, make up the `count`.
    """
    integrals = spectra @ widths
    integrals = np.where(integrals > 0, integrals, np.abs(spectra) @ widths)
    means = fit.totals * integrals / sum(map(len, fit.amounts))
    if not means.sum() > 0:
        raise QhiuError("None of the spectra is present in the data. Check the known spectra and the ranges.")
    order = np.argsort(-means, kind="stable")
    integral = fit.unit * means.sum()
    target = np.full((count, len(widths)), integral / widths.sum())
    target[: len(order)] = (spectra * integral / integrals[:, None])[order]
    return at_scale(fit, spectra, target, np.argsort(order))


def at_scale(fit: Fit, spectra: Array, target: Array, places: Array) -> Components:
    """Express a fit in terms of `target`, where `target[places]` are multiples of the fitted spectra.

    The fit's amounts are converted in place.
    """
    multiples = np.linalg.norm(target[places], axis=1) / np.linalg.norm(spectra, axis=1)
    conversion, to_amounts = np.zeros((2, len(target), len(spectra)))
    conversion[places, np.arange(len(spectra))] = multiples
    to_amounts[places, np.arange(len(spectra))] = fit.unit / multiples
    for index, block in enumerate(fit.amounts):
        fit.amounts[index] = (block @ to_amounts.T).astype(block.dtype)
    return Components(target, fit.amounts, to_amounts @ fit.totals / sum(map(len, fit.amounts)), conversion)


def twins(spectra: Array) -> list[tuple[int, int]]:
    """Return the pairs of spectra that have the same shape."""
    units = unit_rows(spectra)
    return [(int(a), int(b)) for a, b in np.argwhere(np.triu(units @ units.T, 1) > SAME_SPECTRUM)]


def doubts(components: Components, names: list[str], converged: bool) -> list[str]:
    fitted = len(components.order)
    messages = [
        f"{name} is absent: its concentration is zero everywhere. The data may hold fewer components."
        for name, mean in zip(names[:fitted], components.means, strict=False)
        if mean < ABSENT
    ]
    messages += [
        f"{names[a]} and {names[b]} have the same spectrum: only their sum counts. Use fewer components."
        for a, b in twins(components.spectra[:fitted])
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
