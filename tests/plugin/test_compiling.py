import subprocess
import sys

from napari_qhiu.plugin import compiling

# Whatever a real run needs, it finds in this process's memory after the rehearsal.
REHEARSED = """
import gc, numba, numpy as np
from dataclasses import replace
from napari_qhiu import core
from napari_qhiu.plugin.compiling import use_every_loop

def compiled():
    loops = [one for one in gc.get_objects() if isinstance(one, numba.core.registry.CPUDispatcher)]
    return {f.py_func.__name__: len(f.signatures) for f in loops if f.__module__.startswith("napari_qhiu")}

use_every_loop()
before = compiled()
called = {"screen", "fill_missing", "_fill_misses", "_pivot_rows", "active_set", "_parse", "_corners_around"}
assert all(before[name] for name in called), before
cubes = core.simulate_study(size=14, n_bands=150, compounds=4, seed=5).cubes
for dtype in (np.uint16, np.float64):
    for settings in (core.Settings(4, replicates=1, resamples=1), core.Settings.paper(4, replicates=1)):
        core.qhiu([replace(cube, data=cube.data.clip(0).astype(dtype)) for cube in cubes], settings)
assert compiled() == before, set(compiled().items()) - set(before.items())
"""


def test_the_rehearsal_compiles_all_that_a_run_needs():
    done = subprocess.run([sys.executable, "-W", "ignore", "-c", REHEARSED], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_dock_starts_the_compiler_once_and_it_succeeds(dock):
    dock("Q-HIU")
    assert compiling.compile_in_background.cache_info().currsize == 1
    assert compiling.compile_in_background().wait(300) == 0
