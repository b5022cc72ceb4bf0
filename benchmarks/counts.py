"""How often the sweep suggests the true number of compounds, on simulated artery studies.

Run `python benchmarks/counts.py`. Every study is swept from 1 to 14, whatever its truth.
"""

import argparse
import warnings
from itertools import product

from napari_qhiu import core

BACKGROUNDS = ("peaked", "sloping", "exponential")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=2, help="studies for each number of compounds")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--size", type=int, default=32, help="side of each of the six maps")
    parser.add_argument("--photons", type=float, default=60, help="mean Raman counts a band")
    parser.add_argument("--restarts", type=int, default=2)
    parser.add_argument("--paper", action="store_true", help="use the published procedure")
    options = parser.parse_args()
    warnings.simplefilter("ignore", core.QhiuWarning)
    settings = (core.Settings.paper if options.paper else core.Settings)(
        replicates=options.restarts, resamples=8
    )

    misses = []
    for seed, (turn, truth) in enumerate(product(range(options.rounds), range(3, 12)), options.first_seed):
        background = BACKGROUNDS[(turn + truth) % len(BACKGROUNDS)]
        study = core.simulate_study(
            seed,
            size=options.size,
            n_bands=300,
            compounds=truth,
            counts=options.photons,
            background=background,
        )
        sweep = core.sweep(study.cubes, range(1, 15), settings)
        misses.append(abs(sweep.suggested - truth))
        print(f"seed {seed}, {background}, {truth} compounds. {sweep.reason}", flush=True)
    near = sum(miss <= 1 for miss in misses)
    print(f"Exact in {misses.count(0)} of {len(misses)}; within one in {near} ({near / len(misses):.0%}).")


if __name__ == "__main__":
    main()
