"""napari's sample data: a simulated study, and real data sets that are downloaded on request."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari import Viewer

from .. import core
from ..core import Cancelled, Cube, QhiuError
from ..core.progress import Progress
from ..io.sample_data import CARTILAGE, CELL_DEATH, WITEC_PAIR, DataSet
from .layers.geometry import placement
from .messages import tell
from .opening import NO_LAYERS, opened, window_viewer


def simulated_study() -> list[Any]:
    return _offered("Simulating six artery sections", lambda _: core.simulate_study().cubes)


def cartilage() -> list[Any]:
    return _downloaded(CARTILAGE)


def witec_pair() -> list[Any]:
    return _downloaded(WITEC_PAIR)


def cell_death() -> list[Any]:
    return _downloaded(CELL_DEATH)


def _downloaded(data: DataSet) -> list[Any]:
    layers = _offered("Fetching the sample data", data.cubes, credit=data.credit)
    tell(data.credit)
    return layers


def _offered(title: str, read: Callable[[Progress | None], list[Cube]], **metadata: str) -> list[Any]:
    """napari takes no layers for a fault of the plugin, but shows an error's message as a notification."""
    try:
        layers = opened(title, read, **metadata)
    except Cancelled:
        raise QhiuError("Opening the sample data was cancelled.") from None
    viewer = window_viewer()
    return [_stand_in(viewer)] if viewer is not None and layers is NO_LAYERS else layers


def _stand_in(viewer: Viewer) -> tuple[Any, dict[str, Any], str]:
    """Samples that share a layer are in the viewer already, so napari gets an empty one for a moment."""
    from qtpy.QtCore import QTimer

    mark, selected = object(), set(viewer.layers.selection)

    def remove() -> None:
        for layer in [one for one in viewer.layers if one.metadata.get("stand-in") is mark]:
            viewer.layers.remove(layer)
            viewer.layers.selection = selected & set(viewer.layers)

    QTimer.singleShot(0, remove)
    return np.empty((0, 2)), {"metadata": {"stand-in": mark}, **placement(viewer.layers[-1])}, "points"
