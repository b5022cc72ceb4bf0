"""What the components are: matches in a library, and fits as mixtures of a few references."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, unit_rows
from ...cube import Spectrum
from ...errors import QhiuError
from ...progress import Progress, Reporter
from ...result import Result
from ...words import listed
from .mixture import Mixture, fit_mixture
from .scale import BLUR, Overlap, common_axis, resample

GOOD, FAIR = 85.0, 70.0
RIVAL = 3.0
"""A reference within this many points of the best one cannot be told from it."""
HQI_DEFINITION = (
    "The hit quality index (HQI) is 100 r², where r is the correlation of the two spectra (0 if negative) "
    f"over the range that both cover, after both are smoothed alike ({BLUR:g} cm⁻¹), the sharper one is "
    "broadened towards the other, and a smooth background is removed from both. "
    f"{GOOD:g} or more is good, {FAIR:g} or more is fair, and less is poor."
)

# In cm-1. A positive value broadens the reference, a negative one the component.
_BROADENINGS = (0.0, 10.0, -10.0, 20.0, -20.0)
_LEAST_POINTS = 25


def quality(hqi: float) -> str:
    """Return 'good', 'fair' or 'poor'."""
    return "good" if hqi >= GOOD else "fair" if hqi >= FAIR else "poor"


@dataclass(frozen=True, eq=False)
class Match:
    """A reference's likeness to a component."""

    reference: Spectrum
    hqi: float
    """From 0 to 100: see `HQI_DEFINITION`."""
    ranges: tuple[tuple[float, float], ...]
    """Where the two were compared, in cm-1."""
    alone: Mixture | None
    """The fit with this reference alone. None if the HQI is 0."""

    @property
    def name(self) -> str:
        return self.reference.name

    @property
    def quality(self) -> str:
        return quality(self.hqi)


@dataclass(frozen=True, eq=False)
class Identification:
    """What one component may be."""

    component: str
    matches: list[Match]
    """The best first, each name once."""
    mixture: Mixture | None
    """None if no reference resembles the component at all."""
    verdict: str
    """The finding in a sentence or two."""
    warnings: list[str]


def identify(
    components: Result | Sequence[Spectrum],
    library: Sequence[Spectrum],
    *,
    top: int = 10,
    max_parts: int = 3,
    progress: Progress | None = None,
) -> list[Identification]:
    """Rank a library's references for each component, and fit it as a mixture of a few of them.

    Parameters
    ----------
    components : Result, or spectra
    library : spectra
        On any axes, with or without a background. Of several with one name, the best counts.
    top : int
        How many matches to keep.
    max_parts : int
        The most references in a mixture.
    progress : callable, optional

    Returns
    -------
    list of Identification
        One a component, with its `matches`, `mixture` and `verdict`.

    Raises
    ------
    QhiuError
        If the library is empty, or shares under 50 cm-1 with the components.

    Examples
    --------
    >>> axis = np.arange(600.0, 1800)
    >>> a, b = (np.exp(-(((axis - at) / 12) ** 2)) for at in (1004, 1440))
    >>> library = [Spectrum(a, axis, "protein"), Spectrum(b, axis, "lipid")]
    >>> identify([Spectrum(a + 3 * b, axis)], library)[0].mixture.formula
    '75% lipid + 25% protein'
    """
    if top < 1 or max_parts < 1:
        raise QhiuError("Ask for at least 1 match and at least 1 reference in a mixture.")
    if not library:
        raise QhiuError("The library holds no spectra. Give a file or a folder of reference spectra.")
    if isinstance(components, Result):
        pairs = zip(components.spectra, components.names, strict=True)
        components = [Spectrum(row, components.wavenumbers, name) for row, name in pairs]
    reporter = Reporter(progress, "Matching references")
    found, prepared = [], None
    for index, component in enumerate(components):
        reporter.tell(index / len(components))
        measured = component.wavenumbers[np.isfinite(component.intensity)]
        if measured.size < 2:
            raise QhiuError(f"{component.name}: a spectrum of fewer than 2 values cannot be identified.")
        if prepared is None or not np.array_equal(prepared.wavenumbers, measured):
            prepared = _PreparedLibrary(measured, library)
        found.append(prepared.identify(component, top, max_parts))
    reporter.tell(1)
    return found


