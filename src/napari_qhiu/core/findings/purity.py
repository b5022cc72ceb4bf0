"""Purer spectra for a finished result, and the range of amounts that its data allow."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..annotations import for_other_components
from ..arrays import Array
from ..axis import band_widths
from ..errors import QhiuError
from ..joint.rotation import most_hidden, possible_hosts, purifying_mix
from ..mentions import purity_notes
from ..result import Result, checked_components

# So many pixels, spread evenly, and each component's strongest, stand for the maps.
EVEN_PIXELS, STRONGEST_PIXELS = 50_000, 500
# With under this share left, a spectrum is merely a mix of the others, and the rest is noise.
LEAST_LEFT = 0.03
# Taking out less than this share changes nothing that matters.
LEAST_TAKEN = 0.005
# So many of a component's pixels, weighted by its amount, may hold less of another than can be moved.
STRAY_PIXELS = 0.02


def purify(result: Result, components: Iterable[int] | None = None) -> Result:
    """Take out of components' spectra what belongs to the compounds around them.

    A compound that never occurs alone is found with some of its host's spectrum, and so in too high an
    amount. From each spectrum this takes the mix of the others that leaves the least band area and no
    negative band. Their maps take up what it gives away, so `maps @ spectra` stays as it is. Nothing is taken
    of a component that the maps show to be absent from some of this one's pixels.

    Parameters
    ----------
    result : Result
    components : list of int, optional
        Counted from 0. All but the known ones, if not given.

    Returns
    -------
    Result
        With the components in the same order. `purified` says what share each gave away. A spectrum may dip
        below zero by about 3% of its height.

    Raises
    ------
    QhiuError
        If there is no such component, or its spectrum was given as known.
    """
    count, (amounts, weights) = len(result.names), _sampled(result)
    mixing, widths = np.eye(count), band_widths(result.wavenumbers)
    integrals, left = result.spectra @ widths, np.ones(count)
    before = 1 - (np.zeros(count) if result.purified is None else result.purified)
    # The least abundant are the likeliest guests, and come first. A guest is no host to those after it.
    for guest in sorted(_chosen(result, components), key=lambda index: weights @ amounts[:, index]):
        hosts = mixing[possible_hosts(amounts, weights, guest) & (left == 1) & (before == 1)]
        taken = purifying_mix(result.spectra[guest], hosts @ result.spectra, result.wavenumbers) @ hosts
        share = 1 - taken @ integrals / integrals[guest]
        if LEAST_LEFT < share < 1 - LEAST_TAKEN:
            mixing[guest], left[guest] = (mixing[guest] - taken) / share, share
    if (left == 1).all():
        return result
    moved, trust = np.linalg.inv(mixing).clip(0), result.trust
    if trust is not None:
        trust = replace(trust, mean_low=trust.mean_low @ moved, mean_high=trust.mean_high @ moved)
    purified = 1 - left * before
    scales = {
        k: ends for k, ends in result.annotations.scales.items() if np.allclose(moved[:, k], np.eye(count)[k])
    }
    outdated = purity_notes(result.names, result.purified)
    return replace(
        result,
        maps=[maps @ moved.astype(maps.dtype) for maps in result.maps],
        spectra=mixing @ result.spectra,
        trust=trust,
        purified=purified,
        annotations=for_other_components(result.annotations, scales),
        warnings=[*(w for w in result.warnings if w not in outdated), *purity_notes(result.names, purified)],
    )


@dataclass(frozen=True, eq=False)
class Leeway:
    """How far spectra can be traded against each other while they, and the maps, stay positive.

    Each array is (guest, host). It counts in the guest's own signal: purifying it by 0.2 of a host moves a
    fifth of its amount, in every pixel, to the host.
    """

    together: Array
    """How much of its hosts a spectrum could lose at once."""
    alone: Array
    """How much it could lose of one."""
    back: Array
    """How much of a host's map follows the guest's, and could be the guest's own."""

    def amounts(self, means: Array) -> tuple[Array, Array]:
        """Return the least and the most that (..., component) amounts could be."""
        low = (means - means @ self.back).clip(0) * (1 - self.together.sum(axis=1)).clip(0)
        high = means * (1 + self.back.sum(axis=1)) + means @ self.alone
        return low, np.minimum(high, means.sum(axis=-1, keepdims=True))


def leeway(result: Result) -> Leeway:
    amounts, weights = _sampled(result)
    together, alone, back = np.zeros((3, len(result.names), len(result.names)))
    for guest in _chosen(result, None):
        hosts, present = possible_hosts(amounts, weights, guest), amounts[:, guest] > 0
        if hosts.any():
            spectra = result.spectra[guest], result.spectra[hosts]
            together[guest, hosts], alone[guest, hosts] = most_hidden(*spectra, result.wavenumbers)
            own = amounts[present, guest]
            ratios, shares = amounts[present][:, hosts] / own[:, None], weights[present] * own**2
            back[guest, hosts] = np.quantile(ratios, STRAY_PIXELS, 0, method="inverted_cdf", weights=shares)
    return Leeway(together, alone.clip(0, 1), back)


def amount_ranges(result: Result) -> tuple[Array, Array]:
    """Return the least and the most of each component that the data allow.

    Other spectra, purer or more mixed, can fit a result's data just as well, with other amounts. The range
    spans them. It is apart from noise and sampling, which `result.trust` covers, and closes up where every
    compound is absent somewhere, or the spectra are known.

    Parameters
    ----------
    result : Result

    Returns
    -------
    low, high : (sample, component) arrays
        Around `result.means`.

    Raises
    ------
    Nothing
        A sample without pixels gives NaN.
    """
    return leeway(result).amounts(result.means)


def _chosen(result: Result, components: Iterable[int] | None) -> list[int]:
    if components is None:
        components = [index for index, known in enumerate(result.known) if not known]
    chosen = checked_components(result, components)
    if given := [result.names[index] for index in chosen if result.known[index]]:
        raise QhiuError(f"{given[0]} was given as known, so it keeps its spectrum.")
    return [index for index in chosen if np.ptp(result.spectra[index]) > 0]


def _sampled(result: Result) -> tuple[Array, Array]:
    """Return (pixel, component) amounts, and how many pixels each stands for."""
    total = sum(maps.shape[0] * maps.shape[1] for maps in result.maps)
    stride, amounts, weights = -(-total // EVEN_PIXELS) | 1, [], []
    for maps in result.maps:
        pixels = maps.reshape(-1, maps.shape[2])
        weight = np.zeros(len(pixels))
        weight[::stride] = stride
        if stride > 1:
            count = min(max(STRONGEST_PIXELS // len(result.maps), 20), len(pixels))
            for column in pixels.T:
                # Partitioning values without NaN is several times quicker than partitioning their indices.
                values = np.fmax(column, 0)
                least = np.partition(values, -count)[-count]
                weight[values >= least if least else values > 0] = 1
        used = np.flatnonzero((weight > 0) & np.isfinite(pixels[:, 0]))
        amounts.append(pixels[used])
        weights.append(weight[used])
    return np.concatenate(amounts).astype(float), np.concatenate(weights)
