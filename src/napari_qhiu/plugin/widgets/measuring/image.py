"""An image under a sample's maps, placed by pairs of clicks: one in the image, one on the map."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from magicgui.widgets import Slider

from .... import core
from ....core import QhiuError, Result
from ....core.annotations import Photo
from ....core.arrays import Array
from ....io.photos import read_photo
from ...controls import Box, Button, Choice, Note, ask_open_paths, row, set_quietly
from ...jobs import JobBar
from ...layers.pointer import Clicks, Mark, show_marks
from ...layers.tags import tagged
from ...messages import tell
from ...plots.base import Plot, pg
from ..base import Dock
from .tool import Tool, offer

MARKS, INK = "Marked places", "#ffe14d"
LEAST_PAIRS, SEE_THROUGH = 3, 50


class ImageTool(Tool):
    title, tip = "Image", "Lay a white-light or stained image under a sample's maps."

    def __init__(self, dock: Dock, job: JobBar) -> None:
        super().__init__(dock, job)
        self.opened: tuple[str, Array] | None = None
        self.in_image: list[tuple[float, float]] = []
        self.in_map: list[Array] = []
        self.sample, self._tiles = 0, self.session.view.tiles
        self.photos, self.opacity = (
            Choice(name="photo"),
            Slider(value=100, min=0, max=100, name="map_opacity"),
        )
        self.placed = Box(
            row(self.photos, Button("Show", self.show_photo), Button("Remove", self.remove_photo), stretch=0),
            row("Opacity of the maps", self.opacity, stretch=1),
        )
        self.plot, self.note = Plot(self.viewer, "", "", name="image"), Note()
        self.plot.item.hideAxis("left")
        self.plot.item.hideAxis("bottom")
        self.plot.item.setAspectLocked(True)
        self.plot.item.invertY(True)
        self.place_button = Button("Place", self.place, main=True)
        self.marking = Box(self.plot, row(Button("Undo a click", self.undo), self.place_button), stretch=0)
        self.add(self.placed, Button("Open an image…", self._ask_image), self.note)
        self.add(self.marking, stretch=100)
        self.add_stretch()
        self.plot.clicked.connect(self.mark_image)
        self.photos.changed.connect(self.show_photo)
        self.opacity.changed.connect(self._fade)
        dock.listen(Clicks(self.viewer), self.mark_map)

    def open(self, path: Path) -> None:
        self.opened, self.in_image, self.in_map = (path.stem, read_photo(path)), [], []
        self.plot.clear()
        picture = pg.ImageItem(self.opened[1], axisOrder="row-major", autoDownsample=True)
        # A pixel's centre is then at its whole number, as on the maps.
        picture.setPos(-0.5, -0.5)
        picture.setZValue(-1)
        self.plot.item.addItem(picture)
        self.plot.item.autoRange()
        if (active := self.viewer.layers.selection.active) is not None:
            active.mode = "pan_zoom"
        self._update()

    def mark_image(self, x: float, y: float) -> None:
        """A second click on the same side moves the first."""
        self.in_image = [*self.in_image[: len(self.in_map)], (y, x)]
        self._update()

    def mark_map(self, position: Sequence[float]) -> None:
        if self.opened is None or not self.dock.in_front or not self.native.isVisibleTo(self.dock.native):
            return
        if (found := self.session.view.pixel_at(position)) is None:
            return
        kept = self.in_map[: len(self.in_image)]
        if kept and found[0] != self.sample:
            self.note.value = "That is another sample. Mark all places on one, or undo the earlier clicks."
            return
        self.sample = found[0]
        self.in_map = [*kept, self.session.view.frames[self.sample].to_pixels(position[-2:])]
        self._update()

    def undo(self) -> None:
        if len(self.in_image) > len(self.in_map):
            self.in_image.pop()
        else:
            self.in_map = self.in_map[:-1]
        self._update()

    def place(self) -> None:
        if self.opened is None:
            raise QhiuError("Open an image first.")
        placement, misfit = core.place_image(self.in_image, self.in_map)
        photo, pairs = Photo(self.opened[0], self.sample, self.opened[1], placement), len(self.in_map)
        self.opened, self.in_image, self.in_map = None, [], []
        self.session.annotate(photos=(*self.session.require_result().annotations.photos, photo))
        self.photos.index = len(self.photos) - 1
        self.show_photo()
        check = (
            f"The pairs agree to {misfit:.1f} pixels of the map."
            if pairs > LEAST_PAIRS
            else "Check it by eye."
        )
        tell(f"Placed {photo.name}. {check}")

    def show_photo(self) -> None:
        photo = self.session.require_result().annotations.photos[self.photos.index]
        self.uncover()
        layer = self.session.annotated.show(photo)
        for other, _ in tagged(self.viewer.layers, "photo"):
            other.visible = other is layer
        self.opacity.value = min(self.opacity.value, SEE_THROUGH)
        self.session.go_to(self.session.view.sites[photo.sample])

    def remove_photo(self) -> None:
        photos = list(self.session.require_result().annotations.photos)
        del photos[self.photos.index]
        self.session.annotate(photos=tuple(photos))
        self.opacity.value = 100

    def refresh(self, result: Result) -> None:
        if self._tiles is not self.session.view.tiles:  # these are other maps
            self._tiles, self.in_image, self.in_map = self.session.view.tiles, [], []
        photos = result.annotations.photos
        offer(self.photos, [f"{one.name} of {result.samples[one.sample].name}" for one in photos])
        self.placed.visible = bool(photos)
        if (layer := self.session.view.map.layer) is not None:
            set_quietly(self.opacity, round(100 * layer.opacity))
        self._update()

    def leave(self) -> None:
        show_marks(self.viewer, MARKS, [])

    def _update(self) -> None:
        ours, theirs = len(self.in_image), len(self.in_map)
        self.marking.visible = self.opened is not None
        self.place_button.enabled = ours == theirs >= LEAST_PAIRS
        self.plot.points("Marks", [x for _, x in self.in_image], [y for y, _ in self.in_image], INK)
        self.plot.export_button.visible = False
        tiles = self.session.view.tiles
        show_marks(
            self.viewer,
            MARKS,
            [Mark(tiles[self.sample], y, x, INK) for y, x in np.reshape(self.in_map, (-1, 2))],
        )
        if self.opened is None:
            self.note.value = (
                "The image in a Renishaw file is placed by itself. For any other, you mark three places."
            )
        elif ours != theirs:
            self.note.value = f"Now click the same place {'on the map' if ours > theirs else 'in the image'}."
        else:
            self.note.value = (
                f"Click place {ours + 1} in the image, then on the map. Three or more, far apart, are needed."
            )

    def _fade(self) -> None:
        for layer, _ in tagged(self.viewer.layers, "map", "overlay", "measurement"):
            layer.opacity = self.opacity.value / 100

    def _ask_image(self) -> None:
        for path in ask_open_paths(
            self.native, "Open an image", "Images (*.png *.jpg *.jpeg *.tif *.tiff *.bmp)"
        )[:1]:
            self.open(path)
