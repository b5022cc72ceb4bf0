"""A methods paragraph that says what was done to this result, and nothing else."""

import re

import numpy as np

from .. import __version__
from ..core.arrays import Array
from ..core.axis import segments
from ..core.joint.rotation import DIP, DOUBTFUL_DIP
from ..core.result import Result
from ..core.words import counted
from .contents import Contents
from .group_methods import comparison_methods, measure_methods, tissue_methods

CITATION = (
    "Lobanova, E. G. and Lobanov, S. V. (2019). Efficient quantitative hyperspectral image unmixing method "
    "for large-scale Raman micro-spectroscopy data analysis. Analytica Chimica Acta 1050, 32-43. "
    "arXiv:1803.01823."
)


def spans(wavenumbers: Array) -> str:
    parts = [f"{wavenumbers[part][0]:.0f} to {wavenumbers[part][-1]:.0f}" for part in segments(wavenumbers)]
    return f"{' and '.join(parts)} cm⁻¹"


def software(result: Result) -> str:
    """Name the release that computed a result, which need not be the installed one."""
    return f"napari-qhiu {result.versions.get('napari-qhiu', '(version not recorded)')}"


def methods_paragraph(report: Contents) -> str:
    result = report.result
    maps = (
        "One Raman map was analysed"
        if len(result.maps) == 1
        else f"{len(result.maps)} Raman maps were analysed together"
    )
    opening = f"{maps} with {software(result)}, which implements Q-HIU (Lobanova and Lobanov, 2019)."
    findings = _findings(report)
    if findings and result.versions.get("napari-qhiu") != __version__:
        findings.insert(0, f"The result was examined further with version {__version__}.")
    return " ".join(
        [opening, *_preprocessing(result), *_unmixing(result), *tissue_methods(result), *findings]
    )


def _preprocessing(result: Result) -> list[str]:
    settings, sentences = result.settings, []
    if settings.ranges:
        ranges = " and ".join(f"{low:g} to {high:g}" for low, high in settings.ranges)
        sentences.append(f"Spectra were cropped to {ranges} cm⁻¹.")
    if result.spike_maps is not None:
        sentences.append("Cosmic rays were searched for, and any found were repaired.")
    if settings.align:
        sentences += _alignment(result)
    if (svd := result.svd) is not None:
        spectral, y, x = svd.shifts
        chosen = "; some were kept or dropped by choice" * bool(settings.keep or settings.drop)
        clear = ", extended to keep pairs whose spectrum alone is clearly signal" * settings.keep_clear
        sentences.append(
            "Noise was filtered by singular value decomposition with automatic divisive "
            f"correlation (SVD-ADC; threshold {svd.threshold:g}; "
            f"shifts of {counted(spectral, 'band')}, {counted(y, 'pixel')} in y and "
            f"{x} in x){clear}, which kept {counted(len(svd.kept), 'singular pair')}{chosen}."
        )
    if not result.examples:
        sentences.append("No background was removed.")
    elif result.background_basis is None:
        sentences.append(
            f"Backgrounds were subtracted by bottom Gaussian fitting (BGF; σ = {settings.sigma:g} cm⁻¹)."
        )
    if settings.mask_noisy:
        sentences.append("Pixels that held only noise above their background, if any, were left out.")
    if result.pooled is not None:
        least, most = (f"{pixels:.1f}" for pixels in (result.pooled.min(), result.pooled.max()))
        sentences.append(
            "As the data were dim, each pixel was pooled with its neighbours by a Wiener filter that spares "
            "edges and bright specks, which lowered the components' noise as averaging "
            f"{least if least == most else f'{least} to {most}'} pixels would."
        )
    return sentences


def _alignment(result: Result) -> list[str]:
    sentences, moved = [], [s for s in result.samples if s.shift or s.stretch != 1]
    against = "between the maps" if result.restarts else "with that of the earlier analysis"
    if moved:
        stretch = 100 * max(abs(sample.stretch - 1) for sample in moved)
        sentences.append(
            f"The wavenumber calibration was compared {against} on shared bands, and corrected in "
            f"{len(moved)} of {len(result.samples)} by windowed-sinc resampling (shifts of up to "
            f"{max(abs(sample.shift) for sample in moved):.2f} cm⁻¹"
            f"{f', stretches of up to {stretch:.2g}%' * bool(stretch)})."
        )
    elif len(result.samples) > 1:
        sentences.append(f"The wavenumber calibration was compared {against}, and none was corrected.")
    if adjusted := [
        n for n in result.names if any(w.startswith(f"{n} was adjusted") for w in result.warnings)
    ]:
        sentences.append(
            f"The known {'spectra' if len(adjusted) > 1 else 'spectrum'} of {', '.join(adjusted)} "
            f"{'were' if len(adjusted) > 1 else 'was'} matched to the data in calibration or resolution."
        )
    return sentences


