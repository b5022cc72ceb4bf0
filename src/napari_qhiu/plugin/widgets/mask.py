"""Limiting the analysis to drawn regions."""

from superqt.utils import signals_blocked

from ..messages import tooltip
from .base import Dock
from .choices import Choice, RegionChoice
from .parts import Button, Fold, row


class MaskFold(Fold):
    def __init__(self, dock: Dock) -> None:
        self.session = dock.session
        self.regions = RegionChoice(dock, "No mask")
        self.regions.setToolTip(tooltip("A Shapes or Labels layer. It applies to raw layers."))
        self.side = Choice(["Analyse only the regions", "Leave the regions out"])
        draw = Button("Draw", self.regions.draw, "Draw regions on the samples with a lasso.")
        super().__init__("Mask", row(self.regions, draw, stretch=0), self.side)
        self._refresh()
        self.regions.chosen.connect(self._on_choice)
        self.side.currentIndexChanged.connect(self._on_choice)
        dock.listen(self.session.layers_changed, self._refresh)

    def _on_choice(self) -> None:
        layer = self.regions.layer
        self.session.set_mask(None if layer is None else (layer, self.side.currentIndex() == 0))

    def _refresh(self) -> None:
        layer, inside = self.session.mask or (None, self.side.currentIndex() == 0)
        with signals_blocked(self.regions), signals_blocked(self.side):
            self.side.setCurrentIndex(0 if inside else 1)
            self.regions.choose(layer)
        self.set_title("Mask" if layer is None else f"Mask: {'inside' if inside else 'outside'} the regions")
