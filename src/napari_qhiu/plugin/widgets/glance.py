"""A small picture and spectrum of a cube, which show at once whether its file was read rightly."""

import numpy as np
from napari import Viewer
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QHBoxLayout, QLabel, QWidget

from ...core import Cube
from ...core.arrays import Array
from ..layers.cubes import contrast_limits
from ..plots.base import WAVENUMBER_LABEL, Plot

# In screen pixels.
SIDE, THINNEST = 150, 4
# So many bands make the picture, and so many pixels along each side the spectrum.
BANDS, PIXELS = 5, 3


class Glance(QWidget):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self.picture, self.plot = QLabel(), Plot(viewer, "Band", "Intensity", name="preview")
        self.picture.setFixedSize(SIDE, SIDE)
        self.picture.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.values: Array = np.zeros((1, 1))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.picture)
        layout.addWidget(self.plot, 1)

    def show_cube(self, cube: Cube) -> None:
        height, width, bands = cube.shape
        # An odd step keeps the rows of a snake scan going both ways.
        step = max(height, width) // (4 * SIDE) * 2 + 1
        planes = [cube.data[::step, ::step, band] for band in _spread(bands, BANDS)]
        self.values = np.mean(np.array(planes, float), axis=0)
        self.picture.setPixmap(QPixmap.fromImage(grey_image(self.values, SIDE)))

        spectra = [cube.data[y, x] for y in _spread(height, PIXELS) for x in _spread(width, PIXELS)]
        label, axis = "Band", np.arange(bands)
        if cube.wavenumbers is not None:
            label, axis = WAVENUMBER_LABEL, cube.wavenumbers
        elif cube.wavelengths is not None:
            label, axis = "Wavelength (nm)", cube.wavelengths
        self.plot.item.getAxis("bottom").setLabel(label)
        self.plot.curve("spectrum", axis, np.ma.masked_invalid(spectra).mean(axis=0).filled(np.nan))


def grey_image(values: Array, side: int) -> QImage:
    """Return a picture whose longer side has this many screen pixels."""
    low, high = contrast_limits(values)
    grey = np.nan_to_num(np.clip((values - low) / (high - low), 0, 1) * 255).astype(np.uint8)
    content = grey.tobytes()  # the image only borrows it
    image = QImage(content, grey.shape[1], len(grey), grey.shape[1], QImage.Format.Format_Grayscale8)
    down, across = np.maximum(np.array(grey.shape) * side // max(grey.shape), THINNEST).tolist()
    return image.scaled(across, down).copy()


def _spread(length: int, count: int) -> list[int]:
    return sorted({int((i + 0.5) * length / count) for i in range(count)})
