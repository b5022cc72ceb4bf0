"""What a run returns. Everything here is plain data that a saved result holds too."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from .arrays import Array
from .cube import Cube
from .errors import QhiuError
from .settings import Settings

# Errors within this fraction of each other count as one minimum.
SAME_MINIMUM = 1e-4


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
    """Return (relative error, how many restarts ended there) for each minimum, the lowest first."""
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
    """NaN where no pixel has a neighbour; the spectral coefficient then decides alone."""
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

    @property
    def means(self) -> Array:
        """(sample, component): the mean concentration over each sample's unmasked pixels."""
        means = np.full((len(self.maps), len(self.names)), np.nan)
        for row, maps in zip(means, self.maps, strict=True):
            used = np.isfinite(maps[..., :1])
            if used.any():
                row[:] = maps.sum(axis=(0, 1), where=used, dtype=float) / used.sum()
        return means

    def renamed(self, component: int, name: str) -> "Result":
        """Return the result with one component, counted from 0, under a new name."""
        names = list(self.names)
        names[component] = name = name.strip()
        if not name or names.count(name) > 1:
            raise QhiuError(f"A component needs a name of its own, and {name!r} is empty or taken.")
        return replace(self, names=names)

    def __repr__(self) -> str:
        return f"Result({len(self.names)} components, {len(self.maps)} samples, error={self.error:.4g})"
