"""Limiting the analysis to drawn regions."""

from ..controls import Button, Choice, Section, row, set_quietly
from ..messages import tooltip
from .base import Dock
from .choices import RegionChoice


class MaskSection(Section):
    """Gives its dock the controls `mask`, a layer or None, and `mask_side`, "inside" or "outside"."""

    def __init__(self, dock: Dock) -> None:
        self.session = dock.session
        self.regions = RegionChoice(dock, "No mask", name="mask")
        self.regions.tooltip = tooltip("A Shapes or Labels layer. It applies to raw layers.")
        self.side = Choice(name="mask_side")
        self.side.offer(["Analyse only the regions", "Leave the regions out"], 0, ["inside", "outside"])
        draw = Button("Draw", self.regions.draw, "Draw regions on the samples with a lasso.")
        super().__init__("Mask", row(self.regions, draw, stretch=0), self.side)
        self._refresh()
        self.regions.changed.connect(self._on_choice)
        self.side.changed.connect(self._on_choice)
        dock.listen(self.session.layers_changed, self._refresh)

    def _on_choice(self) -> None:
        layer = self.regions.value
        self.session.set_mask(None if layer is None else (layer, self.side.value == "inside"))

    def _refresh(self) -> None:
        layer, inside = self.session.mask or (None, self.side.value == "inside")
        set_quietly(self.side, "inside" if inside else "outside")
        set_quietly(self.regions, layer)
        self.set_title("Mask" if layer is None else f"Mask: {self.side.value} the regions")
