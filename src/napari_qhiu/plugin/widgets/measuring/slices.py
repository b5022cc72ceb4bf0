"""The z slider of a volume. Its slices lie side by side like any samples, and the view steps over them."""

from magicgui.widgets import Slider

from ....core import Result
from ...controls import Box, Choice, Note, row
from ..base import Dock
from .tool import offer


class SliceBar(Box):
    def __init__(self, dock: Dock) -> None:
        self.session = dock.session
        self.stacks: dict[str, list[int]] = {}
        """The samples of each volume, by rising z."""
        self.stack, self.where = Choice(name="volume"), Note()
        self.slider = Slider(min=0, max=1, name="z", readout=False)
        super().__init__(row(self.stack, "z", self.slider, stretch=2), self.where)
        self.stack.changed.connect(self._on_stack)
        self.slider.changed.connect(self._step)

    def refresh(self, result: Result | None) -> None:
        slices = [
            (one.volume, index) for index, one in enumerate(result.samples if result else []) if one.volume
        ]
        self.stacks = {}
        for (name, _), index in sorted(slices):
            self.stacks.setdefault(name, []).append(index)
        self.visible = bool(self.stacks)
        if self.stacks:
            offer(self.stack, list(self.stacks))
            with self.slider.changed.blocked():
                self.slider.max = len(self.stacks[self.stack.value]) - 1

    def _on_stack(self) -> None:
        self.refresh(self.session.result)
        self._step()

    def _step(self) -> None:
        view, camera = self.session.view, self.session.viewer.scene.camera
        members = self.stacks[self.stack.value]
        sample, seen = members[self.slider.value], view.pixel_at(camera.center)
        frames, reach = view.frames, min(self.session.viewer.canvas.size) / camera.zoom
        if seen and seen[0] in members and reach < (frames[sample].box[1] - frames[sample].box[0]).min():
            # Zoomed in: stay on the same place of the tissue.
            camera.center = tuple(frames[sample].to_world(frames[seen[0]].to_pixels(camera.center[-2:])))
        else:
            self.session.camera.fit(view.sites[sample])
        name = self.session.require_result().samples[sample].name
        self.where.value = f"Slice {self.slider.value + 1} of {len(members)}: {name}"
