"""What a small run costs as a whole process, and what compiling adds to the first."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from table import row, timed

IMPORTS = "import numpy, scipy.linalg, scipy.optimize, numba, matplotlib.pyplot"
REPEATS = 5


def cartilage():
    work = "`qhiu run` on the cartilage map, whole process"
    if not os.environ.get("QHIU_TEST_DATA"):
        return row(work, "not run: QHIU_TEST_DATA is not set")
    file = Path(os.environ["QHIU_TEST_DATA"], "hySpc.read.txt", "chondro.xz")
    run = ["-m", "napari_qhiu", "run", file, "-n", "4", "-o", "result", "--overwrite"]
    with tempfile.TemporaryDirectory() as folder:

        def python(*arguments, cache="compiled"):
            environment = {**os.environ, "NUMBA_CACHE_DIR": str(Path(folder, cache))}
            environment.pop("PYTHONDONTWRITEBYTECODE", None)
            options = {"env": environment, "cwd": folder, "check": True, "capture_output": True}
            return timed(subprocess.run, [sys.executable, *arguments], **options)[0]

        first = python(*run)
        pairs = [(python(*run), python("-c", IMPORTS)) for _ in range(REPEATS)]
        later, imports = map(min, zip(*pairs, strict=True))
        compiling = python("-m", "napari_qhiu.plugin.compiling", cache="ahead")
        prepared = python(*run, cache="ahead")
    row(
        work,
        f"{later / imports:.1f} times the import of its libraries ({later:.1f} s against {imports:.1f} s)",
    )
    row("... the first after installing", f"{first / later:.1f} times a later one ({first:.1f} s)")
    return row(
        f"... once the viewer has compiled in the background, which takes {compiling:.0f} s",
        f"{prepared / later:.1f} times a later one ({prepared:.1f} s)",
    )
