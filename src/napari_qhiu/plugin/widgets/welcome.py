"""Once opened layers are in the viewer: say what was assumed, ask what is missing, and open the docks."""

from collections.abc import Sequence
from typing import Any

from napari import Viewer
from qtpy.QtCore import QObject, QTimer

from ..jobs import dialog_is_open, main_window
from ..layers.completion import lacks
from ..layers.tags import KEY, Tag, members, tagged
from ..messages import warn
from ..session import session_for
from ..study import name_by_folder, ticked_samples, untick_duplicates
from .docks import open_named, open_result_docks
from .question import ask_about

WAIT = 50
FEW_QUESTIONS, FEW_SAMPLES = 3, 6


def welcome(viewer: Viewer, metadata: Sequence[dict[str, Any]]) -> None:
    """napari opens dropped files one by one. They are greeted together, after the last."""
    window = main_window()
    greeters = window.findChildren(_Greeter)
    waiting = next((one for one in greeters if one.tags and one.session.viewer is viewer), None)
    (waiting or _Greeter(viewer, window)).tags += [entry[KEY] for entry in metadata]


class _Greeter(QObject):
    def __init__(self, viewer: Viewer, window: Any) -> None:
        super().__init__(window)
        self.window = window
        self.session = session_for(viewer)
        self.tags: list[Tag] = []
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._greet)
        self._timer.start(0)

    def _greet(self) -> None:
        if dialog_is_open():
            self._timer.setInterval(WAIT)
            return
        self._timer.stop()
        self.deleteLater()
        tags, self.tags, viewer = self.tags, [], self.session.viewer
        self.session.tidy()
        cubes = [(layer, tag.cube) for layer, tag in tagged(members(viewer)) if tag in tags and tag.cube]
        if cubes:
            warn(note for _, cube in cubes for note in cube.warnings)
            open_named(viewer, "Q-HIU")
            layers = [layer for layer, _ in cubes]
            name_by_folder(viewer)
            untick_duplicates(self.session, *ticked_samples(self.session))
            lines = [layer for layer in layers if lacks(layer) == {"shape"}]
            # Each list of spectra may have a grid of its own, and a table takes many at once.
            in_table = lines if len(lines) > FEW_QUESTIONS else []
            if in_table or len(layers) > FEW_SAMPLES:
                open_named(viewer, "Samples")
            ask_about(
                self.window, self.session, [one for one in layers if lacks(one) and one not in in_table]
            )
        if viewer.layers and any(tag.result is not None for tag in tags):
            open_result_docks(viewer)
