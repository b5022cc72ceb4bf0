"""Ticking the samples to work on. All docks share the ticks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from magicgui.widgets.bases import ValuedContainerWidget
from napari.layers import Image
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QHeaderView, QTreeWidget, QTreeWidgetItem
from superqt.utils import signals_blocked

from ...core import Cube, QhiuError, Settings
from ...core.words import counted, listed
from ..controls import Box, Button, Choice, Note, ask_open_paths, row
from ..layers.completion import adopt_described, is_ready, lacks
from ..layers.cubes import cube_layers, cube_of, role_of
from ..layers.regions import drawn_regions, masked
from ..layers.tags import Role, tagged
from ..messages import tooltip
from ..study import untick_duplicates
from .base import Dock
from .docks import dock_button
from .question import ask_about

VISIBLE_ROWS = 6
# In screen pixels.
ROW_PADDING, FRAME = 7, 6


@dataclass(frozen=True, eq=False)
class Samples:
    layers: list[Image]
    cubes: list[Cube]
    stage: Any = None
    """The `Denoised` or `Corrected` that these are all the cubes of, or None."""

    @property
    def input(self) -> Any:
        """What the next step takes. A stage carries on exactly where the last step left off."""
        return self.stage or self.cubes


class SamplePicker(ValuedContainerWidget[list[Image]]):
    """Lists the cube layers of one of `roles`: the first that has any, until the user picks another.

    It is its dock's `samples`. Its `value` is the ticked layers, and may be set to layers or their names.
    """

    def __init__(self, dock: Dock, roles: Sequence[Role] = ("raw",)) -> None:
        self.dock, self.session, self.viewer, self.roles = dock, dock.session, dock.viewer, roles
        self.role: Role = roles[-1]
        self._offered: list[Role] = []
        self._layers: list[Image] = []
        self._state: object = None
        self.role_choice = Choice()
        self.role_choice.changed.connect(self._on_role)
        self.role_row = row("Work on", self.role_choice, stretch=1)
        self.list = QTreeWidget()
        self.list.setColumnCount(2)
        self.list.setHeaderHidden(True)
        self.list.setRootIsDecorated(False)
        self.list.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        header: Any = self.list.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.list.itemChanged.connect(self._on_tick)
        self.complete_button = Button("", self.ask_missing)
        self.welcome = Box(
            Note("Drop Raman maps on the viewer to begin."),
            row(Button("Open files…", self._open_files), Button("Open a folder…", self._open_folder)),
            Button("Try a simulated study", self._open_study),
        )
        self.table_button = dock_button(self.viewer, "Samples", "Sample table…")
        buttons = row(self.table_button, self.complete_button)
        parts = Box(self.welcome, self.role_row, self.list, buttons, spacing=4)
        super().__init__(widgets=[parts], labels=False, name="samples")
        self.margins = (0, 0, 0, 0)
        dock.listen(self.session.layers_changed, self.refresh)
        self.refresh()

    def get_value(self) -> list[Image]:
        return [layer for layer in cube_layers(self.viewer, self.role) if layer not in self.session.unticked]

    def set_value(self, value: Sequence[Image | str]) -> None:
        names = {one if isinstance(one, str) else one.name for one in value}
        roles = {layer.name: role_of(layer) for layer in cube_layers(self.viewer, *self.roles)}
        if unknown := names - set(roles):
            raise QhiuError(f"{listed(sorted(unknown))}: no such sample. Choose from {listed(roles)}.")
        if len(chosen := {roles[name] for name in names}) > 1:
            raise QhiuError(f"Choose layers of one kind, not {' and '.join(sorted(chosen))} ones.")
        self.refresh()
        self.role = chosen.pop() if chosen else self.role
        self.session.tick({layer: layer.name in names for layer in cube_layers(self.viewer, self.role)})

    @property
    def summary(self) -> str:
        return f"Samples: {len(self.value)} {self.role}" if self._layers else "Samples: none yet"

    def ready_samples(self) -> Samples:
        """Return the ticked layers that need no question, without the mask."""
        layers = [layer for layer in self.value if is_ready(layer)]
        cubes = [cube for layer in layers if (cube := cube_of(layer)) is not None]
        tags = [tag for _, tag in tagged(layers)]
        stage = tags[0].stage if tags else None
        if stage is None or sorted(map(id, cubes)) != sorted(map(id, stage.cubes)):
            return Samples(layers, cubes)
        in_order = sorted(zip(layers, tags, strict=True), key=lambda pair: pair[1].index)
        return Samples([layer for layer, _ in in_order], stage.cubes, stage)

    def with_samples(self, action: Callable[[Samples, Settings], object]) -> None:
        """Ask for whatever the ticked layers lack, then call `action` with them and the dock's settings.

        The samples are masked as the user chose.
        """
        self.dock.commit()
        adopt_described(self.viewer)
        self.refresh()
        if not self.value:
            raise QhiuError(
                "Tick at least one sample."
                if self._layers
                else "There is no Raman map yet. Drop one on the viewer."
            )
        if unready := [layer for layer in self.value if not is_ready(layer)]:
            ask_about(self.native, self.session, unready, lambda: self.with_samples(action))
            return
        samples = self.ready_samples()
        if self.session.mask is not None and self.role == "raw":
            drawing, inside = self.session.mask
            regions = drawn_regions(drawing, samples.layers, self.viewer)
            samples = Samples(samples.layers, masked(samples.cubes, regions, drawing.name, inside=inside))
        if self.role == "raw" and untick_duplicates(self.session, samples.layers, samples.cubes):
            self.with_samples(action)
            return
        if self.role == "raw":
            self.session.confirm_input(samples.cubes)
        action(samples, self.session.settings)

    def ask_missing(self) -> None:
        ask_about(self.native, self.session, [layer for layer in self.value if lacks(layer)] or self.value)

    def refresh(self) -> None:
        present = {role_of(layer) for layer in cube_layers(self.viewer)}
        offered = [role for role in self.roles if role in present]
        if offered != self._offered:
            self._offered, self.role = offered, (offered or self.roles[-1:])[0]
        self.role_choice.offer(
            [f"{role} layers" for role in offered], offered.index(self.role) if offered else -1
        )
        self._layers = cube_layers(self.viewer, self.role)
        rows = [
            (layer.name, *_described(layer), layer not in self.session.unticked) for layer in self._layers
        ]
        state = (rows, [(id(layer), id(layer.data)) for layer in self._layers], offered)
        if state != self._state:
            self._state = state
            self._fill(rows)
            self.changed.emit(self.value)

    def _fill(self, rows: Sequence[tuple[str, str, str, bool]]) -> None:
        with signals_blocked(self.list):
            while self.list.topLevelItemCount() > len(rows):
                self.list.takeTopLevelItem(len(rows))
            for index, (name, brief, details, ticked) in enumerate(rows):
                item = self.list.topLevelItem(index) or QTreeWidgetItem(self.list)
                for place, text in enumerate((name, brief)):
                    item.setText(place, text)
                    item.setToolTip(place, tooltip(f"{name}\n{details}"))
                item.setCheckState(0, Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
        self.list.setFixedHeight(min(len(rows), VISIBLE_ROWS) * self._row_height() + FRAME)
        self.list.setVisible(bool(rows))
        self.welcome.visible = not rows
        self.table_button.visible = bool(rows) and self.role == "raw"
        self.role_row.visible = len(self._offered) > 1
        self.complete_button.visible = bool(self.value) and self.role == "raw"
        self.complete_button.text = (
            "Fill in what is missing…" if any(map(lacks, self.value)) else "How it is read…"
        )

    def _row_height(self) -> int:
        height = self.list.fontMetrics().height() + ROW_PADDING
        self.list.setStyleSheet(f"QTreeView::item {{ height: {height}px; padding: 0; border: 0; }}")
        return height

    def _on_tick(self, item: QTreeWidgetItem) -> None:
        layer = self._layers[self.list.indexOfTopLevelItem(item)]
        self.session.tick({layer: item.checkState(0) == Qt.CheckState.Checked})

    def _on_role(self) -> None:
        self.role = self._offered[self.role_choice.index]
        self.refresh()

    def _open_files(self) -> None:
        for path in ask_open_paths(self.native, "Open Raman maps"):
            self.viewer.open(path, plugin="napari-qhiu")

    def _open_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self.native, "Open a folder of Raman maps"):
            self.viewer.open(folder, plugin="napari-qhiu")

    def _open_study(self) -> None:
        self.viewer.open_sample("napari-qhiu", "simulated_study")


def _described(layer: Image) -> tuple[str, str]:
    """Return a few words for the list, and more for its tooltip."""
    cube = cube_of(layer)
    if cube is None or cube.wavenumbers is None:
        need = "laser line" if "laser" in lacks(layer) else "wavenumbers"
        return f"needs {need}", f"Q-HIU will ask for its {need}."
    height, width, bands = cube.shape
    size = "{:.4g} × {:.4g} µm".format(*cube.pixel_size) if cube.pixel_size else "unknown size"
    span = f"{cube.axis[0]:.0f}–{cube.axis[-1]:.0f} cm⁻¹"
    details = [f"{height} × {width} pixels of {size}", f"{counted(bands, 'band')}, {span}", *cube.warnings]
    return f"{height} × {width}, {span}", "\n".join(details)
