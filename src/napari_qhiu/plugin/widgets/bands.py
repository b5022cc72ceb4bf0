"""The Spectra plot's hold on the canvas: its marker is the band slider, and its interval a band image."""

import numpy as np
from magicgui.widgets import CheckBox

from ...core.arrays import Array
from ...core.progress import Progress, Reporter
from .. import stages
from ..jobs import JobBar
from ..layers.cubes import band_shown, show_band
from ..layers.showing import Showing, showing
from ..measure import band_image
from ..messages import tooltip
from ..plots.spectra import SpectraPlot
from .base import Dock


class BandTools(CheckBox):
    def __init__(self, dock: Dock, plot: SpectraPlot) -> None:
        super().__init__(text="Band above baseline", name="above_baseline")
        self.tooltip = tooltip("For band images: subtract the straight line between the interval's ends.")
        self.session, self.viewer, self.plot = dock.session, dock.viewer, plot
        self.job = JobBar(dock)
        self._followed: Showing | None = None
        self._band: int | None = None
        self.changed.connect(self._remake)
        plot.marker_moved.connect(self._move_slider)
        plot.interval_chosen.connect(self.make_images)
        dock.listen(self.viewer.dims.events.point, self._on_slider)

    def follow(self, sample: Showing | None) -> None:
        """Put the marker on a sample's axis. The maps of a result have no band to mark."""
        self._followed = sample if sample is not None and sample.sample is None else None
        self._place_marker()

    def make_images(self, low: float, high: float) -> None:
        samples, above = showing(self.viewer, self.session.result), self.value
        caption = f"Mean {'above baseline' if above else 'intensity'}: {low:.0f} to {high:.0f} cm⁻¹"

        def work(progress: Progress) -> list[Array]:
            images: list[Array] = []
            for index, sample in enumerate(samples):
                part = Reporter(progress).part(index / len(samples), (index + 1) / len(samples))
                images.append(band_image(sample.cube, low, high, above_baseline=above, progress=part))
            return images

        if samples:
            under = [sample.layer for sample in samples]
            self.job.cancel()
            self.job.start(work, lambda images: stages.show_band_images(self.session, images, under, caption))

    def drop_images(self) -> None:
        self.job.cancel()
        self.plot.interval.hide()
        stages.remove(self.session, "band")

    def _remake(self) -> None:
        if self.plot.interval.isVisibleTo(self.plot.interval.parentItem()):
            self.make_images(*self.plot.interval.getRegion())

    def _move_slider(self, wavenumber: float) -> None:
        if self._followed is not None:
            band = int(np.abs(self._followed.cube.axis - wavenumber).argmin())
            show_band(self._followed.layer, self.viewer, band)

    def _on_slider(self) -> None:
        before = self._band
        self._place_marker()
        if None not in (before, self._band) and before != self._band:
            # A band image would hide the band that the user has just asked for.
            self.drop_images()

    def _place_marker(self) -> None:
        sample, marker = self._followed, self.plot.marker
        self._band = None if sample is None else band_shown(sample.layer, self.viewer)
        marker.setVisible(self._band is not None)
        if sample is not None and self._band is not None and not marker.moving:
            marker.setValue(float(sample.cube.axis[self._band]))
