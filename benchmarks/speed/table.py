"""The rows of the benchmark's table."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

GB = 1e9


def row(work, measured):
    """Print a row as soon as it is known, since the whole takes long."""
    print(f"| {work} | {measured} |", flush=True)


def timed(function, *arguments, **options):
    """Return the seconds that a call takes, and its value."""
    start = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - start, value


def apart(function, *arguments):
    """Run in a new process, so that one case's memory does not count in the next."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
