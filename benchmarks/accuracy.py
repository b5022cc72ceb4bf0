"""Score our defaults, the published procedure and peers against the truth of simulated studies.

Run `python benchmarks/accuracy.py`; docs/accuracy.md explains the tables that it prints.
The peers' scores are cached beside this file, under a checksum of their code and their input.
"""

import argparse
import hashlib
import json
import sys
import warnings
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import accuracy_peers as peers
import numpy as np
from scipy.optimize import linear_sum_assignment

from napari_qhiu import core
from napari_qhiu.core.arrays import Array
from napari_qhiu.core.simulate import COMPOUNDS

CACHE = Path(__file__).parent / ".cache"
METHODS = ("Default", "Published", "VCA", "N-FINDR", "scikit-learn", "pyMCR")
# Each measure's title, and whether more is better.
MEASURES = (
    ("Relative error of the concentrations", False),
    ("Mean correlation of the maps with the truth", True),
    ("Summed error of the components' shares", False),
)
BASELINE_ORDERS = (3, 4, 5)
PUBLISHED_RESTARTS = 6  # not 24, to save time
OTHER_COMPOUNDS = ("actin", "DNA", "triglyceride", "haemoglobin", "collagen", "hydroxyapatite")

Scores = dict[str, list[float]]


@dataclass(frozen=True)
class Case:
    name: str
    options: dict[str, Any] = field(default_factory=dict)
    known: tuple[str, ...] = ()
    quick: bool = False
    seed: int = 0


CASES = (
    Case("Base: 9 compounds", quick=True),
    Case("Base, second seed", seed=1),
    Case("Base, third seed", seed=2),
    Case("4 compounds", {"compounds": 4}, quick=True, seed=3),
    Case("6 other compounds", {"compounds": OTHER_COMPOUNDS}, seed=4),
    Case("11 compounds", {"compounds": 11}, seed=5),
    Case("Dim: 10 counts", {"counts": 10}, seed=6),
    Case("Bright: 600 counts", {"counts": 600}, seed=7),
    Case("No fluorescence", {"fluorescence": 0}, seed=8),
    Case("Sloping background, 10 times", {"background": "sloping", "fluorescence": 10}, seed=9),
    Case("Exponential background, 10 times", {"background": "exponential", "fluorescence": 10}, seed=10),
    Case("Peaked background, 100 times, 600 counts", {"fluorescence": 100, "counts": 600}, seed=11),
    Case("Cosmic rays in 5% of pixels", {"cosmic_rays": 0.05}, seed=12),
    Case("Interpolated twofold on all axes", {"oversampling": (2, 2, 2)}, seed=13),
    Case("Base, paraffin known", known=("paraffin",)),
    Case("Base, 3 known", known=("paraffin", "collagen", "cholesterol")),
    Case("Base, all known", known=COMPOUNDS[:9], quick=True),
)


def matches(amounts: Array, truth: Array) -> tuple[Array, Array]:
    """Return, for each true compound, the component whose map is its own, and their correlation."""
    n = truth.shape[1]
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = np.nan_to_num(np.corrcoef(truth.T, np.nan_to_num(amounts).T)[:n, n:])
    rows, columns = linear_sum_assignment(-correlation)
    return columns, correlation[rows, columns]


def score(amounts: Array, spectra: Array, truth: Array) -> list[float]:
    """Return the `MEASURES` of (pixel, component) amounts, scaled as in a result. NaN counts as 0."""
    amounts = np.nan_to_num(amounts) * spectra.sum(axis=1)
    columns, correlations = matches(amounts, truth)
    amounts, truth = amounts[:, columns] / amounts.sum(axis=1).mean(), truth / truth.sum(axis=1).mean()
    return [
        float(np.linalg.norm(amounts - truth) / np.linalg.norm(truth)),
        float(correlations.mean()),
        float(np.abs(amounts.mean(axis=0) - truth.mean(axis=0)).sum()),
    ]


def stacked(arrays: list[Array]) -> Array:
    return np.concatenate([np.reshape(array, (-1, array.shape[2])) for array in arrays]).astype(float)


def interval_scores(result: core.Result, study: core.SimulatedStudy) -> list[float]:
    """Return the share of true sample means inside their intervals, and the median relative half-width."""
    assert result.trust is not None
    columns = matches(stacked(result.maps), stacked(study.maps))[0]
    truth = np.array([maps.mean(axis=(0, 1)) for maps in study.maps])
    low, high, means = (a[:, columns] for a in (result.trust.mean_low, result.trust.mean_high, result.means))
    return [float(np.mean((low <= truth) & (truth <= high))), float(np.median((high - means) / truth))]


