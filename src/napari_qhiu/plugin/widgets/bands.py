"""The Spectra plot's hold on the canvas: its marker is the band slider, and its interval goes to Measure."""

import numpy as np

from .. import stages
from ..layers.cubes import band_shown, show_band
from ..layers.showing import Showing
from ..messages import errors_shown
from ..plots.spectra import SpectraPlot
from .base import Dock
from .docks import open_named


class BandTools:
    def __init__(self, dock: Dock, plot: SpectraPlot) -> None:
        self.session, self.viewer, self.plot = dock.session, dock.viewer, plot
        self._followed: Showing | None = None
        self._band: int | None = None
        plot.marker_moved.connect(self._move_slider)
        plot.interval_chosen.connect(self.make_images)
        dock.listen(self.viewer.dims.events.point, self._on_slider)

    def follow(self, sample: Showing | None) -> None:
        """Put the marker on a sample's axis. The maps of a result have no band to mark."""
        self._followed = sample if sample is not None and sample.sample is None else None
        self._place_marker()

    def make_images(self, low: float, high: float) -> None:
        with errors_shown(self.plot):
            open_named(self.viewer, "Measure").preview_band(low, high)

    def drop_images(self) -> None:
        self.plot.interval.hide()
        stages.remove(self.session, "band")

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
