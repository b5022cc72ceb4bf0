"""Mean amounts in a region of each sample, with what they could be instead and what can be detected."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...annotations import Measurement
from ...arrays import Array
from ...errors import QhiuError
from ...result import Result, noise_floor, pixel_noise
from ..purity import leeway
from .pixels import pixel_blocks

# An absent compound's noise, cut off at zero, has a mean of 0.4 deviations and a spread of 0.58. The limit
# allows half as much again, as the noise is not known exactly, and three standard errors.
FLOOR, SPREAD = 1.5 * 0.4, 3 * 0.58
# What the components fail to describe leaks into each: up to this share of the total, in measured tissue.
LEAK = 0.002
# A pixel this many deviations high shows the compound, however little that adds to the mean.
PLAIN = 8
# With this many times as much outside as within, a border drawn a little wider would add much to a component.
MOSTLY_OUTSIDE = 1.5
# A map shows its noise if this share of it is zero. So many of its pixels are looked at.
SHOWS_NOISE, LOOKED_AT = 0.2, 5000
# The median of a half normal, in deviations, and the least share of the calculated noise that is believed.
HALF_MEDIAN, LEAST_SHARE = 0.6745, 0.3


@dataclass(frozen=True, eq=False)
class Amounts:
    """(sample, component) arrays, NaN for a sample without pixels."""

    means: Array
    limits: Array
    """A mean below this cannot be told from none."""
    detected: Array
    denoised: Array
    """The means less the noise that could not go below zero."""
    others: Array
    """(version, sample, component): the means under other spectra that fit as well."""
    pixels: Array
    """(sample,)."""

    def relative_to(self, reference: list[int]) -> "Amounts":
        """Divide by the sum of these components, if there are any."""
        if not reference:
            return self

        def total(values: Array) -> Array:
            sums = values[..., reference].sum(axis=-1, keepdims=True)
            return np.where(sums > 0, sums, np.nan)

        return replace(
            self,
            means=self.means / total(self.means),
            limits=self.limits / total(self.means),
            denoised=self.denoised / total(self.denoised),
            others=self.others / total(self.others),
        )


class Measurer:
    """Measures regions of one result."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self.noise = pixel_noise(result)
        self.pooled_noise = self.noise / np.sqrt(1 if result.pooled is None else result.pooled)
        self.pooled_noise *= _seen_share(result, self.pooled_noise)
        self.trades = _trades(result)

    def measure(self, masks: Sequence[Array | None]) -> Amounts:
        sums, zeros, highest = np.zeros((3, *self.noise.shape))
        pixels = np.zeros(len(masks), int)
        for sample, (maps, mask) in enumerate(zip(self.result.maps, masks, strict=True)):
            for block in pixel_blocks(maps, mask):
                sums[sample] += np.ones(len(block)) @ block
                zeros[sample] += np.count_nonzero(block == 0, axis=0)
                highest[sample] = np.maximum(highest[sample], block.max(axis=0))
                pixels[sample] += len(block)
        count = np.where(pixels > 0, pixels, np.nan)[:, None]
        means = sums / count
        leak = LEAK * means.sum(axis=1, keepdims=True)
        limits = np.maximum(FLOOR * self.pooled_noise + SPREAD * self.noise / np.sqrt(count), leak)
        detected = (means > limits) | (highest > PLAIN * np.maximum(self.noise, leak))
        denoised = (means - noise_floor(zeros / count, self.pooled_noise)).clip(0)
        return Amounts(means, limits, detected, denoised, (means @ self.trades).clip(0), pixels)

    def surrounding(self, tissue: Sequence[Array]) -> list[int]:
        """Return the components that are plainly there outside the tissue, and more than within."""
        within, outside = (
            self.measure([np.asarray(mask, bool) == side for mask in tissue]) for side in (True, False)
        )
        both = (within.pixels > 0) & (outside.pixels > 0)
        inner, outer, limits = (
            outside.pixels[both] @ v[both] for v in (within.means, outside.means, outside.limits)
        )
        return list(np.flatnonzero((outer > limits) & (outer > MOSTLY_OUTSIDE * inner)).tolist())


def as_only_component(result: Result, measurement: Measurement) -> Result:
    """Return a result of the same samples that holds a measurement alone, without noise or ambiguity."""
    if [np.shape(one) for one in measurement.maps] != [maps.shape[:2] for maps in result.maps]:
        raise QhiuError(
            f"{measurement.name} was measured on other samples than the result's, or in another order."
        )
    return replace(
        result,
        maps=[
            np.where(np.isfinite(maps[..., :1]), one[..., None], np.nan)
            for one, maps in zip(measurement.maps, result.maps, strict=True)
        ],
        names=[measurement.name],
        spectra=np.zeros_like(result.spectra[:1]),
        known=[True],
        not_tissue=(),
        restarts=(),
        pooled=None,
    )


def _seen_share(result: Result, noise: Array) -> Array:
    """Return how much of each component's noise shows where it is absent.

    Look-alike spectra add to each other's noise, but not in pixels where they are held at zero.
    """
    shares: list[list[float]] = [[] for _ in result.names]
    for maps, deviations in zip(result.maps, noise, strict=True):
        pixels = maps.reshape(-1, maps.shape[2])
        pixels = np.sort(pixels[:: len(pixels) // LOOKED_AT | 1], axis=0)
        count = np.isfinite(pixels[:, 0]).sum()
        for own, values, deviation in zip(shares, pixels[:count].T, deviations, strict=True):
            zeros = np.count_nonzero(values == 0)
            if deviation and SHOWS_NOISE * count < zeros < count:  # as many again lie just above zero
                own.append(values[zeros + min(zeros, count - zeros) // 2] / HALF_MEDIAN / deviation)
    return np.clip([np.median(own or 1) for own in shares], LEAST_SHARE, 1)


def _trades(result: Result) -> Array:
    """Return matrices that take amounts to those under other spectra, a guest at a time and all at once."""
    count = len(result.names)
    if not result.restarts:  # the spectra were given, not found
        return np.zeros((0, count, count))
    room, moves = leeway(result), []
    for moved in (room.alone, -room.back):
        moves += [moved * (np.arange(count) == guest)[:, None] for guest in np.flatnonzero(moved.any(axis=1))]
        moves += [moved] * bool(moved.any())
    return np.eye(count) + np.reshape(moves, (-1, count, count))
