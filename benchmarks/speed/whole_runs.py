"""The whole pipeline: its time and memory, from memory, from disk and generated as it goes."""

import tempfile
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from large_study import AXIS, COMPOUNDS, as_matrix, generated_cubes
from table import GB, apart, row, timed

from napari_qhiu import core
from napari_qhiu.plugin.compiling import use_every_loop

PAPER, DEFAULT = core.Settings.paper(COMPOUNDS), core.Settings(COMPOUNDS)
SAMPLE_SIDE = 32
DIM_NOISE, DRIFTS = 70, (0, 0.8, -1.1, 0.5, 2, -0.6)  # counts, and cm-1


def measure(cubes, settings):
    """Return the seconds of a run, the most memory that this process held during it, and its result."""
    use_every_loop()
    process, done, sizes = psutil.Process(), threading.Event(), []

    def watch():
        while not done.wait(0.02):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    seconds, result = timed(core.qhiu, cubes, settings)
    done.set()
    return seconds, max(sizes) / GB, result


def _in_memory(pixels, folder):
    import zarr

    matrix, cubes = as_matrix(generated_cubes(pixels))

    def report(work, settings):
        """The product is timed before and after each run, since a shared machine's speed wanders."""
        before, (seconds, memory, result) = timed(np.matmul, matrix.T, matrix)[0], measure(cubes, settings)
        product = min(before, timed(np.matmul, matrix.T, matrix)[0])
        masked = sum(np.isnan(maps[..., 0]).sum() for maps in result.maps)
        row(
            work + f", {masked:,} pixels masked" * bool(masked),
            f"{seconds / product:.1f} times `X.T @ X` ({seconds:.1f} s against {product:.1f} s), "
            f"the input plus {memory - matrix.nbytes / GB:.2f} GB",
        )
        return result

    np.save(folder / "maps.npy", report(f"Default run, {len(matrix):,} x 1,000", DEFAULT).maps[0])
    report("... published procedure", PAPER)
    for cube in cubes:
        zarr.create_array(
            folder / f"{cube.name}.zarr", data=cube.data, chunks=(32, 32, len(AXIS)), compressors=None
        )
    hole, rng = cubes[0].data[: cubes[0].shape[0] // 4], np.random.default_rng(0)
    hole[:] = rng.normal(0, 0.3, hole.shape[1:])
    report("... published procedure, with a hole in the tissue", PAPER)
    for cube in cubes:
        for line in cube.data:
            line += DIM_NOISE * rng.standard_normal(line.shape, np.float32)
    cubes = [replace(cube, wavenumbers=AXIS + drift) for cube, drift in zip(cubes, DRIFTS, strict=True)]
    report("... default run, dim and drifted, so pooled and aligned", DEFAULT)
    return [cube.name for cube in cubes]


def _from_zarr(folder, names):
    import zarr

    cubes = [core.Cube(zarr.open_array(folder / f"{name}.zarr"), AXIS, name) for name in names]
    seconds, memory, result = measure(cubes, DEFAULT)
    expected = np.load(folder / "maps.npy")
    difference = np.linalg.norm(result.maps[0] - expected) / np.linalg.norm(expected)
    row(
        "... default run from Zarr",
        f"{seconds:.1f} s, {memory:.2f} GB in all; the maps differ by {difference:.4%}",
    )


def pipeline(pixels):
    with tempfile.TemporaryDirectory() as folder:
        apart(_from_zarr, Path(folder), apart(_in_memory, pixels, Path(folder)))


def _many_pixels(pixels):
    return measure(generated_cubes(pixels), DEFAULT)[:2]


def _many_samples(count):
    squares = [
        (cube, np.s_[top : top + SAMPLE_SIDE, left : left + SAMPLE_SIDE])
        for cube in generated_cubes(1.5 * count * SAMPLE_SIDE**2 + 30_000)
        for top in range(0, cube.shape[0] - SAMPLE_SIDE + 1, SAMPLE_SIDE)
        for left in range(0, cube.shape[1] - SAMPLE_SIDE + 1, SAMPLE_SIDE)
    ]
    chosen = [squares[i] for i in np.linspace(0, len(squares) - 1, count).astype(int)]
    cubes = [core.Cube(cube.data[box], AXIS, f"sample {i}") for i, (cube, box) in enumerate(chosen)]
    return measure(cubes, DEFAULT)[:2]


def ten_times(pixels):
    for work, function, size in (
        (f"Default run, {10 * pixels:,} x 1,000, generated as it is read", _many_pixels, pixels),
        (f"Default run, {pixels // 1000:,} samples of 32 x 32 x 1,000", _many_samples, pixels // 10_000),
    ):
        (base, _), (seconds, memory) = apart(function, size), apart(function, 10 * size)
        times = f"{seconds:.0f} s against {base:.1f} s"
        row(work, f"{seconds / base:.1f} times a tenth of it ({times}), {memory:.2f} GB in all")
