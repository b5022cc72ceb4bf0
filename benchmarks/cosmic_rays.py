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


WIDE_RAYS = 100  # in each sample


def add_wide_rays(data: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a copy with rays 7 to 12 bands wide and 30 to 3,000 deviations high, and their y and x."""
    hit = data.copy()
    places = 3 * np.argwhere(np.ones(data[::3, ::3].shape[:2]))
    places = rng.permutation(places)[:WIDE_RAYS]
    for number, (y, x) in enumerate(places):
        width = rng.integers(7, 13)
        along = (np.arange(width) + 0.5) / width
        flat, ragged = np.ones(width), rng.uniform(0.2, 1, width)
        shape = (flat, ragged, 1 - np.abs(2 * along - 1), np.exp(-3 * along))[number % 4]
        start = rng.integers(data.shape[2] - width + 1)
        deviation = np.sqrt(max(data[y, x, start : start + width].mean(), 1))
        hit[y, x, start : start + width] += 30 * 100 ** rng.random() * deviation * shape / shape.max()
    return hit, *places.T


def wide_outcomes(data: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return how many wide rays were repaired to under a fifth of their size, and how many else reported."""
    hit, ys, xs = add_wide_rays(data, rng)
    before = np.linalg.norm((hit - data)[ys, xs], axis=1)
    found = find_spikes(hit, np.ones(data.shape[:2], bool))
    hit[found.ys, found.xs, found.bands] = found.repaired
    repaired = np.linalg.norm((hit - data)[ys, xs], axis=1) < before / 5
    reported = np.zeros(data.shape[:2], bool)
    reported[tuple(found.doubtful[:, :2].T)] = True
    return np.array([repaired.sum(), (reported[ys, xs] & ~repaired).sum()])


def main() -> None:
    print("| Case | Raised values repaired | Other values touched | Wide rays repaired | Reported |")
    print("|---|---:|---:|---:|---:|")
    for name, options in CASES.items():
        study = core.simulate_study(7, size=60, compounds=11, cosmic_rays=0.05, **options)
        rng = np.random.default_rng(7)
        repaired = touched = 0
        wide = np.zeros(2)
        for cube, spikes in zip(study.cubes, study.spikes, strict=True):
            raised = np.zeros(cube.shape, bool)
            raised[tuple(spikes.T)] = True
            found = find_spikes(cube.data, np.ones(cube.shape[:2], bool))
            rightly = raised[found[:3]]
            repaired, touched = repaired + rightly.sum(), touched + (~rightly).sum()
            clean = np.array(cube.data)
            clean[found[:3]] = found.repaired
            wide += wide_outcomes(clean, rng) / (WIDE_RAYS * len(study.cubes))
        n_raised = sum(map(len, study.spikes))
        n_other = sum(cube.data.size for cube in study.cubes) - n_raised
        narrow = f"{repaired / n_raised:.1%} | {touched / n_other:.5%}"
        print(f"| {name} | {narrow} | {wide[0]:.0%} | {wide[1]:.0%} |", flush=True)


if __name__ == "__main__":
    main()
