"""Open the tutorial's saved result, and write down what the viewer finds. It runs in a new process."""

import sys
from pathlib import Path

import napari
import numpy as np
from napari.settings import get_settings
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QOpenGLWidget

from napari_qhiu.plugin.session import session_for
from napari_qhiu.plugin.widgets.docks import open_named

RATIO = "collagen / cholesteryl ester"


def main(saved, folder):
    get_settings(None)
    viewer = napari.Viewer()
    viewer.window._qt_window.findChild(QOpenGLWidget).setUpdatesEnabled(False)  # frames are slow to draw
    session = session_for(viewer)
    viewer.open(saved, plugin="napari-qhiu")
    session.tidy()
    measure = open_named(viewer, "Measure")
    measure.wait()
    measure.classes.groups_button.click()
    groups = open_named(viewer, "Groups")
    groups.update(region="plaque", other_region="wall")
    groups.wait()
    tested = [one for one in groups.comparison.contrasts if one.title.startswith("plaque / wall, diseased")]
    table = measure.classes.table
    np.savez(
        folder / "found.npz",
        names=session.result.names,
        classes=[table.item(line, 0).text() for line in range(table.rowCount())],
        labels=viewer.layers["Classes"].data,
        ratio=viewer.layers[RATIO].data,
        folds=[one.fold for one in tested],
    )
    measure.choose(measure.figure)
    for item in measure.figure.rows.entries:
        wanted = item.text() in ("cholesteryl ester", "collagen", "Classes", RATIO)
        item.setCheckState(Qt.CheckState.Checked if wanted else Qt.CheckState.Unchecked)
    QFileDialog.getSaveFileName = lambda *_: (str(folder / "again.svg"), "")
    measure.figure.save_button.click()
    measure.wait()
    viewer.close()


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
