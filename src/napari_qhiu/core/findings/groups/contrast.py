"""One comparison of two sides, for every component. The subject is the unit of the test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .amounts import Amounts
from .stats import FoldChange, adjusted, fold_change

NOT_DETECTED = "not detected"


@dataclass(frozen=True)
class Contrast:
    """A component's concentration in `numerator` over that in `denominator`.

    These are two groups, within a region; or two regions of the same samples, within a group.
    What cannot be had is NaN, and `note` says why.
    """

    component: int
    within: str
    numerator: str
    denominator: str
    paired: bool
    """True for two regions, and for groups that share their subjects."""
    samples: tuple[int, int]
    """How many subjects each side has. A sample without a subject is its own."""
    fold: float
    """The ratio of the geometric means of the subjects' means, each raised to the detection limit."""
    low: float
    high: float
    """The interval covers the variation between subjects, and what the unmixing cannot decide."""
    p: float
    q: float
    """p, adjusted over the components of this comparison (Benjamini and Hochberg)."""
    note: str

    @property
    def title(self) -> str:
        above, below = self.samples
        sizes = f"n = {above}, paired" if self.paired else f"n = {above}, {below}"
        return f"{self.numerator} / {self.denominator}, {self.within} ({sizes})"


@dataclass(frozen=True, eq=False)
class Side:
    """Some samples in one region, gathered by subject."""

    name: str
    amounts: Amounts
    subjects: dict[object, list[int]]

    @classmethod
    def of(cls, name: str, amounts: Amounts, chosen: Array, subjects: Sequence[object]) -> "Side":
        gathered: dict[object, list[int]] = {}
        for sample in np.flatnonzero(chosen & np.isfinite(amounts.means).all(axis=1)).tolist():
            gathered.setdefault(subjects[sample], []).append(sample)
        return cls(name, amounts, gathered)

    def only(self, subjects: Sequence[object]) -> "Side":
        return Side(self.name, self.amounts, {subject: self.subjects[subject] for subject in subjects})

    def each(self, values: Array) -> Array:
        """Return (subject, ...): the mean of each one's samples."""
        return np.array([values[samples].mean(axis=0) for samples in self.subjects.values()])


def contrasts(
    within: str, above: Side, below: Side, components: Mapping[int, str], level: float, *, paired: bool
) -> list[Contrast]:
    """Compare the components. One that comes with a reason not to be tested gets no p."""
    if not (above.subjects and below.subjects):
        return []
    # One limit serves both sides, or the noisier side would seem to hold more of what neither has.
    limit = np.max([np.median(side.each(side.amounts.limits), axis=0) for side in (above, below)], axis=0)
    ups, downs = [
        np.array([side.each(v) for v in (side.amounts.means, side.amounts.denoised, *side.amounts.others)])
        for side in (above, below)
    ]
    folds = [
        _fold(above.name, below.name, ups[..., k], downs[..., k], limit[k], level, paired) for k in components
    ]
    folds = [
        FoldChange(*one[:3], note=why) if why else one
        for one, why in zip(folds, components.values(), strict=True)
    ]
    # A few specks show in the maps, yet add too little to a mean.
    seen = np.max(
        [(side.each(side.amounts.detected) > 0).mean(axis=0) > 0.5 for side in (above, below)], axis=0
    )
    folds = [
        FoldChange(np.nan, note=f"{NOT_DETECTED} in the means, only in single pixels")
        if seen[k] and np.isnan(one.fold)
        else one
        for k, one in zip(components, folds, strict=True)
    ]
    counts = len(above.subjects), len(below.subjects)
    return [
        Contrast(k, within, above.name, below.name, paired, counts, *one[:4], float(q), one.note)
        for k, one, q in zip(components, folds, adjusted([one.p for one in folds]), strict=True)
    ]


def _fold(
    numerator: str, denominator: str, above: Array, below: Array, limit: float, level: float, paired: bool
) -> FoldChange:
    """Compare (version, subject) amounts: as measured, less their noise, and under other spectra."""
    lacking = [bool((side[0] <= limit).mean() > 0.5) for side in (above, below)]
    if all(lacking):
        return FoldChange(np.nan, note=f"{NOT_DETECTED}: below the detection limit")
    least = max(limit, float(np.finfo(np.float32).tiny))
    plain, denoised, *others = (
        fold_change(np.fmax(a, least), np.fmax(b, least), level, paired=paired)
        for a, b in zip(above, below, strict=True)
    )
    tested = [one for one in (plain, denoised, *others) if np.isfinite(one.p)]
    notes = [plain.note] * bool(plain.note)
    if any(lacking):
        side, bound = (numerator, "at most") if lacking[0] else (denominator, "at least")
        notes.append(f"{NOT_DETECTED} in {side}, so the fold change is {bound} this")
    if np.isnan(plain.p):
        return FoldChange(plain.fold, note="; ".join(notes))
    # A difference must not rest on noise that could not go below zero.
    agree = np.isfinite(denoised.p) and (plain.fold - 1) * (denoised.fold - 1) >= 0
    p = max(plain.p, denoised.p) if agree else 1.0
    low = 0.0 if lacking[0] else min(one.low for one in tested)
    high = np.inf if lacking[1] else max(one.high for one in tested)
    if p < 1 - level and low < 1 < high:
        notes.append("spectra that fit as well would give no difference")
    return FoldChange(plain.fold, low, high, p, "; ".join(notes))
