"""One real napari window for all the viewer tests, emptied after each: opening one takes seconds."""

import gc
import os
import sys
import time
from importlib import import_module

import numpy as np
import pytest

from napari_qhiu import core


@pytest.fixture(scope="session")
def display():
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        pytest.skip("there is no display: run under xvfb-run")


@pytest.fixture(scope="session")
def window(display):
    import napari
    from napari.settings import get_settings

    # The developer's own preferences are neither read nor written.
    get_settings()._config_path = None
    get_settings().reset()
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    # napari collects garbage whenever a layer goes, and would walk through all these libraries each time.
    # No dock, plot or layer exists yet, so none is hidden from the collector.
    for library in ("napari_qhiu.plugin.plots.base", "matplotlib.figure", "numba", "scipy.stats"):
        import_module(library)
    gc.freeze()
    yield viewer
    gc.unfreeze()
    viewer.close()


@pytest.fixture
def viewer(window, qtbot, request):
    """Without a graphics card each frame is slow, so the canvas is drawn only in modules with `DRAWN`."""
    from qtpy.QtWidgets import QOpenGLWidget

    from napari_qhiu.plugin import session

    canvas = window.window._qt_window.findChild(QOpenGLWidget)
    canvas.setUpdatesEnabled(getattr(request.module, "DRAWN", False))
    yield window
    canvas.setUpdatesEnabled(False)
    window.window.remove_dock_widget("all")
    window.layers.clear()
    window.canvas.grid.enabled = False
    if window.theme != "dark":
        window.theme = "dark"
    qtbot.wait(1)
    session.session_for(window).reset()
    # What is left now are the modules and compiled code that the test has loaded.
    gc.collect()
    gc.freeze()


@pytest.fixture
def session(viewer):
    from napari_qhiu.plugin.session import session_for

    return session_for(viewer)


@pytest.fixture
def notices():
    """The notifications and the docks' errors during the test, as (severity, text). None pops up."""
    from napari.utils.notifications import notification_manager

    from napari_qhiu.plugin.widgets.base import Dock

    shown, show_error = [], Dock._show_error

    def record(dock, error):
        if (seen := show_error(dock, error)) and error is not None:
            shown.append(("error", dock.problem.note.value))
        return seen

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Dock, "_show_error", record)
        patch.setattr(
            notification_manager,
            "dispatch",
            lambda notice: shown.append((str(notice.severity), notice.message)),
        )
        yield shown


@pytest.fixture
def dock(viewer, notices, qtbot):
    """Open one of our docks by its name in the manifest, as napari does."""

    def open_dock(name):
        widget = viewer.window.add_plugin_dock_widget("napari-qhiu", name)[1]
        qtbot.wait(1)
        return widget

    return open_dock


@pytest.fixture
def finish(qtbot):
    """Wait until no job of a dock is running."""

    def wait(widget):
        qtbot.wait(1)
        qtbot.waitUntil(lambda: not widget.busy, timeout=180_000)

    return wait


@pytest.fixture
def add_cubes(viewer, session):
    """Add cubes as the reader would, and return their layers."""
    from napari_qhiu.plugin.layers.cubes import cube_layer_data

    def add(cubes):
        layers = [viewer.add_image(data, **options) for data, options, _ in map(cube_layer_data, cubes)]
        session.tidy()
        return layers

    return add


@pytest.fixture(scope="session")
def cubes():
    """Two small simulated samples that differ in size and in pixel size."""
    from dataclasses import replace

    study = core.simulate_study(size=18, n_bands=160, compounds=3)
    return [replace(study.cubes[0], pixel_size=(2, 2)), replace(study.cubes[3], pixel_size=(1, 3))]


@pytest.fixture(scope="session")
def result(cubes):
    """Of `cubes`, with the first pixel masked."""
    from dataclasses import replace

    mask = np.ones(cubes[0].shape[:2], bool)
    mask[0, 0] = False
    return core.qhiu([replace(cubes[0], mask=mask), cubes[1]], core.Settings(3, replicates=3, resamples=5))


@pytest.fixture
def shown(viewer, session, add_cubes, cubes, result):
    """`result` on the canvas, over the layers of `cubes`."""
    session.show_result(result, add_cubes(cubes))
    return result


@pytest.fixture
def choose_file(monkeypatch):
    """Answer the next file dialogs with a path."""
    from qtpy.QtWidgets import QFileDialog

    def choose(path):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_, **__: ([str(path)], ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_, **__: str(path))

    return choose


@pytest.fixture
def world(viewer):
    """Return the viewer's position of a layer's pixel, by napari's own transform."""

    def position(layer, y, x):
        return (*viewer.dims.point[:-2], *layer.data_to_world((0,) * (layer.ndim - 2) + (y, x))[-2:])

    return position


@pytest.fixture
def on_canvas(viewer, world):
    """Return what a mosaic shows at the centre of each pixel of a sample, by napari's own transform."""

    def values(layer, sample, band=()):
        points = [world(sample, *pixel)[-layer.ndim :] for pixel in np.ndindex(sample.data.shape[-2:])]
        cells = np.floor(np.array([layer.world_to_data(point)[-2:] for point in points]) + 0.5).astype(int)
        found = np.asarray(layer.data[band])[tuple(cells.T)]
        return found.reshape(*sample.data.shape[-2:], *found.shape[1:])

    return values


@pytest.fixture
def map_of(session, on_canvas):
    """Return a sample's part of the result's map or overlay."""
    view = session.view
    return lambda sample, kind="map": on_canvas(getattr(view, kind).layer, view.tiles[sample])


@pytest.fixture
def dialog(qtbot):
    """Wait for a dialog of a class to open, and return it."""
    from qtpy.QtWidgets import QApplication

    def find(kind):
        def visible():
            return [
                one for one in QApplication.topLevelWidgets() if isinstance(one, kind) and one.isVisible()
            ]

        qtbot.waitUntil(lambda: bool(visible()), timeout=30_000)
        return visible()[0]

    return find


@pytest.fixture
def drag(qtbot):
    """Press, move and release the mouse between two points of a plot. Without an end, click."""
    from qtpy.QtCore import QEvent, QPointF, Qt
    from qtpy.QtGui import QMouseEvent
    from qtpy.QtWidgets import QApplication

    def act(plot, start, end=None):
        left, none, viewport = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton, plot.view.viewport()
        viewport.grab()
        path = [start] if end is None else np.linspace(start, end, 4)
        scene = [plot.item.getViewBox().mapViewToScene(QPointF(*map(float, point))) for point in path]
        points = [QPointF(plot.view.mapFromScene(point)) for point in scene]
        events = [
            (QEvent.Type.MouseMove, points[0], none, none),
            (QEvent.Type.MouseButtonPress, points[0], left, left),
            *((QEvent.Type.MouseMove, point, none, left) for point in points[1:]),
            (QEvent.Type.MouseButtonRelease, points[-1], left, none),
        ]
        for kind, point, button, held in events:
            on_screen = QPointF(viewport.mapToGlobal(point.toPoint()))
            QApplication.sendEvent(
                viewport, QMouseEvent(kind, point, on_screen, button, held, Qt.KeyboardModifier.NoModifier)
            )
            # pyqtgraph drops moves that come faster than 100 a second.
            time.sleep(0.015)

    return act
