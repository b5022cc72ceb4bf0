"""Make the screenshots of the README and the tutorial by driving a real napari window.

    python scripts/screenshots.py                                        # writes docs/images/
    python scripts/screenshots.py FOLDER --theme light --size 1920 1080  # to check another look

Without a screen, put `xvfb-run -a -s "-screen 0 1920x1200x24"` in front.
"""

import argparse
from itertools import chain
from pathlib import Path

import napari
import numpy as np
from napari.settings import get_settings
from PIL import Image
from qtpy.QtCore import QEventLoop, Qt, QTimer
from qtpy.QtWidgets import QApplication

from napari_qhiu import core, report
from napari_qhiu.plugin.session import session_for
from napari_qhiu.plugin.widgets.base import open_docks
from napari_qhiu.plugin.widgets.docks import open_named

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def settle(milliseconds=250):
    """Let the window run until no job is left."""
    while True:
        loop = QEventLoop()
        QTimer.singleShot(milliseconds, loop.quit)
        loop.exec()
        if not any(dock.busy for dock in open_docks(napari.current_viewer())):
            return


def hover(viewer, layer, y, x):
    position = layer.data_to_world((0,) * (layer.ndim - 2) + (y, x))[-2:]
    viewer.cursor.position = (*viewer.dims.point[:-2], *position)
    return position


def name_components(session, study):
    """Name each component after the simulated compound that it is most like."""
    result = session.result
    truth = [np.interp(result.wavenumbers, one.wavenumbers, one.intensity) for one in study.spectra]
    likeness = np.corrcoef(result.spectra, truth)[: len(result.names), len(result.names) :]
    for component, compound in enumerate(likeness.argmax(axis=1)):
        if study.names[compound] not in session.result.names:
            session.rename(component, study.names[compound])


def measuring(viewer, folder):
    session, measure = session_for(viewer), open_named(viewer, "Measure")
    measure.n_classes.value = 4
    measure.classes.find_button.click()
    settle()
    for name, compound in (("plaque", "cholesteryl ester"), ("wall", "actin")):
        names = measure.classes.classes.names
        measure.classes.rename(next(k for k, one in enumerate(names) if one.endswith(compound)), name)
    yield "classes"
    measure.classes.groups_button.click()
    groups = open_named(viewer, "Groups")
    groups.update(region="plaque", other_region="wall")
    settle()
    groups.view.index = groups.view.native.findText("plaque / wall, diseased", Qt.MatchFlag.MatchStartsWith)
    groups.plot_kind.index = 1
    yield "groups"
    open_named(viewer, "Measure").choose(measure.maps)
    measure.update(numerator="collagen", denominator="cholesteryl ester")
    measure.maps.make_button.click()
    yield "ratio"
    result = session.snapshot()
    report.export_figure(
        result,
        folder / "figure.png",
        components=[result.names.index(name) for name in ("cholesteryl ester", "collagen")],
        classes=result.annotations.classes,
        measurements=result.annotations.measurements,
        dpi=170,
    )
    for dock in (measure, groups):
        viewer.window.remove_dock_widget(dock.native)


def scenes(viewer, folder):
    """Walk through the tutorial, and yield a name wherever there is something to see."""
    session, study = session_for(viewer), core.simulate_study()
    viewer.open_sample("napari-qhiu", "simulated_study")
    settle()
    run = open_named(viewer, "Q-HIU")
    run.n_components.value = len(study.names)
    yield "run"
    run.run_button.click()
    settle()
    name_components(session, study)
    plaque = session.result.names.index("cholesteryl ester")
    components = open_named(viewer, "Components")
    components.select(session.result.names.index("paraffin"))
    components.not_tissue.value = True
    components.select(plaque)
    yield "components"
    compare = open_named(viewer, "Compare")
    compare.modes["overlay"].click()
    session.view.include([name != "paraffin" for name in session.result.names])
    open_named(viewer, "Components")
    yield "compare"
    compare.modes["component"].click()
    spectra = open_named(viewer, "Spectra")
    settle()
    amounts = session.result.maps[0][..., plaque]
    hover(viewer, session.view.tiles[0], *np.unravel_index(np.nanargmax(amounts), amounts.shape))
    yield "spectra"
    viewer.window.remove_dock_widget(spectra.native)
    yield from measuring(viewer, folder)
    compare.modes["data"].click()
    svd = open_named(viewer, "SVD-ADC")
    svd.analyse_button.click()
    settle()
    svd.pair.value = 4
    yield "svd-adc"
    svd.run_button.click()
    settle()
    bgf = open_named(viewer, "BGF")
    settle()
    bgf.choose_pixel(hover(viewer, viewer.layers["diseased-1 denoised"], 25, 45))
    yield "bgf"
    bgf.run_button.click()
    settle()
    open_named(viewer, "Q-US/PS-NMF")
    yield "nmf"


def measured_scene(viewer):
    """The cartilage, which is downloaded unless it is in the cache."""
    viewer.window.remove_dock_widget("all")
    viewer.layers.clear()
    session = session_for(viewer)
    session.reset()
    viewer.open_sample("napari-qhiu", "cartilage")
    settle()
    open_named(viewer, "Q-HIU").run_button.click()
    settle()
    for component, name in enumerate(("protein", "matrix", "cells", "paraffin")):
        session.rename(component, name)
    open_named(viewer, "Components").select(session.result.names.index("cells"))
    yield "cartilage"


def shoot(viewer, path):
    settle()
    # Notifications would cover the docks.
    for widget in QApplication.allWidgets():
        if type(widget).__name__ == "NapariQtNotification":
            widget.close()
    settle()
    picture = Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")
    picture.save(path, optimize=True)
    print(path, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?", default=IMAGES)
    parser.add_argument("--theme", default="dark")
    parser.add_argument("--size", type=int, nargs=2, default=(1366, 768))
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    # Your own preferences are neither used nor changed.
    get_settings(None).appearance.theme = arguments.theme
    viewer = napari.Viewer()
    viewer.window.resize(*arguments.size)
    for name in chain(scenes(viewer, arguments.folder), measured_scene(viewer)):
        shoot(viewer, arguments.folder / f"{name}.png")
    viewer.close()


if __name__ == "__main__":
    main()
