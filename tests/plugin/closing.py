"""Use, close, collect and reopen every dock. test_closing.py runs this in a process that may crash."""

import gc
import sys
import tempfile
import threading
import time
import weakref
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import napari
import numpy as np
from napari.settings import get_settings
from qtpy.compat import isalive
from qtpy.QtCore import QEventLoop, QTimer
from qtpy.QtWidgets import QGraphicsView, QOpenGLWidget, QPushButton

from napari_qhiu import core
from napari_qhiu.plugin.layers.cubes import cube_layer_data
from napari_qhiu.plugin.session import session_for
from napari_qhiu.plugin.widgets.docks import open_named


def run_window(until=lambda: True):
    while True:
        loop = QEventLoop()
        QTimer.singleShot(20, loop.quit)
        loop.exec()
        if until():
            return


def press(button, dock):
    button.click()
    dock.wait()


def use_spectra(dock):
    layer = dock.showing[0].layer
    dock.viewer.cursor.position = (0, *layer.data_to_world((0,) * (layer.ndim - 2) + (3, 3))[-2:])
    dock.regions.draw()
    for count in (1, 2, 3):
        corners = [(3 * count, 1), (3 * count + 3, 9)]
        dock.regions.value.add_rectangles(np.array([dock.showing[0].frame.to_world(one) for one in corners]))
        run_window(lambda count=count: len(dock.plot.groups["regions"]) == count)


def use_sweep(dock):
    dock.counts.value = "2-3"
    press(dock.run_button, dock)


def use_identify(dock):
    result = dock.session.result
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "wax.txt"), np.column_stack([result.wavenumbers, result.spectra[0]]))
        dock.load([Path(folder)])
        dock.wait()


def use_groups(dock):
    dock.wait()
    dock.plot_kind.index = 1


# In this order, each finds what it needs, and draws all its plots.
USES = {
    "Q-US/PS-NMF": lambda dock: press(dock.run_button, dock),
    "Q-HIU": lambda dock: press(dock.run_button, dock),
    "Samples": lambda dock: dock.table.grab(),
    "Spectra": use_spectra,
    "Components": lambda dock: dock.select(1),
    "Compare": lambda dock: dock.step(1),
    "Measure": lambda dock: press(dock.classes.find_button, dock),
    "Identify": use_identify,
    "Groups": use_groups,
    "Co-localisation": lambda dock: dock.choose(0, 1),
    "Sweep": use_sweep,
    "SVD-ADC": lambda dock: press(dock.analyse_button, dock),
    "BGF": lambda dock: dock.update(sigma=150),
}


def collect_on_another_thread():
    """As any job may: Qt then deletes the widgets later, after Python has emptied their other halves."""
    thread = threading.Thread(target=gc.collect)
    thread.start()
    thread.join()


def endless(progress):
    while True:
        progress(core.Step("Working", 0.5))
        time.sleep(0.005)


def use_close_collect_reopen(viewer, title):
    dock = open_named(viewer, title)
    run_window()
    USES[title](dock)
    dock.wait()
    dock.native.grab()
    for runner in dock.runners:
        runner.start(endless, print)
    widgets = [dock.native, *dock.native.findChildren(QGraphicsView)]
    dock.native.parent().findChild(QPushButton, "QTitleBarCloseButton").click()
    run_window()
    assert not any(map(isalive, widgets)), "the widgets were left to the garbage collector"
    # What is left of the dock must be deaf.
    viewer.events.theme(value=viewer.theme)
    dock.session.tidy()
    gone, dock, runner, widgets = weakref.ref(dock), None, None, None
    collect_on_another_thread()
    run_window()
    assert gone() is None, "the closed dock still holds its data"
    open_named(viewer, title).wait()


def main():
    errors = []
    sys.excepthook = lambda *error: (errors.append(error), sys.__excepthook__(*error))
    get_settings(None)
    viewer = napari.Viewer()
    viewer.window._qt_window.findChild(QOpenGLWidget).setUpdatesEnabled(False)  # frames are slow to draw
    # Each collection would walk through all these libraries. No dock, plot or layer exists yet to be hidden.
    for library in ("napari_qhiu.core.pipeline", "matplotlib.figure", "scipy.optimize"):
        import_module(library)
    gc.freeze()
    study = core.simulate_study(size=16, n_bands=80, compounds=3)
    for cube in (study.cubes[0], study.cubes[3]):
        data, options, _ = cube_layer_data(replace(cube, origin=(0, 0)))
        viewer.add_image(data, **options)
    session_for(viewer).change_settings(n_components=3, replicates=1, resamples=0)
    for title in USES:
        use_close_collect_reopen(viewer, title)
        assert not errors
        print("survived", title, flush=True)
    open_named(viewer, "Q-HIU").job.start(endless, print)
    viewer.close()
    del viewer
    collect_on_another_thread()
    run_window()
    gc.collect()
    assert not errors
    print("survived the window", flush=True)


if __name__ == "__main__":
    main()