def _unmixing(result: Result) -> list[str]:
    # Merging and joining leave no record but their sentences in the description.
    settings, merged = result.settings, "were then merged into one." in result.description
    total = counted(settings.n_components if merged and result.restarts else len(result.names), "component")
    given = [name for name, known in zip(result.names, result.known, strict=True) if known]
    where = f"The range {spans(result.wavenumbers)} was"
    if all(result.known) or not result.restarts:
        sentences = [f"{where} fitted with the fixed spectra of {total} by non-negative least squares."]
        sentences += ["The spectra and their scale came from an earlier analysis."] * (not result.restarts)
    else:
        fixed = f", with the spectral shape of {', '.join(given)} held fixed"
        starts = f"best of {len(result.restarts)} starts" if len(result.restarts) > 1 else "one start"
        sentences = [
            f"{where} unmixed into {total} by non-negative matrix factorisation "
            f"(Q-US/PS-NMF; {starts}, seed {settings.seed}){fixed if given else ''}."
        ]
    if result.background_basis is not None:
        sentences += _joint_fit(result, len(result.background_basis))
    if added := re.findall(r"([\d,]+) samples? (?:was|were) added later", result.description):
        later = counted(
            sum(int(count.replace(",", "")) for count in added), "of the maps was", "of the maps were"
        )
        sentences.append(
            f"{later} added afterwards, and fitted with the spectra and scale found in the others."
        )
    sentences += _purity(result)
    if merged:
        sentences.append(
            f"Components were then merged, which left {len(result.names)}: their maps were summed, and "
            "their spectra averaged by amount."
        )
    if absent := int((np.ptp(result.spectra, axis=1) == 0).sum()):
        sentences.append(f"{absent} of the components came out empty.")
    stopped = "" if result.converged else "; the iteration was stopped before it converged"
    sentences.append(f"The relative error of the fit was {100 * result.error:.3g}%{stopped}.")
    if result.restarts:
        sentences.append("Spectra were scaled to one integral, and concentrations to a mean total of 1.")
    if result.trust is not None:
        resamples = counted(settings.resamples, "resample")
        allowing = ", allowing for the pooling" * (result.pooled is not None)
        sentences.append(f"Uncertainty was estimated from {resamples} of blocks of pixels{allowing}.")
    if len(result.names) > 1 and not all(result.known):
        sentences.append(
            "The range of each amount spans the exchanges between spectra that leave the fit unchanged, "
            f"the maps non-negative and no spectrum below zero by over {DOUBTFUL_DIP:.0%} of its height."
        )
    return sentences


def _joint_fit(result: Result, curves: int) -> list[str]:
    sentences = [
        "In place of the published background subtraction, a background of "
        f"{counted(curves, 'smooth curve')} (σ = {result.settings.sigma:g} cm⁻¹) was "
        "fitted in each pixel together with the components, by non-negative least squares with the curves "
        "free in sign and the same for all maps."
    ]
    if result.restarts and not all(result.known):
        sentences.append(
            "The factorisation ran on a sample of pixels after bottom Gaussian fitting (BGF). Among spectra "
            "that fit equally, those were chosen for which the pixels that lack a component lie at its zero. "
            "Each spectrum's baseline was that of the BGF-corrected data, with what BGF removes from under "
            "bands restored."
        )
    return sentences


def _purity(result: Result) -> list[str]:
    taken = () if result.purified is None else zip(result.names, result.purified, strict=True)
    if not (purified := [f"{name} ({share:.0%} of its signal)" for name, share in taken if share > 0]):
        return []
    earlier = "" if result.restarts else " in the earlier analysis"
    return [
        f"{', '.join(purified)} {'were' if len(purified) > 1 else 'was'} purified{earlier}: the mix of the "
        "other spectra that left the least band area, and no dip deeper than "
        f"{DIP:.0%} of the height, was subtracted, and that signal was credited to them, which leaves the "
        "fit unchanged."
    ]


def _findings(report: Contents) -> list[str]:
    sentences = []
    if report.sweep is not None:
        counts = report.sweep.counts
        sentences.append(
            f"{len(counts)} counts of components from {counts[0]} to {counts[-1]} were compared by error, "
            f"stability and structure in the residual, which suggested {report.sweep.suggested}."
        )
    if report.matches:
        sentences.append(
            "Components were compared with reference spectra by a hit quality index (100 times the squared "
            "correlation, over their common range and after like smoothing and background removal), and "
            "fitted as non-negative mixtures of references."
        )
    sentences += comparison_methods(report) + measure_methods(report)
    if len(report.result.names) > 1:
        pixels = ", over tissue pixels" * ("tissue only" in report.correlations.scope)
        sentences.append(
            f"Co-localisation is Pearson's correlation of concentration maps within samples{pixels}."
        )
    return sentences
