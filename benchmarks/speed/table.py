"""The rows of the benchmark's table."""

import time

ROWS = []


def row(work, measured, target=None, met=None):
    """Print a row as soon as it is known, since the whole takes long."""
    if not ROWS:
        print("| Work | Measured | Target |\n|---|---|---|")
    ROWS.append(work)
    print(
        f"| {work} | {measured} | {'' if target is None else target + ('' if met else ' (missed)')} |",
        flush=True,
    )


def timed(function, *arguments, **options):
    """Return the seconds that a call takes, and its value."""
    start = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - start, value
