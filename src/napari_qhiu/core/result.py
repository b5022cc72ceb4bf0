"""What a run returns. Everything here is plain data that a saved result holds too."""

import platform
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from numbers import Integral
from pathlib import Path

import numpy as np

from .. import __version__
from .annotations import Annotations
from .arrays import Array, noise_level, without
from .cube import Cube, as_list
from .errors import QhiuError
from .mentions import reworded
from .settings import Settings

# Errors within this fraction of each other count as one minimum.
SAME_MINIMUM = 1e-4


@cache
def _installed() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"napari-qhiu": __version__, "python": platform.python_version(), **libraries}


@dataclass(frozen=True, eq=False)
class Sample:
    """Where a sample's maps came from and how they lie. The fields mean what they do in `Cube`."""

    name: str
    pixel_size: tuple[float, float] | None = None
    origin: tuple[float, float] = (0.0, 0.0)
    positions: Array | None = None
    source: Path | None = None
    checksum: str | None = None
    """SHA-256 of the source, filled in when the result is saved."""
    group: str | None = None
    shift: float = 0.0
    """What alignment added to the sample's wavenumbers, in cm-1, midway between the ends of the result's."""
    stretch: float = 1.0
    """The factor by which alignment stretched them about that point."""
    subject: str | None = None
    """The patient, animal or culture that it came from. Samples of one subject count once in a test."""
    noise: float | None = None
    """The standard deviation of one value of its data, if SVD-ADC measured it."""
    given: dict[str, str | float | None] = field(default_factory=dict)
    """What its file lacked and was given, such as the order of the scan, by the sample table's titles."""
    scan: str | None = None
    """'depth' if its x is the stage's z, down one place; 'section' if its rows are depths."""
    volume: tuple[str, float] | None = None
    """For a slice of a z stack: the stack's name, and this slice's z."""


@dataclass(frozen=True, eq=False)
class Restart:
    """One start of the unmixing."""

    history: Array
    """Relative error at each iteration. On large data it is estimated from a sample of pixels."""
    converged: bool

    @property
    def error(self) -> float:
        return float(self.history[-1])


def count_minima(restarts: tuple[Restart, ...]) -> list[tuple[float, int]]:
    """Count how many restarts ended at each minimum.

    Parameters
    ----------
    restarts : tuple of Restart
        Such as `result.restarts`.

    Returns
    -------
    list of (relative error, count)
        The lowest minimum first.
    """
    minima: list[tuple[float, int]] = []
    for error in sorted(restart.error for restart in restarts):
        if minima and error <= minima[-1][0] * (1 + SAME_MINIMUM) + 1e-9:
            minima[-1] = (minima[-1][0], minima[-1][1] + 1)
        else:
            minima.append((error, 1))
    return minima


@dataclass(frozen=True, eq=False)
class SvdSummary:
    """The decision of SVD-ADC. The arrays hold one value a singular pair."""

    singular_values: Array
    spectral_r: Array
    spatial_r: Array
    """NaN where no pixel has a neighbour; the spectral coefficient then decides alone. On large data, that of
    a pair that is plainly noise comes from a sample of the pixels."""
    kept: Array
    threshold: float
    shifts: tuple[int, int, int]
    """As used: (spectral, y, x)."""


@dataclass(frozen=True, eq=False)
class BackgroundExample:
    """One pixel on its way through the method, on the result's wavenumbers."""

    sample: int
    y: int
    x: int
    raw: Array
    denoised: Array
    background: Array


