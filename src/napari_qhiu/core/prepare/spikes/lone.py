"""The first pass for wide spikes: which places hold nearly all that a pixel's neighbours do not explain?

The bar for narrow rays would miss them. A wide spike lifts it, as a bright band's shot noise does.
"""

import numpy as np

from ...arrays import Array
from ...compiled import kernel

LONE = 5
"""A lone place has so many times the power of the third."""

_NEAR = 4  # bands
_LONE_REACH = 14  # bands on each side that count as one place
_ROUGH = 6  # times the neighbours' roughness, which the shot noise of a bright band does not reach
_TWIN = 3  # times as much is left by the second-best neighbour as by the best


@kernel
def find_twin(gram: Array) -> int:
    """Return the one neighbour that explains far more of a pixel than any other, or 0.

    Both may have been hit by one ray. `gram` holds the products of their reliefs in its lower half.
    """
    twin, best, second = 0, 0.0, 0.0
    for i in range(1, len(gram)):
        explained = gram[i, 0] ** 2 / gram[i, i] if gram[i, 0] > 0 else 0.0
        if explained > best:
            twin, best, second = i, explained, best
        elif explained > second:
            second = explained
    return twin if gram[0, 0] - second > _TWIN * (gram[0, 0] - best) else 0


@kernel
def mark_lone(relief: Array, slots: Array, excess: Array, power: Array, size: int, lone: Array) -> None:
    """Note the bands of up to two such places. `power` is that of blocks of `size`, and is overwritten."""
    count, reach = len(excess) // size + 1, -(-_LONE_REACH // size)
    strongest, rest = (0.0, 0.0), 0.0
    for place in range(3):
        top, rest = 0, 0.0
        for block in range(count):
            top, rest = (block, power[block]) if power[block] > rest else (top, rest)
        if place < 2:
            lone[place], strongest = top, (strongest[1], rest)
            for block in range(max(top - reach, 0), min(top + reach + 1, count)):
                power[block] = 0
    for place in range(2):
        block, lone[place] = lone[place], -1
        if strongest[place] <= rest * LONE:
            continue
        start = max(block * size - _NEAR, 0)
        peak = start + int(excess[start : (block + 1) * size + _NEAR].argmax())
        if excess[peak] > _ROUGH * _roughness(relief, slots, peak):
            lone[place] = peak


@kernel
def _roughness(relief: Array, slots: Array, band: int) -> float:
    """The least mean step in the difference of two neighbours near a band, which is about its noise."""
    least, earlier = np.inf, -1
    first, last = max(band - 2 * _NEAR, 1), min(band + 2 * _NEAR, relief.shape[1])
    for slot in slots[1:]:
        if slot < len(relief) - 1:
            if earlier >= 0:
                total = 0.0
                for i in range(first, last):
                    total += abs(
                        relief[slot, i] - relief[slot, i - 1] - relief[earlier, i] + relief[earlier, i - 1]
                    )
                least = min(least, total / (last - first))
            earlier = slot
    return least if least < np.inf else 0.0
