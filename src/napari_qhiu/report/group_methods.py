"""The sentences of the methods paragraph on tissue, detection limits and tests."""

import math

from ..core.findings.groups import Comparison, Contrast
from ..core.findings.groups.amounts import LEAK
from ..core.findings.groups.comparison import SURROUNDING
from ..core.result import Result
from ..core.words import counted, listed
from .contents import Contents
from .group_tables import measure
from .tissue import corrected, cover, cover_span


def tissue_methods(result: Result) -> list[str]:
    sentences, by_hand, covers = [], len(corrected(result)), cover(result)
    span = f"it covered {cover_span(covers)} of {'the' if len(covers) == 1 else 'each'} field"
    if by_hand == len(covers):
        sentences.append(f"The tissue was outlined or corrected by hand; {span}.")
    elif by_hand or covers.min() < 1:
        sentences.append(
            "Tissue was told from slide, medium or embedding by its bands of organic matter (or, where the "
            "spectra lacked them, by the total amount)"
            + f", and corrected by hand in {counted(by_hand, 'map')}" * bool(by_hand)
            + f"; {span}."
        )
    if marks := [result.names[index] for index in result.not_tissue]:
        sentences.append(
            f"{listed(marks, len(marks))} {'were' if len(marks) > 1 else 'was'} marked as not tissue, and "
            "left out of shares and tests."
        )
    return sentences


def comparison_methods(report: Contents) -> list[str]:
    amounts = report.amounts
    sentences = [
        f"Each map's means were taken over {'its tissue' if amounts.cover.min() < 1 else 'all its'} pixels.",
        "A component counted as detected if its mean exceeded 1.5 times the mean that noise alone would "
        f"give, plus three standard errors, and {LEAK:.1%} of the total, or if single pixels plainly "
        "showed it.",
    ]
    if not amounts.contrasts:
        return sentences
    if any(amounts.subjects):
        loose = any(group and not one for group, one in zip(amounts.groups, amounts.subjects, strict=True))
        sentences.append(
            f"The subject was the unit of comparison: the {measure(amounts)} was averaged over its maps"
            f"{', and a map without a subject counted as one' * loose}."
        )
    else:
        sentences.append(f"Each sample's {measure(amounts)} was the unit of comparison.")
    sentences.append(
        "Means below the detection limit of the noisier side were raised to it, and a component that was "
        "below it in most of both sides was not tested."
    )
    around = dict.fromkeys(
        amounts.components[c.component] for c in amounts.contrasts if c.note == SURROUNDING
    )
    if around:
        sentences.append(f"What also surrounded the tissue ({listed(around, len(around))}) was not tested.")
    tests = dict.fromkeys(_test(amounts, one) for one in amounts.contrasts if math.isfinite(one.p))
    if not tests:
        return [*sentences, "Fold changes are ratios of geometric means; the samples allowed no test."]
    sentences.append(
        f"Fold changes are ratios of geometric means, with {amounts.level * 100:g}% intervals and two-sided "
        f"p values from {' and '.join(tests)}, on logarithms. Of the p values with and without the noise "
        "that could not go below zero, the larger was taken, and adjusted over components by the "
        "Benjamini-Hochberg method."
    )
    if report.result.restarts and len(amounts.components) > 1 and not all(report.result.known):
        sentences.append("The intervals also span the fold changes under other spectra that fit as well.")
    return sentences


def measure_methods(report: Contents) -> list[str]:
    own, sentences = report.result.annotations, []
    if own.classes:
        sentences.append(f"Pixels were sorted into {counted(len(own.classes.names), 'class', 'classes')}.")
    if names := [one.name for one in own.measurements]:
        sentences.append(f"Maps were made of {listed(names, len(names))}.")
    further = [one for one in (report.in_regions, *report.of_measurements) if one]
    if tests := dict.fromkeys(_test(one, c) for one in further for c in one.contrasts if math.isfinite(c.p)):
        what = ["the amounts in regions or classes"] * bool(report.in_regions) + ["these maps"] * bool(names)
        sentences.append(
            f"For {' and '.join(what)}, the logarithms of the subjects' means were compared by "
            f"{' and '.join(tests)}, with no adjustment for the number of maps, regions or classes."
        )
    return sentences


def _test(comparison: Comparison, contrast: Contrast) -> str:
    if not contrast.paired:
        return "Welch's t test between groups"
    if contrast.numerator not in comparison.regions:
        return "a paired t test between groups"
    if contrast.denominator in comparison.regions:
        return "a paired t test between two regions"
    return "a paired t test between a region and the rest of the sample"