def our_scores(study: core.SimulatedStudy, known: list[core.Spectrum]) -> Scores:
    n, truth = len(study.names), stacked(study.maps)
    with warnings.catch_warnings(action="ignore", category=core.QhiuWarning):
        default = core.qhiu(study.cubes, core.Settings(n), known)
        published = core.qhiu(study.cubes, core.Settings.paper(n, replicates=PUBLISHED_RESTARTS), known)
    return {
        "Default": score(stacked(default.maps), default.spectra, truth),
        "Published": score(stacked(published.maps), published.spectra, truth),
        "Intervals": interval_scores(default, study),
    }


def peer_scores(study: core.SimulatedStudy, known: list[core.Spectrum]) -> Scores:
    matrix, truth = stacked([cube.data for cube in study.cubes]), stacked(study.maps)
    axis, n = study.cubes[0].axis, len(study.names)
    matrix = peers.denoised(peers.without_spikes(matrix) if len(study.spikes[0]) else matrix, n)

    def error_with(order: int) -> float:
        return score(*peers.n_findr(peers.without_baseline(matrix[::7], axis, order), n), truth[::7])[0]

    # The peers get the baseline that the truth shows to be best, which no user could know.
    order = min(BASELINE_ORDERS, key=error_with)
    matrix = peers.without_baseline(matrix, axis, order)
    references = peers.without_baseline(np.array([s.intensity for s in known]), axis, order)
    corners = peers.n_findr(matrix, n)
    fits = {"pyMCR": peers.pymcr(matrix, corners[1], references.reshape(-1, len(axis)))}
    if not known:
        fits |= {
            "VCA": peers.vca(matrix, n),
            "N-FINDR": corners,
            "scikit-learn": peers.sklearn_nmf(matrix, n),
        }
    return {name: score(*fit, truth) for name, fit in fits.items()}


def cached_peer_scores(study: core.SimulatedStudy, known: list[core.Spectrum]) -> Scores:
    versions = [version(package) for package in ("pybaselines", "pymcr", "scikit-learn")]
    checksum = hashlib.sha256(Path(peers.__file__).read_bytes())
    checksum.update(repr((versions, BASELINE_ORDERS, [spectrum.name for spectrum in known])).encode())
    for cube in study.cubes:
        checksum.update(cube.data.tobytes())
    path = CACHE / f"{checksum.hexdigest()[:24]}.json"
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        (CACHE / ".gitignore").write_text("*\n", encoding="utf-8")
        path.write_text(json.dumps(peer_scores(study, known)), encoding="utf-8")
    return json.loads(path.read_text(encoding="utf-8"))


def run(case: Case, seeds: int, size: int, with_peers: bool) -> Scores:
    """Return each method's measures, averaged over the seeds."""
    runs = []
    for repeat in range(seeds):
        study = core.simulate_study(100 * repeat + case.seed, size=size, n_bands=400, **case.options)
        known = [spectrum for spectrum in study.spectra if spectrum.name in case.known]
        runs.append(our_scores(study, known) | (cached_peer_scores(study, known) if with_peers else {}))
    means = {method: np.mean([scores[method] for scores in runs], axis=0) for method in runs[0]}
    print(case.name, *(f"{method} {values.round(3)}" for method, values in means.items()), file=sys.stderr)
    return {method: values.tolist() for method, values in means.items()}


def table(results: dict[str, Scores], measure: int) -> str:
    """Return a Markdown table with the best of each row in bold."""
    title, more_is_better = MEASURES[measure]
    lines = [f"### {title}", "", f"| Case | {' | '.join(METHODS)} |", "|---|" + "---:|" * len(METHODS)]
    for case, scores in results.items():
        values = {method: round(scores[method][measure], 3) for method in METHODS if method in scores}
        best = (max if more_is_better else min)(values.values())
        cells = {m: f"**{value:.3f}**" if value == best else f"{value:.3f}" for m, value in values.items()}
        lines.append(f"| {case} | {' | '.join(cells.get(method, '') for method in METHODS)} |")
    return "\n".join(lines)


def interval_table(results: dict[str, Scores]) -> str:
    lines = ["### Coverage", "", "| Case | True means inside | Median half-width |", "|---|---:|---:|"]
    rows = {case: scores["Intervals"] for case, scores in results.items()}
    rows["Mean of the cases"] = np.mean(list(rows.values()), axis=0).tolist()
    return "\n".join(
        lines + [f"| {case} | {inside:.0%} | {half:.0%} |" for case, (inside, half) in rows.items()]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="three cases, one seed and small maps")
    parser.add_argument("--seeds", type=int, default=1, help="studies for each case")
    parser.add_argument("--no-peers", action="store_true", help="score our two procedures alone")
    arguments = parser.parse_args()
    seeds, size = (1, 20) if arguments.quick else (arguments.seeds, 40)
    cases = [case for case in CASES if case.quick or not arguments.quick]
    results = {case.name: run(case, seeds, size, not arguments.no_peers) for case in cases}
    print(*(table(results, measure) for measure in range(len(MEASURES))), interval_table(results), sep="\n\n")


if __name__ == "__main__":
    main()
