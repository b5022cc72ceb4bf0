"""Compiles the inner loops while the user is still choosing files, so that the first run is as quick as any.

A process of its own does it, and leaves the code in numba's cache. A thread would hold the interpreter's
lock for most of that time, and the window would stutter.
"""

import atexit
import os
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np

from .. import core

# The window and a run come first.
NICENESS = 10


@cache
def compile_in_background() -> subprocess.Popen[bytes] | None:
    """Start that process, once. If it cannot start or fails, the first run compiles for itself."""
    silent = subprocess.DEVNULL
    flags = sum(getattr(subprocess, name, 0) for name in ("CREATE_NO_WINDOW", "BELOW_NORMAL_PRIORITY_CLASS"))
    try:
        # -P keeps the user's working folder off the module path.
        command = [sys.executable, "-P", "-m", __name__]
        process = subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent, creationflags=flags)
    except OSError:
        return None
    atexit.register(process.terminate)
    return process


def use_every_loop() -> None:
    """Run a small, dim study with missing values, as most users would first and then in every other way."""
    from ..core.paper.nmf.nnls import solve
    from ..io.formats.text.plain_numbers import parse

    cubes = core.simulate_study(size=16, n_bands=120, compounds=3, counts=3, cosmic_rays=0.02).cubes[:2]
    cubes[0].data[0, 0, 5] = np.nan
    for dtype in (np.float32, np.float64):
        samples = [replace(cube, data=cube.data.astype(dtype)) for cube in cubes]
        core.qhiu(samples, core.Settings(3, replicates=1, resamples=0))
    for components in (np.eye(20), np.ones((2, 2))):  # many, and collinear
        solve(components, components)
    parse("1 2", None, 2)
    for dtype in (np.float32, np.float64):
        samples = [replace(cube, data=cube.data.astype(dtype)) for cube in cubes]
        published = core.Settings.paper(2, replicates=1, threshold=0.3)
        corrected = core.remove_background(core.denoise(samples, published), published)
        corrected.cubes[0].data[:, :, 0]
        core.unmix(corrected, published)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    use_every_loop()