@dataclass(frozen=True, eq=False)
class Trust:
    """How far to trust each component. An agreement is a correlation of spectra: 1 is perfect."""

    restart_agreement: Array
    """(component,). NaN with a single restart."""
    resample_agreement: Array
    """(component,), across resampled blocks of pixels."""
    mean_low: Array
    """(sample, component): the lower end of the interval for the sample's mean concentration."""
    mean_high: Array
    level: float = 0.95


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Component spectra and concentration maps, the largest component first.

    `maps[i] @ spectra` is the fit to sample i, in the units of the data. All spectra have the same
    integral, and the mean total concentration over all samples is 1.
    """

    maps: list[Array]
    """One (y, x, component) array a sample, NaN where masked."""
    spectra: Array
    """(component, band)."""
    wavenumbers: Array
    names: list[str]
    """Of the components."""
    error: float
    """Relative error of the fit; `description` says of what."""
    description: str
    """What was fitted and what the error refers to, in plain words."""
    samples: list[Sample]
    settings: Settings
    known: list[bool]
    """For each component, whether its spectrum was given."""
    residual_maps: list[Array]
    """One (y, x) array a sample: the residual's root mean square over bands."""
    residual_spectrum: Array
    """The residual's root mean square over pixels."""
    restarts: tuple[Restart, ...] = ()
    converged: bool = True
    svd: SvdSummary | None = None
    """None if the data were unmixed without SVD-ADC."""
    spike_maps: list[Array] | None = None
    """One (y, x) array a sample: how many values were repaired as cosmic rays. None if not looked for."""
    background_basis: Array | None = None
    """(n, band): the smooth curves fitted beside the spectra. None if the background was BGF's."""
    examples: tuple[BackgroundExample, ...] = ()
    trust: Trust | None = None
    colors: list[str] | None = None
    """'#rrggbb' for each component. None until the user chooses."""
    warnings: list[str] = field(default_factory=list)
    fitted: list[Cube] | None = None
    """The data that were fitted, less their background, as lazy cubes. None in a result that was reopened."""
    versions: dict[str, str] = field(default_factory=lambda: dict(_installed()))
    """Of napari-qhiu, Python and the numerical libraries that computed the result, whichever saved it."""
    pooled: Array | None = None
    """(component,): averaging this many pixels would lower its noise as pooling did. None if not pooled."""
    purified: Array | None = None
    """(component,): the share of its signal that purifying gave to others. None if none was purified."""
    tissue: list[Array] | None = None
    """One (y, x) bool array a sample: False on slide, medium or embedding. None in a result of format 1."""
    not_tissue: tuple[int, ...] = ()
    """The components, counted from 0, that are left out of shares and tests, such as wax or water."""
    annotations: Annotations = field(default_factory=Annotations)
    """What the user has drawn, measured and chosen."""

    @property
    def means(self) -> Array:
        """(sample, component): the mean concentration over each sample's unmasked pixels."""
        means = np.full((len(self.maps), len(self.names)), np.nan)
        for row, maps in zip(means, self.maps, strict=True):
            total, count = summed(maps)
            if count:
                row[:] = total / count
        return means

    def renamed(self, component: int, name: str) -> "Result":
        """Give a component a new name, in the warnings about it too.

        Parameters
        ----------
        component : int
            Counted from 0.
        name : str

        Returns
        -------
        Result
            A copy that shares this one's arrays.

        Raises
        ------
        QhiuError
            If the name is empty, or is another component's.
        IndexError
            If there is no such component.
        """
        names = list(self.names)
        names[component] = name = name.strip()
        if not name or names.count(name) > 1:
            raise QhiuError(f"A component needs a name of its own, and {name!r} is empty or taken.")
        warnings = [reworded(text, self.names, self.known, names) for text in self.warnings]
        return replace(self, names=names, warnings=warnings)

    def marked(self, component: int, *, tissue: bool) -> "Result":
        """Say whether a component belongs to the tissue. One that does not leaves the shares and the tests.

        Parameters
        ----------
        component : int
            Counted from 0.
        tissue : bool
            False for wax, water or glass.

        Returns
        -------
        Result
            A copy that shares this one's arrays. `find_tissue` finds its tissue anew with this knowledge.

        Raises
        ------
        QhiuError
            If there is no such component, or it is the last that belongs to the tissue.
        """
        (index,) = checked_components(self, [component])
        others = set(self.not_tissue) - {index} if tissue else {*self.not_tissue, index}
        if len(others) == len(self.names):
            raise QhiuError("At least one component must belong to the tissue.")
        return replace(self, not_tissue=tuple(sorted(others)))

    def __repr__(self) -> str:
        return f"Result({len(self.names)} components, {len(self.maps)} samples, error={self.error:.4g})"


def summed(maps: Array) -> tuple[Array, int]:
    """Return the sum of each (y, x, component) map over its unmasked pixels, and how many those are."""
    used = np.isfinite(maps[..., :1])
    # Down the columns first, which is five times as fast as both axes at once.
    columns = (maps if used.all() else np.where(used, maps, 0)).sum(axis=0, dtype=float)
    return columns.sum(axis=0), int(used.sum())


def checked_components(result: Result, components: Iterable[int]) -> list[int]:
    """Return a caller's choice of components, each once and in order."""
    chosen, count = as_list(components), len(result.names)
    for index in chosen:
        if isinstance(index, bool) or not isinstance(index, Integral) or not 0 <= int(index) < count:
            raise QhiuError(f"There is no component {index!r}: they are counted from 0 to {count - 1}.")
    return sorted(set(map(int, chosen)))


def pixel_noise(result: Result) -> Array:
    """Return (sample, component): the standard deviation of an amount in a pixel that is fitted alone."""
    spectra, svd = result.spectra, result.svd
    if result.background_basis is not None:
        spectra = without(spectra, result.background_basis)
    spectra = spectra * (np.ptp(result.spectra, axis=1, keepdims=True) > 0)
    if svd is None:  # nothing was denoised, so the residual is the noise
        levels = [np.sqrt(np.nansum(one**2) / max(np.isfinite(one).sum(), 1)) for one in result.residual_maps]
    else:
        pixels = sum(int(np.isfinite(one).sum()) for one in result.residual_maps)
        overall = noise_level(np.delete(svd.singular_values, svd.kept), pixels, len(result.wavenumbers))
        levels = [overall if sample.noise is None else sample.noise for sample in result.samples]
    return np.outer(levels, np.linalg.norm(np.linalg.pinv(spectra, rcond=1e-6), axis=0))


def noise_floor(zeros: Array, deviations: Array) -> Array:
    """Return about how much of a mean is noise that could not go below zero, from the share of zeros."""
    # Where a compound is absent, half of the pixels show zero, and the mean is that of a half normal.
    return np.asarray(np.minimum(zeros, 0.5) * np.sqrt(2 / np.pi) * deviations)
