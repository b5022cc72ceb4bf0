"""Simulated sections as a spectrometer would record them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from ..arrays import Array
from ..cube import Cube, Spectrum
from . import light
from .anatomy import draw_cover, draw_extras, draw_section
from .compounds import compound_spectrum
from .design import chosen_compounds, draw_drifts, for_each_sample, plan_samples, require
from .light import Background

_FIELD_OF_VIEW = 1800.0  # µm across `size` pixels
_LEAST_TISSUE = 0.1  # of one compound's mean amount


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedStudy:
    """Simulated maps and their truth: `maps[i] @ spectra` is the Raman signal in `cubes[i]`, in counts."""

    cubes: list[Cube]
    """The diseased sections, then the controls. `metadata` has each one's "group" and "subject"."""
    maps: list[Array]
    """One (y, x, compound) array a cube. The mean total concentration is 1 if no substrate is bare."""
    spectra: list[Spectrum]
    """One a compound, all with the same mean."""
    paraffin: Spectrum
    """The embedding wax, to give as a known spectrum."""
    spikes: list[Array]
    """One (n, 3) array a cube: (y, x, band) of each value that a cosmic ray raised."""
    tissue: list[Array] = field(default_factory=list)
    """One (y, x) bool array a cube: False on bare substrate, and where there is only wax or water."""
    drift: list[tuple[float, float]] = field(default_factory=list)
    """One (shift, stretch) a cube. With m the axis's middle, v is recorded at m + stretch (v - m) + shift."""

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
    fluorescence: float | Sequence[float] = 3.0,
    background: Background = "peaked",
    noise: bool = True,
    cosmic_rays: float = 0.0,
    oversampling: tuple[int, int, int] = (1, 1, 1),
    drift: float | Sequence[tuple[float, float]] = 0.0,
    laser: float = 0.0,
    bare: float | Sequence[float] = 0.0,
    everywhere: float = 0.0,
    subjects: int | tuple[int, int] = 3,
    maps_each: int = 1,
    variation: float = 0.0,
    folds: Mapping[str, float] | None = None,
) -> SimulatedStudy:
    """Simulate Raman maps of diseased and healthy artery sections, three of each unless told otherwise.

    Parameters
    ----------
    seed : int
        The same seed, size, oversampling and subjects give the same tissue, however it is recorded.
    size : int
        Roughly the side of each map in pixels. The samples differ by up to 15%.
    n_bands : int
    span : (low, high)
        The ends of the axis in cm-1.
    compounds : int or list of str
        The first so many, or any, of collagen, elastin, cholesteryl ester, actin, paraffin,
        cholesterol, hydroxyapatite, carotene, triglyceride, DNA and haemoglobin. A list may also name
        "water", "alkyne label" and "deuterated lipid", whose main bands need a `span` such as (100, 4000).
    counts : float
        The mean Raman signal in photons a band, which sets the shot noise.
    fluorescence : float, or one a sample
        The mean background as a multiple of the mean Raman signal.
    background : "peaked", "sloping" or "exponential"
        Its shape. Height and shape vary from pixel to pixel.
    noise : bool
        Whether to add shot noise.
    cosmic_rays : float
        The share of pixels hit. A hit raises 1 to 4 bands by 10 to 300 deviations of the noise.
    oversampling : (spectral, y, x)
        Measure only every so many bands or pixels and interpolate between, which correlates the noise.
    drift : float, or one (shift, stretch) a sample
        Errors of calibration. A number is the deviation in cm-1 of each sample's shift, and of what its
        stretch adds at the ends of the axis.
    laser : float
        The height of the laser's tail as a multiple of the mean Raman signal. It comes with a filter that
        blocks all below 120 cm-1.
    bare : float, or one a sample
        The share of the field that is bare substrate, which glows and has a line at 520 cm-1. Water stays.
    everywhere : float
        The share of each compound that is spread evenly over its section, so that it is nowhere absent.
    subjects : int or (diseased, control)
        How many each group has.
    maps_each : int
        The sections of each subject.
    variation : float
        The deviation of the log of each compound's amount between subjects. Sections differ besides.
    folds : dict, optional
        Draw both groups with plaque, and multiply these compounds in the diseased: `{"collagen": 1.5}`.
        With `{}` the groups do not differ.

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
    >>> null = simulate_study(size=8, n_bands=50, subjects=2, maps_each=3, variation=0.2, folds={})
    >>> len(null.cubes), null.cubes[4].name, null.cubes[4].metadata["subject"]
    (12, 'diseased-2-2', 'diseased-2')
    """
    names = chosen_compounds(compounds)
    require(size >= 4 and n_bands >= 8, "size must be at least 4 and n_bands at least 8")
    require(span[0] < span[1], "span must be (low, high)")
    require(counts > 0, "counts must be positive")
    require(background in get_args(Background), f"background must be one of {get_args(Background)}")
    require(0 <= cosmic_rays <= 1, "cosmic_rays must be a share from 0 to 1")
    require(len(oversampling) == 3 and min(oversampling) >= 1, "oversampling must be three factors from 1")
    require(laser >= 0 and variation >= 0, "laser and variation must not be negative")
    require(0 <= everywhere <= 1, "everywhere must be a share from 0 to 1")
    require(
        all(name in names and fold >= 0 for name, fold in (folds or {}).items()),
        f"folds must give factors from 0 for some of {', '.join(names)}",
    )
    samples = plan_samples(subjects, maps_each, size, alike=folds is not None)
    glows = for_each_sample(fluorescence, len(samples), "fluorescence")
    bare_shares = for_each_sample(bare, len(samples), "bare", below=1)

    # The sections' streams come first, so that no option changes what they draw.
    root = np.random.default_rng(seed)
    streams, side_streams = root.spawn(len(samples)), root.spawn(len(samples))
    factors = root.lognormal(0, variation, (len(samples) // maps_each, len(names))).repeat(maps_each, axis=0)
    drifts = draw_drifts(drift, len(samples), span, root)

    band_step, *pixel_steps = oversampling
    axis = np.linspace(*span, n_bands)
    measured_axis = axis[0] + (axis[1] - axis[0]) * band_step * np.arange(_measured(n_bands, band_step))
    spectra = np.array([compound_spectrum(name, measured_axis) for name in (*names, "paraffin")])
    scale = counts / _interpolate(spectra, 1, band_step, n_bands).mean(axis=1, keepdims=True)

    def fill_in(measured: Array, shape: tuple[int, ...]) -> Array:
        for index, (step, length) in enumerate(zip((*pixel_steps, band_step), shape, strict=False)):
            measured = _interpolate(measured, index, step, length)
        return measured

    amounts = []
    for sample, factor, rng, side in zip(samples, factors, streams, side_streams, strict=True):
        grid = _measured(sample.shape[0], pixel_steps[0]), _measured(sample.shape[1], pixel_steps[1])
        section = draw_section(grid, rng, sample.plaque)
        section |= draw_extras(section, side)
        amount = np.stack([section[name] for name in names], axis=-1) * factor
        if folds and sample.group == "diseased":
            amount *= [folds.get(name, 1) for name in names]
        amounts.append((1 - everywhere) * amount + everywhere * amount.mean(axis=(0, 1)))
    total = np.concatenate(
        [fill_in(a, sample.shape).sum(axis=-1).ravel() for a, sample in zip(amounts, samples, strict=True)]
    ).mean()

    cubes, maps, spikes, tissue = [], [], [], []
    for i, (sample, amount, rng, side) in enumerate(
        zip(samples, amounts, streams, side_streams, strict=True)
    ):
        shape, (shift, stretch) = (*sample.shape, n_bands), drifts[i]
        true_axis = measured_axis - (shift + (stretch - 1) * (measured_axis - np.mean(span))) / stretch
        recorded = np.array([compound_spectrum(name, true_axis) for name in names]) * scale[:-1]
        covered = draw_cover(amount.shape[:2], bare_shares[i], side)
        glow = light.draw_fluorescence(amount.sum(axis=-1) / total, measured_axis, background, rng)
        glow *= np.float32(counts * glows[i])
        glow[~covered] = counts * light.substrate_spectrum(true_axis)
        amount[~covered] *= [name == "water" for name in names]
        data = (amount / total).astype(np.float32) @ recorded.astype(np.float32) + glow
        if laser:
            data = light.behind_filter(data, true_axis, counts * laser, side)
        hits, heights = light.draw_cosmic_rays(shape, cosmic_rays, rng)
        heights *= np.sqrt(np.maximum(fill_in(data, shape)[tuple(hits.T)], 1))
        if noise:
            for row in data:
                row[:] = light.draw_photons(row, rng)
        data = fill_in(data, shape)
        data[tuple(hits.T)] += np.ceil(heights)
        pixel = _FIELD_OF_VIEW / size
        metadata = {"group": sample.group, "subject": sample.subject, "simulated": True}
        cubes.append(Cube(data, axis, sample.name, (pixel, pixel), metadata=metadata))
        maps.append(fill_in(amount, sample.shape) / total)
        spikes.append(hits)
        tissue.append(
            maps[-1] @ [name not in ("paraffin", "water") for name in names] > _LEAST_TISSUE / len(names)
        )

    *truth, paraffin = (
        Spectrum(intensity, axis, name)
        for intensity, name in zip(
            _interpolate(spectra * scale, 1, band_step, n_bands), (*names, "paraffin"), strict=True
        )
    )
    return SimulatedStudy(cubes, maps, truth, paraffin, spikes, tissue, drifts)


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
