"""The whole pipeline: its time and memory, from memory, from disk and generated as it goes."""

import os
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil
from large_study import AXIS, COMPOUNDS, as_matrix, generated_cubes
from table import row, timed

from napari_qhiu import core

GB = 1e9
PAPER, DEFAULT = core.Settings.paper(COMPOUNDS), core.Settings(COMPOUNDS, resamples=0)


def measure(cubes, settings):
    """Return the seconds of a run, and the most memory that this process held during it."""
    core.qhiu([core.Cube(cubes[0].data[:30, :30], AXIS)], core.Settings(3, resamples=0, mask_noisy=True))
    process, done, sizes = psutil.Process(), threading.Event(), []

    def watch():
        while not done.wait(0.02):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    seconds, _ = timed(core.qhiu, cubes, settings)
    done.set()
    return seconds, max(sizes) / GB


def apart(function, *arguments):
    """Run in a new process, so that one case's memory does not count in the next."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _in_memory(pixels, folder):
    matrix, cubes = as_matrix(generated_cubes(pixels))
    product = min(timed(np.matmul, matrix.T, matrix)[0] for _ in range(2))
    runs = measure(cubes, PAPER), measure(cubes, DEFAULT)
    if folder:
        import zarr

        for cube in cubes:
            zarr.create_array(
                folder / cube.name, data=cube.data, chunks=(32, 32, len(AXIS)), compressors=None
            )
    return matrix.nbytes / GB, product, *runs


def _from_zarr(folder):
    import zarr

    return measure(
        [core.Cube(zarr.open_array(path), AXIS, path.name) for path in sorted(folder.iterdir())], PAPER
    )


def _generated(pixels):
    return measure(generated_cubes(pixels), PAPER)


def pipeline(pixels, quick):
    with tempfile.TemporaryDirectory() as folder:
        size, product, paper, default = apart(_in_memory, pixels, None if quick else Path(folder))
        work, ratio = f"Published pipeline, {pixels:,} x 1,000, 24 restarts", paper[0] / product
        measured = f"{ratio:.1f} times `X.T @ X` ({paper[0]:.1f} s against {product:.1f} s)"
        row(work, measured, None if quick else "at most 12 times", ratio <= 12)
        row(
            "... peak memory",
            f"the input plus {paper[1] - size:.2f} GB",
            "plus 1.5 GB",
            paper[1] - size <= 1.5,
        )
        memory = f"the input plus {default[1] - size:.2f} GB"
        measured = f"{default[0] / paper[0]:.2f} times that ({default[0]:.1f} s), {memory}"
        met = default[0] <= 1.5 * paper[0] and default[1] - size <= 1.5
        row("... default settings, without resampling", measured, "1.5 times, plus 1.5 GB", met)
        if not quick:
            seconds, memory = apart(_from_zarr, Path(folder))
            row("... published, from Zarr", f"{seconds:.0f} s, {memory:.2f} GB in all", "2 GB", memory <= 2)


def ten_times(pixels):
    (base, _), (seconds, memory) = apart(_generated, pixels), apart(_generated, 10 * pixels)
    measured = (
        f"{seconds / base:.1f} times a tenth of it ({seconds:.0f} s against {base:.0f} s), {memory:.2f} GB"
    )
    met = seconds <= 12 * base and memory < 4
    row(f"Published pipeline, {10 * pixels:,} x 1,000, generated lazily", measured, "12 times, 4 GB", met)


def cartilage():
    work = "`qhiu run` on the cartilage map, whole process"
    if not os.environ.get("QHIU_TEST_DATA"):
        return row(work, "not run: QHIU_TEST_DATA is not set")
    file = Path(os.environ["QHIU_TEST_DATA"], "hySpc.read.txt", "chondro.xz")
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(Path(folder, "compiled"))}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [
            Path(sys.executable).with_name("qhiu"),
            "run",
            file,
            "-n",
            "4",
            "-o",
            Path(folder, "result"),
            "--overwrite",
        ]

        def run(*flags):
            return timed(
                subprocess.run, [*command, *flags], env=environment, check=True, capture_output=True
            )[0]

        first, cached = run(), min(run() for _ in range(3))
        bare = min(run("--no-report", "--resamples", "0") for _ in range(2))
    measured = f"{cached:.1f} s; {bare:.1f} s without report and resampling; {first:.0f} s the first time"
    return row(work, measured, "under 5 s", cached < 5)
