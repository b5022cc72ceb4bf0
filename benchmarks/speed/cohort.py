"""A cohort of many small maps, from its folder to its report, as one whole process."""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from table import GB, apart, row, timed

from napari_qhiu import core, io
from napari_qhiu.io.tables import write_csv
from napari_qhiu.report import Report

SIDE, BANDS, COMPOUNDS, MAPS_EACH = 25, 1000, 6, 3


def write_cohort(folder, count):
    """Write simulated maps of two groups, with drift and cosmic rays, in two formats, and their sheet."""
    study = core.simulate_study(
        size=SIDE + 6, n_bands=BANDS, compounds=COMPOUNDS, subjects=count // (2 * MAPS_EACH),
        maps_each=MAPS_EACH, variation=0.2, drift=0.5, cosmic_rays=0.005,
    )  # fmt: skip
    (folder / "npz").mkdir()
    for cube in study.cubes:
        data = cube.data[:SIDE, :SIDE]
        io.write_cube(replace(cube, data=data), folder / "OME-TIFF" / f"{cube.name}.ome.tif")
        np.savez(folder / "npz" / cube.name, data=data, wavenumbers=cube.wavenumbers)
    groups = [[cube.name, cube.metadata["group"]] for cube in study.cubes]
    write_csv(folder / "groups.csv", ["sample", "group"], groups)


def _run(folder, kind):
    """Return the seconds of `qhiu run`, the most memory that it held, and how many lines it printed."""
    words = f"run {kind} -n {COMPOUNDS} --groups groups.csv -o result --overwrite".split()
    start, sizes = time.perf_counter(), []
    with tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "napari_qhiu", *words]
        process = psutil.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            sizes.append(process.memory_info().rss)
            time.sleep(0.02)
        log.seek(0)
        lines = log.readlines()
    if process.returncode:
        raise RuntimeError("".join(lines))
    return time.perf_counter() - start, max(sizes) / GB, len(lines)


def cohort(count):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        apart(write_cohort, folder, count)
        # The first run may have code to compile.
        runs = {"npz": min(_run(folder, "npz") for _ in range(2)), "OME-TIFF": _run(folder, "OME-TIFF")}
        result = io.load_result(folder / "result")
        drawing, page = timed(Report(result).html)
        saving, _ = timed(io.save_result, result, folder / "again")
    for kind, (seconds, memory, lines) in runs.items():
        work = f"`qhiu run` on {count} {kind} maps of {SIDE} x {SIDE} x {BANDS:,}, folder to report"
        measured = f"{seconds:.1f} s, {memory:.2f} GB, {lines} lines printed"
        row(work, measured)
    whole = runs["npz"][0]
    report = f"{drawing:.1f} s ({drawing / whole:.0%} of the first), {len(page.encode()) / 1e6:.1f} MB"
    row("... the report, and saving", f"{report}; {saving:.1f} s ({saving / whole:.0%})")
