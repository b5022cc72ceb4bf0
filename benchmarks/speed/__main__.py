"""Print the table of speed and memory. Run it on an idle machine:

    python benchmarks/speed [--quick] [PART...]

The whole needs 10 GB of memory, 4 GB of temporary files and about 25 minutes on two cores.
"""

import argparse
import os
import warnings

import baseline_race
import cohort
import nmf_race
import rerun
import starting
import whole_runs

PARTS = ("pipeline", "nmf", "bgf", "viewer", "ten-times", "cartilage", "cohort")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--quick", action="store_true", help="the first three parts, at a tenth of the size")
    parser.add_argument("--plot", metavar="PNG", help="where to save the plot of error against time")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    warnings.simplefilter("ignore")
    os.environ["PYTHONWARNINGS"] = "ignore"
    pixels = 100_000 if options.quick else 1_000_000
    work = {
        "nmf": lambda: nmf_race.race(pixels // 2, options.quick, options.plot),
        "bgf": baseline_race.race,
        "pipeline": lambda: whole_runs.pipeline(pixels),
        "viewer": lambda: rerun.in_the_viewer(pixels),
        "ten-times": lambda: whole_runs.ten_times(pixels),
        "cartilage": starting.cartilage,
        "cohort": lambda: cohort.cohort(30 if options.quick else 300),
    }
    print("| Work | Measured |\n|---|---|", flush=True)
    for part in options.parts or PARTS[: 3 if options.quick else None]:
        work[part]()


if __name__ == "__main__":
    main()
