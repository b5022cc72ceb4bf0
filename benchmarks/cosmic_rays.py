"""How many simulated cosmic rays are repaired, and how many other values are touched.

Run `python benchmarks/cosmic_rays.py`; docs/accuracy.md explains the table that it prints.
"""

from typing import Any

import numpy as np

from napari_qhiu import core
from napari_qhiu.core.prepare.spikes import find_spikes

CASES: dict[str, dict[str, Any]] = {
    "Base: 60 counts, 2 cm-1 a band": {},
    "Fluorescence 100 times the signal": {"fluorescence": 100},
    "5 counts, no fluorescence": {"counts": 5, "fluorescence": 0},
    "1,000 counts": {"counts": 1000},
    "10,000 counts": {"counts": 10000},
    "4 cm-1 a band": {"n_bands": 350},
    "9 cm-1 a band": {"n_bands": 150},
}


def main() -> None:
    print("| Case | Raised values repaired | Other values touched |\n|---|---:|---:|")
    for name, options in CASES.items():
        study = core.simulate_study(7, size=60, compounds=11, cosmic_rays=0.05, **options)
        repaired = touched = 0
        for cube, spikes in zip(study.cubes, study.spikes, strict=True):
            raised = np.zeros(cube.shape, bool)
            raised[tuple(spikes.T)] = True
            rightly = raised[find_spikes(cube.data, np.ones(cube.shape[:2], bool))[:3]]
            repaired, touched = repaired + rightly.sum(), touched + (~rightly).sum()
        n_raised = sum(map(len, study.spikes))
        n_other = sum(cube.data.size for cube in study.cubes) - n_raised
        print(f"| {name} | {repaired / n_raised:.1%} | {touched / n_other:.5%} |", flush=True)


if __name__ == "__main__":
    main()