class _PreparedLibrary:
    """A library made ready for the components of one axis."""

    def __init__(self, wavenumbers: Array, library: Sequence[Spectrum]) -> None:
        self.wavenumbers = wavenumbers
        self.axis = common_axis(wavenumbers)
        values = np.array([resample(one.intensity, one.wavenumbers, self.axis) for one in library])
        _, firsts, kinds = np.unique(np.isfinite(values), axis=0, return_index=True, return_inverse=True)
        overlaps = [Overlap.of(self.axis, values[[first]]) for first in firsts]
        points = np.array([overlap.indices.size for overlap in overlaps])[kinds]
        if points.max() < _LEAST_POINTS:
            raise QhiuError(
                f"No reference shares 50 cm-1 with the analysed range, {wavenumbers[0]:.0f} to "
                f"{wavenumbers[-1]:.0f} cm-1. Check that the library's axis is Raman shift in cm-1."
            )
        # Over a short stretch almost anything matches.
        usable = points >= max(_LEAST_POINTS, points.max() / 3)
        short = [one.name for one, use in zip(library, usable, strict=True) if not use]
        self.warnings = (
            [f"Left out for covering too little of the analysed range: {listed(short, 5)}."] if short else []
        )
        self.references = [one for one, use in zip(library, usable, strict=True) if use]
        self.values, kinds = values[usable], kinds[usable]
        self.overlaps = [overlaps[kind] for kind in kinds]
        self.batches = []
        for kind in np.unique(kinds):
            overlap, rows = overlaps[kind], np.flatnonzero(kinds == kind)
            blurs = {max(broadening, 0) for broadening in _BROADENINGS}
            ready = {
                blur: unit_rows(overlap.bands(overlap.smoothed(self.values[rows], blur))) for blur in blurs
            }
            self.batches.append((overlap, rows, ready))

    def identify(self, component: Spectrum, top: int, max_parts: int) -> Identification:
        target = resample(component.intensity, component.wavenumbers, self.axis)
        hqi, broadenings = self._scores(target)
        order = np.argsort(-hqi, kind="stable")
        best_of_name: dict[str, int] = {}
        for row in order:
            best_of_name.setdefault(self.references[row].name, int(row))

        def fit(rows: Array, parts: int) -> Mixture | None:
            references = [self.references[row] for row in rows]
            return fit_mixture(self.axis, target, self.values[rows], references, broadenings[rows], parts)

        matches = [
            Match(self.references[row], float(hqi[row]), self.overlaps[row].ranges, fit(np.array([row]), 1))
            for row in list(best_of_name.values())[:top]
        ]
        mixture = fit(order, max_parts)
        rivals = [name for name, row in best_of_name.items() if hqi[row] >= hqi[order[0]] - RIVAL][1:]
        warnings = list(self.warnings)
        if (share := self.overlaps[order[0]].indices.size / self.axis.size) < 0.75:
            spans = " and ".join(f"{low:.0f} to {high:.0f}" for low, high in matches[0].ranges)
            warnings.append(f"The best match covers only {share:.0%} of the analysed range: {spans} cm-1.")
        return Identification(
            component.name, matches, mixture, _verdict(matches[0], rivals, mixture), warnings
        )

    def _scores(self, target: Array) -> tuple[Array, Array]:
        """Return each reference's HQI, and the broadening at which it was reached."""
        correlations = np.zeros((len(self.references), len(_BROADENINGS)))
        for overlap, rows, ready in self.batches:
            for column, broadening in enumerate(_BROADENINGS):
                own = unit_rows(overlap.bands(overlap.smoothed(target[None], max(-broadening, 0))))[0]
                correlations[rows, column] = ready[max(broadening, 0)] @ own
        hqi = 100 * correlations.max(axis=1).clip(0, 1) ** 2
        return hqi, np.take(_BROADENINGS, correlations.argmax(axis=1))


def format_hqi(hqi: float) -> str:
    """Round down, so that the number shown never claims a better grade than the word beside it."""
    return f"{np.floor(hqi * 10 + 1e-6) / 10:.1f}"


def _verdict(best: Match, rivals: list[str], mixture: Mixture | None) -> str:
    named = f"{best.name} (HQI {format_hqi(best.hqi)})"
    if mixture is None:
        verdict = "Poor match: no reference resembles it at all."
    elif best.quality == "poor":
        verdict = f"Poor match: the nearest reference, {named}, does not identify it."
    else:
        verdict = f"{best.quality.capitalize()} match to {named}."
        if rivals:
            verdict += f" About as good: {listed(rivals, 3)}."
    if mixture is not None and len(mixture.parts) > 1:
        grade = quality(mixture.hqi)
        verdict += (
            f" The best mixture is poor too (HQI {format_hqi(mixture.hqi)})."
            if grade == best.quality == "poor"
            else f" As a mixture: {mixture.formula} (HQI {format_hqi(mixture.hqi)}, {grade})."
            + " Its parts are alike, so the ratios are uncertain." * mixture.alike
        )
    return verdict
