"""What a spectrometer records besides the compounds' bands."""

from typing import Literal

import numpy as np

from ..arrays import Array
from .anatomy import Canvas

Background = Literal["peaked", "sloping", "exponential"]

_SPIKE_HEIGHTS = (10.0, 300.0)  # in deviations of the shot noise
_WIDEST_SPIKE = 4
_BRIGHT = 15.0  # counts
_FILTER_EDGE = 120.0  # cm-1


def substrate_spectrum(axis: Array) -> Array:
    """Return a broad glow and silicon's line, in multiples of the tissue's mean Raman signal."""
    return 0.5 + np.exp(-0.5 * ((axis - 1350) / 350) ** 2) + 8 / (1 + ((axis - 520) / 4) ** 2)


def behind_filter(data: Array, axis: Array, height: float, rng: np.random.Generator) -> Array:
    """Add the laser's tail, of mean `height` at the filter's edge. Below that, only its line passes."""
    canvas = Canvas(data.shape[:2], rng)
    scatter = canvas.mottle(0.06, 0.5)[..., None]
    reach = 50 * canvas.mottle(0.1, 0.15)[..., None]
    tail = np.exp(-np.maximum(axis - _FILTER_EDGE, 0) / reach)
    passed = 0.5 + 0.5 * np.tanh((axis - _FILTER_EDGE) / 8)
    laser = height * scatter / scatter.mean() * (tail * passed + np.exp(-0.5 * (axis / 5) ** 2))
    return (data * passed + laser).astype(np.float32)


def draw_fluorescence(tissue: Array, axis: Array, shape: Background, rng: np.random.Generator) -> Array:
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


def draw_photons(mean: Array, rng: np.random.Generator) -> Array:
    """Draw Poisson counts. Bright ones come from a skewed normal, which is far quicker and as good."""
    if mean.min() < _BRIGHT:
        return rng.poisson(mean)
    normal = rng.standard_normal(mean.shape, dtype=np.float32)
    return np.rint(mean + np.sqrt(mean) * normal + (normal**2 - 1) / 6)


def draw_cosmic_rays(
    shape: tuple[int, int, int], share: float, rng: np.random.Generator
) -> tuple[Array, Array]:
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
