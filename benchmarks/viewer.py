"""Time the viewer on cohorts of small maps, and on 6 maps of 408 x 408 pixels and 1,000 bands.

    python benchmarks/viewer.py

Without a screen, put `xvfb-run -a` in front. "Our code" is the processor time less what is spent inside
napari. A pause is one turn of the event loop, drawing included. The quick actions leave drawing out.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import napari
import numpy as np
from qtpy.QtWidgets import QApplication

from napari_qhiu import core
from napari_qhiu.core.result import Sample
from napari_qhiu.core.simulate import compound_spectrum
from napari_qhiu.plugin.layers.cubes import cube_layer_data
from napari_qhiu.plugin.layers.showing import FittedArray
from napari_qhiu.plugin.opening import opened
from napari_qhiu.plugin.session import session_for
from napari_qhiu.plugin.widgets.base import open_docks
from napari_qhiu.plugin.widgets.docks import open_named, open_result_docks

SAMPLES, SIDE, COMPONENTS, BANDS = 6, 408, 11, 1000
GROUPS = ("control", "diseased", "treated")
NAPARI = str(Path(napari.__file__).parent)


def made_up_result(count=SAMPLES, side=SIDE, bands=BANDS):
    """Smooth random maps of the simulator's compounds. The data are lazy, as those of a real run are."""
    rng, axis = np.random.default_rng(0), np.linspace(400, 1800, bands)
    names = list(core.simulate_study(size=16, n_bands=50, compounds=COMPONENTS).names)
    spectra = np.array([compound_spectrum(name, axis) for name in names], np.float32)
    coarse = rng.random((count, side // 8, side // 8, COMPONENTS), np.float32) ** 3
    maps = list(coarse.repeat(8, axis=1).repeat(8, axis=2))
    samples = [Sample(f"sample {index + 1}", (1.0, 1.0), group=GROUPS[index % 3]) for index in range(count)]
    return core.Result(
        maps=maps,
        spectra=spectra,
        wavenumbers=axis,
        names=names,
        error=0.01,
        description="Made up for timing.",
        samples=samples,
        settings=core.Settings(COMPONENTS),
        known=[False] * COMPONENTS,
        residual_maps=[one[..., 0] for one in maps],
        residual_spectrum=spectra[0],
        tissue=[one[..., 0] > 0.001 for one in maps],
        fitted=[
            core.Cube(
                FittedArray(one, spectra),
                axis,
                sample.name,
                sample.pixel_size,
                metadata={"group": sample.group},
            )
            for one, sample in zip(maps, samples, strict=True)
        ],
    )


def drawn(viewer):
    QApplication.processEvents()
    viewer.screenshot(flash=False)


def seconds(action, *arguments):
    """Return the time on the clock and on the processor. On a busy machine only the second means much."""
    start = np.array([time.perf_counter(), time.process_time()])
    action(*arguments)
    return np.array([time.perf_counter(), time.process_time()]) - start


def pauses(viewer, action, *arguments):
    """Return the window's processor time in each turn of the event loop, until all is done and drawn."""

    def turn():
        start = time.thread_time()
        QApplication.processEvents()
        return time.thread_time() - start

    QApplication.processEvents()
    start = time.thread_time()
    action(*arguments)
    turns = [time.thread_time() - start, turn()]
    while session_for(viewer).turns.busy or any(dock.busy for dock in open_docks(viewer)):
        time.sleep(0.002)
        turns.append(turn())
    return [*turns, turn(), turn()]


def show(viewer, result):
    """As when a run ends."""
    session_for(viewer).show_computed(result, None)
    open_result_docks(viewer)


def napari_share(action, *arguments):
    """Return the fraction of a call that is spent in napari, what napari calls back into ours aside."""
    spent, stack, last = {True: 0.0, False: 0.0}, [False], time.thread_time()

    def watch(frame, event, _):
        nonlocal last
        spent[stack[-1]] += time.thread_time() - last
        if event == "call":
            file = frame.f_code.co_filename
            stack.append(False if "napari_qhiu" in file else file.startswith(NAPARI) or stack[-1])
        elif event == "return" and len(stack) > 1:
            stack.pop()
        last = time.thread_time()

    sys.setprofile(watch)
    action(*arguments)
    sys.setprofile(None)
    return spent[True] / sum(spent.values())


def report(name, action, values):
    """Half the values time the call, and the others split it: watching slows it down."""
    clock, processor = 1000 * np.median([seconds(action, value) for value in values[::2]], axis=0)
    ours = processor * (1 - np.median([napari_share(action, value) for value in values[1::2]]))
    print(f"| {name} | {clock:.0f} ms | {processor:.0f} ms | {ours:.0f} ms |")


def cohorts(viewer, session):
    """Maps of 24 x 24 pixels and 200 bands. The first round only warms up."""

    def open_data(cubes):
        for data, options, _ in (one for one in opened("", lambda _: cubes) if one[0] is not None):
            viewer.add_image(data, **options)

    print("| Samples | The data appear | The result appears | Its longest pause |\n|---|---|---|---|")
    for turn, count in enumerate((6, 6, 24, 300)):
        result = made_up_result(count, 24, 200)
        cubes = [replace(cube, data=np.asarray(cube.data)) for cube in result.fitted]
        data, maps = pauses(viewer, open_data, cubes), pauses(viewer, show, viewer, result)
        if turn:
            print(f"| {count} | {sum(data):.1f} s | {sum(maps):.1f} s | {max(maps):.2f} s |", flush=True)
        viewer.window.remove_dock_widget("all")
        viewer.layers.clear()
        QApplication.processEvents()
        session.reset()


def main():
    result, viewer = made_up_result(), napari.Viewer()
    viewer.window.resize(1366, 768)
    session = session_for(viewer)
    cohorts(viewer, session)
    for data, options, _ in map(cube_layer_data, result.fitted):
        viewer.add_image(data, **options)
    open_named(viewer, "Q-HIU")
    drawn(viewer)

    def hover(pixel):
        viewer.cursor.position = (0, *session.view.tiles[0].data_to_world((pixel, pixel)))
        spectra.wait()

    print("\n| A million pixels | In all | Longest pause |\n|---|---|---|")
    again = replace(result, maps=[maps[::-1].copy() for maps in result.maps])
    for name, one in (("The first result", result), ("A new result in its place", again)):
        turns = pauses(viewer, show, viewer, one)
        print(f"| {name} | {sum(turns):.2f} s | {max(turns):.2f} s |")

    print("\n| Action | Clock | Processor | Our code |\n|---|---|---|---|")
    components = [*range(1, COMPONENTS), *range(COMPONENTS - 2, -1, -1)]
    report("Switch component", lambda one: session.view.show("component", one), components)
    spectra = open_named(viewer, "Spectra")
    drawn(viewer)
    drawn(viewer)
    # Waiting for a job runs the event loop, which would draw.
    spectra.native.window().setUpdatesEnabled(False)
    report("Follow the cursor: data, fit and 11 shares", hover, range(10, 50))
    spectra.native.window().setUpdatesEnabled(True)
    session.view.show("data")
    drawn(viewer)
    report("Move the band slider, 6 lazy cubes", lambda band: viewer.dims.set_point(0, band), range(10))
    viewer.close()


if __name__ == "__main__":
    main()
