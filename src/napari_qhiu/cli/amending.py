"""The options that mark and merge components and correct the tissue, wherever a result is made or amended."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from .. import core
from ..core import QhiuError, Result
from ..core.arrays import Array
from ..core.words import listed
from ..io.masks import read_mask
from ..report.colors import component_colors
from ..report.tissue import check_mask, marked, with_corrections
from .findings import component


def add_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("tissue and components")
    group.add_argument(
        "--not-tissue",
        nargs="+",
        action="extend",
        default=[],
        metavar="COMPONENT",
        help="Leave these, such as wax or water, out of the shares and the tests. By number from 1 or name.",
    )
    group.add_argument(
        "--merge",
        nargs="+",
        action="append",
        default=[],
        metavar="COMPONENT",
        help="Make one component of these. May be repeated. All numbers are those before merging.",
    )
    group.add_argument(
        "--tissue",
        nargs=2,
        action="append",
        default=[],
        metavar=("SAMPLE", "MASK"),
        help="An image that is not 0 where a sample is tissue, in place of what is found. May be repeated.",
    )


def shapes_of(result: Result) -> dict[str, tuple[int, ...]]:
    return {sample.name: maps.shape[:2] for sample, maps in zip(result.samples, result.maps, strict=True)}


@dataclass(frozen=True, eq=False)
class Amendments:
    """What the options ask for. It is checked before the work starts, so that no slip costs a run."""

    not_tissue: list[str]
    merges: list[list[str]]
    masks: dict[str, Array]

    @classmethod
    def read(
        cls, arguments: Namespace, names: Sequence[str], shapes: dict[str, tuple[int, ...]]
    ) -> "Amendments":
        masks = {}
        for sample, path in arguments.tissue:
            if sample not in shapes:
                raise QhiuError(
                    f"--tissue: there is no sample {sample!r}. The samples are: {listed(shapes, 30)}."
                )
            if sample in masks:
                raise QhiuError(f"--tissue is given twice for {sample}. Join the two masks into one.")
            masks[sample] = read_mask(Path(path))
            check_mask(sample, masks[sample], shapes[sample])
        amendments = cls(arguments.not_tissue, arguments.merge, masks)
        amendments._chosen(names)
        return amendments

    def made_in(self, result: Result) -> Result:
        marks, merges = self._chosen(result.names)
        numbers = {sample.name: index for index, sample in enumerate(result.samples)}
        result = with_corrections(result, {numbers[name]: mask for name, mask in self.masks.items()})
        if marks:
            result = marked(result, marks, tissue=False)
        if merges:
            result = replace(result, colors=component_colors(result))  # so that the others keep theirs
        for names in [[result.names[index] for index in parts] for parts in merges]:
            result = core.merge(result, map(result.names.index, names))
        return result

    def _chosen(self, names: Sequence[str]) -> tuple[list[int], list[set[int]]]:
        marks = {component(word, names, "--not-tissue") for word in self.not_tissue}
        merges = [{component(word, names, "--merge") for word in words} for words in self.merges]
        if any(len(parts) < 2 for parts in merges) or sum(map(len, merges)) > len(set().union(*merges)):
            raise QhiuError("--merge takes two or more different components, each in only one --merge.")
        # A mark on one part is meant for the whole.
        marks = marks.union(*(parts for parts in merges if parts & marks))
        if len(marks) == len(names):
            raise QhiuError("--not-tissue: at least one component must belong to the tissue.")
        return sorted(marks), merges
