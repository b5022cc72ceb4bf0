"""From a press of Run to the maps on the screen: the first time, and after a change to the unmixing."""

import os
import sys

from large_study import AXIS, COMPOUNDS, as_matrix, generated_cubes
from table import apart, row, timed

from napari_qhiu import core
from napari_qhiu.core.simulate import compound_spectrum


def in_the_viewer(pixels):
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return row("Running again in the viewer", "not run: there is no screen. Put `xvfb-run -a` in front")
    return apart(_press_run, pixels)


def _press_run(pixels):
    import napari
    from qtpy.QtWidgets import QApplication

    from napari_qhiu.plugin.compiling import compile_in_background
    from napari_qhiu.plugin.layers.cubes import cube_layer_data

    viewer = napari.Viewer()
    dock = viewer.window.add_plugin_dock_widget("napari-qhiu", "Q-HIU")[1]
    for cube in as_matrix(generated_cubes(pixels))[1]:
        data, options, _ = cube_layer_data(cube)
        viewer.add_image(data, **options)
    compile_in_background().wait()

    def run():
        before = dock.session.result
        dock.run()
        dock.wait()
        QApplication.processEvents()
        viewer.screenshot(flash=False)
        assert dock.session.result is not before, "The run gave no result."

    dock.n_components.value = COMPOUNDS
    first = timed(run)[0]
    row(f"Viewer, from Run to the maps, {pixels:,} x 1,000", f"{first:.1f} s")
    paraffin = core.Spectrum(compound_spectrum("paraffin", AXIS), AXIS, "paraffin")
    changes = {
        "one component fewer": lambda: dock.session.change_settings(n_components=COMPOUNDS - 1),
        "a known spectrum": lambda: setattr(dock.session, "known", [paraffin]),
        "a narrower unmixing range": lambda: dock.session.change_settings(unmix_ranges=[(600, 1750)]),
    }
    for name, change in changes.items():
        change()
        again = timed(run)[0]
        row(f"... again, with {name}", f"{again / first:.2f} times that ({again:.1f} s)")
    dock.session.reset()
    viewer.close()
