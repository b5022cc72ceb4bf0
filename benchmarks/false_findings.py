"""How often does a whole study, from simulated data to group tests, find what is not there, and what is?

Run `python benchmarks/false_findings.py`; docs/accuracy.md has the figures.
"""

import argparse
import warnings

import numpy as np

from napari_qhiu import core
from napari_qhiu.core.arrays import correlations

COMPOUNDS = ("collagen", "cholesteryl ester", "actin", "triglyceride", "paraffin")
SUBJECTS, MAPS_EACH = 5, 2
CHANGED, FOLD = "collagen", 1.5


def study_with(seed: int, folds: dict[str, float]) -> core.SimulatedStudy:
    """The diseased sections cover less of their fields and glow more, as on another day's slides."""
    rng, diseased = np.random.default_rng(seed), np.repeat([1, 0], SUBJECTS * MAPS_EACH)
    return core.simulate_study(
        seed,
        size=20,
        n_bands=300,
        compounds=COMPOUNDS,
        subjects=SUBJECTS,
        maps_each=MAPS_EACH,
        variation=0.1,
        folds=folds,
        drift=[(rng.normal(1.5 * group, 0.5), rng.normal(1, 3e-4)) for group in diseased],
        bare=list(rng.uniform(0, 0.2 + 0.3 * diseased)),
        fluorescence=list(rng.uniform(2, 4 + 8 * diseased)),
    )


def tested(study: core.SimulatedStudy) -> tuple[core.Result, list]:
    result = core.qhiu(study.cubes, core.Settings(len(COMPOUNDS) + 1, replicates=4, resamples=0))
    return result, core.compare_groups(result).contrasts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=100, help="of each kind")
    count = parser.parse_args().studies
    warnings.simplefilter("ignore", core.QhiuWarning)
    false = sum(any(one.q < 0.05 for one in tested(study_with(seed, {}))[1]) for seed in range(count))
    print(f"No true difference: {false} of {count} studies have a finding at q < 0.05", flush=True)
    found = inside = 0
    for seed in range(count, 2 * count):
        study = study_with(seed, {CHANGED: FOLD})
        result, contrasts = tested(study)
        truth = np.interp(result.wavenumbers, study.spectra[0].wavenumbers, study.spectra[0].intensity)
        changed = contrasts[correlations(truth[None], result.spectra).argmax()]
        found += changed.q < 0.05 and changed.fold > 1
        inside += changed.low <= FOLD <= changed.high
    print(f"{FOLD} times the {CHANGED}: found in {found} of {count}, and inside the interval in {inside}")


if __name__ == "__main__":
    main()
