"""How components appear, split and mix from one count to the next."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, correlations, unit_rows

STRENGTHS = {"strong": 0.95, "medium": 0.8, "weak": 0.5}
"""The least correlation of two spectra for each kind of link."""
# A component of the count before that supplies this share of a spectrum counts as mixed into it.
_LEAST_SHARE = 0.25


@dataclass(frozen=True)
class Node:
    """One component, counted from 0, at one count."""

    count: int
    component: int
    lane: int
    """Its row in the diagram. A component that carries on keeps its row."""
    origin: str
    """'new', 'kept', 'split', 'mixed', or 'absent' if it came out empty."""


@dataclass(frozen=True)
class Link:
    source: Node
    target: Node
    similarity: float
    """The correlation of their spectra."""

    @property
    def strength(self) -> str:
        return next(name for name, least in STRENGTHS.items() if self.similarity >= least)


def lineage(spectra: Sequence[Array]) -> tuple[list[Node], list[Link]]:
    """Link the (component, band) spectra of rising counts."""
    from scipy.optimize import linear_sum_assignment

    # A line is named by the (step, component) at which it began. `order` lists the lines from top to bottom.
    lines = [[(0, component) for component in range(len(spectra[0]))]]
    order = list(lines[0])
    origins, edges = [["new"] * len(spectra[0])], []
    for step in range(1, len(spectra)):
        before, after = spectra[step - 1], spectra[step]
        similarity = correlations(before, after)
        heirs = {
            int(child): int(parent) for parent, child in zip(*linear_sum_assignment(-similarity), strict=True)
        }
        linked = _related(before, after, similarity, heirs)
        lines.append([lines[-1][heirs[c]] if c in heirs else (step, c) for c in range(len(after))])
        for child in sorted(set(range(len(after))) - set(heirs)):
            nearest = similarity[:, child].argmax()
            place = order.index(lines[-2][nearest]) + 1 if linked[nearest, child] else len(order)
            order.insert(place, (step, child))
        origins.append([_origin(child, linked, similarity) for child in range(len(after))])
        edges += [(step, parent, child, similarity[parent, child]) for parent, child in np.argwhere(linked)]
    for own, kinds in zip(spectra, origins, strict=True):
        for index in np.flatnonzero(np.ptp(own, axis=1) == 0):
            kinds[index] = "absent"
    nodes = [
        [
            Node(len(own), index, order.index(line), origin)
            for index, (line, origin) in enumerate(zip(own, kinds, strict=True))
        ]
        for own, kinds in zip(lines, origins, strict=True)
    ]
    links = [Link(nodes[step - 1][parent], nodes[step][child], float(r)) for step, parent, child, r in edges]
    return [node for step in nodes for node in step], links


def _related(before: Array, after: Array, similarity: Array, heirs: dict[int, int]) -> Array:
    """Return which (parent, child) to link. Likeness alone would link every protein with every other."""
    from scipy.optimize import nnls

    linked = np.zeros(similarity.shape, bool)
    linked[list(heirs.values()), list(heirs)] = True
    linked[similarity.argmax(axis=0), range(len(after))] = True
    for child, spectrum in enumerate(unit_rows(after)):
        if STRENGTHS["weak"] <= similarity[:, child].max() < 0.99:
            weights = nnls(unit_rows(before).T, spectrum, maxiter=100 * len(before))[0]
            linked[:, child] |= weights > _LEAST_SHARE * weights.sum()
    return np.asarray(linked & (similarity >= STRENGTHS["weak"]))


def _origin(child: int, linked: Array, similarity: Array) -> str:
    close = linked & (similarity >= STRENGTHS["medium"])
    parents = np.flatnonzero(close[:, child])
    if not parents.size:
        return "new"
    if parents.size > 1:
        return "mixed"
    siblings = close[parents[0]].sum() > 1
    return "split" if siblings and similarity[parents[0], child] < 0.99 else "kept"
