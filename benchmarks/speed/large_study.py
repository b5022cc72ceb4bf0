"""The simulated artery study at any size, generated as it is read."""

import numpy as np

from napari_qhiu import core
from napari_qhiu.core.lazy import LazyArray
from napari_qhiu.core.simulate import compound_spectrum

BANDS, COMPOUNDS, COUNTS = 1000, 11, 60
AXIS = np.linspace(400, 1800, BANDS)
# Together a million pixels.
SHAPES = ((400, 500), (350, 400), (450, 400), (400, 400), (300, 500), (425, 400))
# Drawing ten billion normal numbers in every pass would be most of the time measured. Each pixel takes
# its own stretch of one long series instead.
NOISE_VALUES = 2**24


class Generated(LazyArray):
    """Amounts times spectra, plus noise as large as shot noise. The amounts are stretched to the shape."""

    def __init__(self, shape, amounts, spectra, noise, first_pixel):
        super().__init__((*shape, BANDS), np.float32)
        self.amounts, self.spectra, self.first_pixel = amounts, spectra, first_pixel
        self.noise = np.lib.stride_tricks.sliding_window_view(noise, BANDS)

    def read(self, rows, columns, bands):
        (height, width, _), xs = self.shape, np.arange(columns.start, columns.stop)
        values = np.empty((rows.stop - rows.start, len(xs), bands.stop - bands.start), np.float32)
        for line, y in zip(values, range(rows.start, rows.stop), strict=True):
            amounts = self.amounts[y * self.amounts.shape[0] // height, xs * self.amounts.shape[1] // width]
            np.matmul(amounts, self.spectra[:, bands], out=line)
            noise = self.noise[(self.first_pixel + y * width + xs) * 2654435761 % len(self.noise), bands]
            noise *= np.sqrt(line)
            line += noise
        return values


def generated_cubes(pixels):
    """Return six lazy cubes of about that many pixels in all, with 11 compounds under fluorescence."""
    coarse = core.simulate_study(
        size=int(min(pixels / 6, 90_000) ** 0.5), n_bands=40, compounds=COMPOUNDS, noise=False
    )
    spectra = np.array([compound_spectrum(name, AXIS) for name in coarse.names])
    spectra *= COUNTS / spectra.mean(axis=1, keepdims=True)
    # The simulator's smooth background is carried over to the fine axis as a polynomial.
    fine, few = (np.polynomial.legendre.legvander(np.linspace(-1, 1, n), 7) for n in (BANDS, 40))
    noise = np.random.default_rng(0).standard_normal(NOISE_VALUES, np.float32)
    cubes, first_pixel = [], 0
    for cube, maps, (height, width) in zip(coarse.cubes, coarse.maps, SHAPES, strict=True):
        glow = (cube.data - maps @ np.array([s.intensity for s in coarse.spectra])) @ np.linalg.pinv(few).T
        shape = round(height * (pixels / 1e6) ** 0.5), round(width * (pixels / 1e6) ** 0.5)
        amounts, rows = np.dstack([maps, glow]).astype(np.float32), np.r_[spectra, fine.T].astype(np.float32)
        cubes.append(core.Cube(Generated(shape, amounts, rows, noise, first_pixel), AXIS, cube.name))
        first_pixel += shape[0] * shape[1]
    return cubes


def as_matrix(cubes):
    """Return all pixels as one float32 (pixel, band) matrix, and cubes that are views of it."""
    matrix = np.empty((sum(cube.shape[0] * cube.shape[1] for cube in cubes), BANDS), np.float32)
    views, start = [], 0
    for cube in cubes:
        data = matrix[start : start + cube.shape[0] * cube.shape[1]].reshape(cube.shape)
        for top in range(0, len(data), 40):
            data[top : top + 40] = cube.data[top : top + 40]
        views.append(core.Cube(data, AXIS, cube.name))
        start += cube.shape[0] * cube.shape[1]
    return matrix, views


def corrected_matrix(pixels):
    """Return the study after SVD-ADC and BGF, as the unmixing meets it."""
    settings = core.Settings.paper(mask_noisy=False)
    return as_matrix(core.remove_background(core.denoise(generated_cubes(pixels), settings), settings).cubes)[
        0
    ]
