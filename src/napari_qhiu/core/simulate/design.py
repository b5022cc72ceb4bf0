"""Which samples and compounds a simulated study has, from the parameters that the user gave."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import QhiuError
from .compounds import COMPOUNDS, EXTRAS

# Heights and widths as fractions of `size`, which the sections of each kind take in turn.
_SHAPES = {
    "diseased": ((1.00, 1.10), (1.05, 1.00), (0.95, 1.15)),
    "control": ((0.90, 1.00), (0.95, 0.90), (0.85, 1.05)),
}


class PlannedSample(NamedTuple):
    name: str
    group: str
    subject: str
    shape: tuple[int, int]
    plaque: bool


def require(holds: bool, rule: str) -> None:
    if not holds:
        raise QhiuError(f"To simulate a study, {rule}.")


def chosen_compounds(compounds: int | Sequence[str]) -> tuple[str, ...]:
    if isinstance(compounds, int | np.integer):
        require(1 <= compounds <= len(COMPOUNDS), f"compounds must be from 1 to {len(COMPOUNDS)}")
        return COMPOUNDS[:compounds]
    names = tuple(compounds)
    distinct = 0 < len(names) == len(set(names) & {*COMPOUNDS, *EXTRAS})
    require(distinct, f"compounds must be different names out of {', '.join(COMPOUNDS + EXTRAS)}")
    return names


def plan_samples(
    subjects: int | tuple[int, int], maps_each: int, size: int, alike: bool
) -> list[PlannedSample]:
    """List the sections, subject by subject. Groups that are `alike` have the same anatomy and shapes."""
    numbers = np.repeat(subjects, 2) if np.ndim(subjects) == 0 else np.asarray(subjects)
    whole = numbers.shape == (2,) and numbers.dtype.kind in "iu"
    require(
        whole and numbers.min() >= 0 and bool(numbers.any()),
        "subjects must be a count, or one for each group",
    )
    require(isinstance(maps_each, int | np.integer) and maps_each >= 1, "maps_each must be a count from 1")
    samples = []
    for group, number in zip(_SHAPES, numbers, strict=True):
        kind = "diseased" if alike else group
        for index in range(number * maps_each):
            subject = f"{group}-{index // maps_each + 1}"
            name = subject if maps_each == 1 else f"{subject}-{index % maps_each + 1}"
            height, width = _SHAPES[kind][index % len(_SHAPES[kind])]
            shape = round(size * height), round(size * width)
            samples.append(PlannedSample(name, group, subject, shape, kind == "diseased"))
    return samples


def for_each_sample(value: float | Sequence[float], count: int, name: str, below: float = np.inf) -> Array:
    """Return one value a sample."""
    values = np.asarray(value, float)
    require(values.shape in ((), (count,)), f"{name} must be one number, or one for each of {count} samples")
    limit = f" and be below {below}" if np.isfinite(below) else ""
    require(bool(((values >= 0) & (values < below)).all()), f"{name} must not be negative{limit}")
    return np.broadcast_to(values, count)


def draw_drifts(
    drift: float | Sequence[tuple[float, float]],
    count: int,
    span: tuple[float, float],
    rng: np.random.Generator,
) -> list[tuple[float, float]]:
    """Return one (shift, stretch) a sample."""
    pairs = np.asarray(drift, float)
    if pairs.ndim == 0 and pairs >= 0:
        pairs = rng.normal(0, pairs, (count, 2)) / [1, (span[1] - span[0]) / 2] + [0, 1]
    require(
        pairs.shape == (count, 2) and bool(np.isfinite(pairs).all() and (pairs[:, 1] > 0).all()),
        f"drift must be a number from 0, or a shift and a stretch near 1 for each of {count} samples",
    )
    return [(shift, stretch) for shift, stretch in pairs.tolist()]
