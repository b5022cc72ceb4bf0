"""Six simulated sections as a spectrometer would record them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ..arrays import Array
from ..cube import Cube, Spectrum
from ..errors import QhiuError
from .anatomy import Canvas, draw_section
from .compounds import COMPOUNDS, compound_spectrum

Background = Literal["peaked", "sloping", "exponential"]

# Name, group, and height and width as fractions of `size`.
_SAMPLES = (
    ("diseased-1", "diseased", 1.00, 1.10),
    ("diseased-2", "diseased", 1.05, 1.00),
    ("diseased-3", "diseased", 0.95, 1.15),
    ("control-1", "control", 0.90, 1.00),
    ("control-2", "control", 0.95, 0.90),
    ("control-3", "control", 0.85, 1.05),
)
_FIELD_OF_VIEW = 1800.0  # µm across `size` pixels
_SPIKE_HEIGHTS = (10.0, 300.0)  # in deviations of the shot noise
_WIDEST_SPIKE = 4
_BRIGHT = 15.0  # counts


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedStudy:
    """Simulated maps and their truth: `maps[i] @ spectra` is the Raman signal in `cubes[i]`, in counts."""

    cubes: list[Cube]
    """Three diseased sections and three controls; `metadata["group"]` says which."""
    maps: list[Array]
    """One (y, x, compound) array a cube. The mean total concentration is 1, as in a result."""
    spectra: list[Spectrum]
    """One a compound, all with the same mean."""
    paraffin: Spectrum
    """The embedding wax, to give as a known spectrum."""
    spikes: list[Array]
    """One (n, 3) array a cube: (y, x, band) of each value that a cosmic ray raised."""

    @property
    def names(self) -> list[str]:
        """Of the compounds."""
        return [spectrum.name for spectrum in self.spectra]

    def __repr__(self) -> str:
        return f"SimulatedStudy({len(self.cubes)} samples of {', '.join(self.names)})"


def simulate_study(
    seed: int = 0,
    *,
    size: int = 90,
    n_bands: int = 700,
    span: tuple[float, float] = (400.0, 1800.0),
    compounds: int | Sequence[str] = 9,
    counts: float = 60.0,
    fluorescence: float = 3.0,
    background: Background = "peaked",
    noise: bool = True,
    cosmic_rays: float = 0.0,
    oversampling: tuple[int, int, int] = (1, 1, 1),
) -> SimulatedStudy:
    """Simulate Raman maps of three diseased and three healthy artery sections.

    Parameters
    ----------
    seed : int
        The same seed and size give the same tissue, whatever the other parameters but `oversampling`.
    size : int
        Roughly the side of each map in pixels. The samples differ by up to 15%.
    n_bands : int
    span : (low, high)
        The ends of the axis in cm-1.
    compounds : int or list of str
        The first so many, or any, of collagen, elastin, cholesteryl ester, actin, paraffin,
        cholesterol, hydroxyapatite, carotene, triglyceride, DNA and haemoglobin.
    counts : float
        The mean Raman signal in photons a band, which sets the shot noise.
    fluorescence : float
        The mean background as a multiple of the mean Raman signal.
    background : "peaked", "sloping" or "exponential"
        Its shape. Height and shape vary from pixel to pixel.
    noise : bool
        Whether to add shot noise.
    cosmic_rays : float
        The share of pixels hit. A hit raises 1 to 4 bands by 10 to 300 deviations of the noise.
    oversampling : (spectral, y, x)
        Measure only every so many bands or pixels and interpolate between, which correlates the noise.

    Returns
    -------
    SimulatedStudy

    Raises
    ------
    QhiuError
        If a parameter is outside its limits.

    Examples
    --------
    >>> study = simulate_study(size=20, n_bands=200, compounds=3)
    >>> study.names, study.cubes[0].shape
    (['collagen', 'elastin', 'cholesteryl ester'], (20, 22, 200))
    """
    names = _chosen(compounds)
    _require(size >= 4 and n_bands >= 8, "size must be at least 4 and n_bands at least 8")
    _require(span[0] < span[1], "span must be (low, high)")
    _require(counts > 0 and fluorescence >= 0, "counts must be positive and fluorescence not negative")
    _require(background in get_args(Background), f"background must be one of {get_args(Background)}")
    _require(0 <= cosmic_rays <= 1, "cosmic_rays must be a share from 0 to 1")
    _require(len(oversampling) == 3 and min(oversampling) >= 1, "oversampling must be three factors from 1")

    band_step, *pixel_steps = oversampling
    axis = np.linspace(*span, n_bands)
    measured_axis = axis[0] + (axis[1] - axis[0]) * band_step * np.arange(_measured(n_bands, band_step))
    spectra = np.array([compound_spectrum(name, measured_axis) for name in (*names, "paraffin")])
    spectra *= counts / _interpolate(spectra, 1, band_step, n_bands).mean(axis=1, keepdims=True)

    def fill_in(measured: Array, shape: tuple[int, ...]) -> Array:
        for index, (step, length) in enumerate(zip((*pixel_steps, band_step), shape, strict=False)):
            measured = _interpolate(measured, index, step, length)
        return measured

    shapes = [(round(size * height), round(size * width)) for _, _, height, width in _SAMPLES]
    streams = np.random.default_rng(seed).spawn(len(_SAMPLES))
    amounts = []
    for (_, group, *_), (height, width), rng in zip(_SAMPLES, shapes, streams, strict=True):
        grid = _measured(height, pixel_steps[0]), _measured(width, pixel_steps[1])
        section = draw_section(grid, rng, group == "diseased")
        amounts.append(np.stack([section[name] for name in names], axis=-1))
    maps = [fill_in(amount, shape) for amount, shape in zip(amounts, shapes, strict=True)]
    total = np.concatenate([m.sum(axis=-1).ravel() for m in maps]).mean()

    cubes, spikes = [], []
    for (name, group, *_), shape, amount, rng in zip(_SAMPLES, shapes, amounts, streams, strict=True):
        glow = _fluorescence(amount.sum(axis=-1) / total, measured_axis, background, rng)
        data = (amount / total).astype(np.float32) @ spectra[:-1].astype(np.float32)
        data += np.float32(counts * fluorescence) * glow
        hits, heights = _cosmic_rays((*shape, n_bands), cosmic_rays, rng)
        heights *= np.sqrt(np.maximum(fill_in(data, (*shape, n_bands))[tuple(hits.T)], 1))
        if noise:
            for row in data:
                row[:] = _photons(row, rng)
        data = fill_in(data, (*shape, n_bands))
        data[tuple(hits.T)] += np.ceil(heights)
        pixel = _FIELD_OF_VIEW / size
        cubes.append(Cube(data, axis, name, (pixel, pixel), metadata={"group": group, "simulated": True}))
        spikes.append(hits)

    *truth, paraffin = (
        Spectrum(intensity, axis, name)
        for intensity, name in zip(
            _interpolate(spectra, 1, band_step, n_bands), (*names, "paraffin"), strict=True
        )
    )
    return SimulatedStudy(cubes, [m / total for m in maps], truth, paraffin, spikes)


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise QhiuError(f"To simulate a study, {rule}.")


def _chosen(compounds: int | Sequence[str]) -> tuple[str, ...]:
    if isinstance(compounds, int | np.integer):
        _require(1 <= compounds <= len(COMPOUNDS), f"compounds must be from 1 to {len(COMPOUNDS)}")
        return COMPOUNDS[:compounds]
    names = tuple(compounds)
    distinct = 0 < len(names) == len(set(names) & set(COMPOUNDS))
    _require(distinct, f"compounds must be different names out of {', '.join(COMPOUNDS)}")
    return names


def _measured(length: int, step: int) -> int:
    """How many points, `step` apart, cover an axis."""
    return -(-(length - 1) // step) + 1


def _interpolate(values: Array, axis: int, step: int, length: int) -> Array:
    if step == 1:
        return values
    before, part = np.divmod(np.arange(length), step)
    weight = np.expand_dims(part / step, tuple(i for i in range(values.ndim) if i != axis)).astype(
        values.dtype
    )
    return values.take(before, axis) * (1 - weight) + values.take(before + 1, axis, mode="clip") * weight


def _fluorescence(tissue: Array, axis: Array, shape: Background, rng: np.random.Generator) -> Array:
    """Return a (y, x, band) background of mean near 1, brighter where there is more tissue."""
    canvas = Canvas(tissue.shape, rng)
    drift = np.tanh(0.5 * canvas.texture(0.25) + rng.normal(0, 0.3)).astype(np.float32)[..., None]
    position = np.linspace(0, 1, len(axis), dtype=np.float32)
    if shape == "peaked":
        span = float(np.ptp(axis))
        curves = np.exp(-0.5 * ((span * (position - 0.5) - 200 * drift) / (0.45 * max(span, 1400))) ** 2)
    elif shape == "sloping":
        curves = 1 - (0.55 + 0.25 * drift) * position
    else:
        curves = np.exp(-(2.2 + 0.8 * drift) * position)
    height = (0.5 + 0.5 * tissue) * canvas.mottle(0.2, 0.3)
    height *= rng.lognormal(0, 0.15) / height.mean()
    return curves * (height / curves.mean(axis=-1)).astype(np.float32)[..., None]


def _photons(mean: Array, rng: np.random.Generator) -> Array:
    """Draw Poisson counts. Bright ones come from a skewed normal, which is far quicker and as good."""
    if mean.min() < _BRIGHT:
        return rng.poisson(mean)
    normal = rng.standard_normal(mean.shape, dtype=np.float32)
    return np.rint(mean + np.sqrt(mean) * normal + (normal**2 - 1) / 6)


def _cosmic_rays(shape: tuple[int, int, int], share: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return (y, x, band) of the raised values, and their heights in deviations of the noise."""
    # A stream of its own leaves the shot noise the same with and without cosmic rays.
    rng = rng.spawn(1)[0]
    height, width, bands = shape
    pixels = rng.choice(height * width, round(share * height * width), replace=False)
    widths = rng.integers(1, _WIDEST_SPIKE + 1, len(pixels))
    starts = rng.integers(0, bands - widths + 1)
    ray, offset = np.nonzero(np.arange(_WIDEST_SPIKE) < widths[:, None])
    low, high = _SPIKE_HEIGHTS
    peaks = low * (high / low) ** rng.random(len(pixels))
    heights = np.maximum(peaks[ray] * rng.uniform(0.3, 1, len(ray)), low)
    return np.column_stack([*np.divmod(pixels[ray], width), starts[ray] + offset]), heights
