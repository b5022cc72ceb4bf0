"""The offer of a range without the laser's tail, its filter's edge and dead ends."""

import numpy as np

from ...core.prepare.usable_range import Proposal, propose_range
from ..controls import Box, Button, Note
from ..jobs import Preview
from .base import Dock
from .picker import SamplePicker


class RangeHint(Box):
    """Shows for as long as the ranges include bands that the ticked samples are better without."""

    def __init__(self, dock: Dock, samples: SamplePicker) -> None:
        self.session, self.samples, self.runner = dock.session, samples, Preview(dock)
        self.proposal: Proposal | None = None
        self.note = Note()
        self.button = Button("", self._take, "Put the proposed range into Ranges.")
        super().__init__(self.note, self.button, spacing=2)
        dock.listen(samples.changed, self._look)
        dock.listen(self.session.settings_changed, self._refresh)
        self._look()

    def _look(self) -> None:
        cubes = self.samples.ready_samples().cubes
        self.runner.cancel()
        self._propose(None)
        if cubes:
            self.runner.request(lambda _: propose_range(cubes), self._propose)

    def _propose(self, proposal: Proposal | None) -> None:
        self.proposal = proposal
        self._refresh()

    def _refresh(self) -> None:
        ranges, cubes = self.session.settings.ranges, self.samples.ready_samples().cubes
        cuts = ""
        if self.proposal and cubes:
            cuts = self.proposal.cuts(np.concatenate([cube.axis for cube in cubes]), ranges)
            better = ", ".join(f"{low:g}–{high:g}" for low, high in self.proposal.within(ranges))
            self.button.text = f"Use {better} cm⁻¹"
        self.note.value = cuts and f"The range includes {cuts.replace('cm-1', 'cm⁻¹')}."
        self.visible = bool(cuts)

    def _take(self) -> None:
        if self.proposal:
            self.session.change_settings(ranges=self.proposal.within(self.session.settings.ranges))
