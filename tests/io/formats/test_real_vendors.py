"""The makers' binary formats, on real files: against text twins, other readers and known bands."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from napari_qhiu import io


@pytest.fixture(scope="module")
def read(real_data):
    return lambda pattern: io.read(next(real_data.rglob(pattern)))


def place_of_band(cube, low, high):
    inside = (cube.axis > low) & (cube.axis < high)
    return cube.axis[inside][np.mean(cube.data[:], axis=(0, 1))[inside].argmax()]


@pytest.mark.parametrize(
    ("pattern", "shape", "step", "laser"),
    [
        ("offgrid_3.l6m", (5, 8, 498), (5.573, 9.996), 473),
        ("PST10*.l6s", (1, 1, 1024), None, 785),
        ("rectangular_map.ngc", (6, 5, 1024), (20, 20), 441.52),
        ("circular_map.ngc", (5, 4, 1024), (20, 20), 441.52),
        ("vertical_linescan.ngc", (1, 5, 3328), (20, 20), 441.52),
        ("skew_line.ngc", (1, 8, 3328), (11.985, 11.985), 441.52),
        ("test_opus.0", (1, 1, 4096), None, 1064.407),
        ("S0N_50x.spe", (1, 1, 1340), None, 531.988),
        ("raman1.sif", (1, 1, 1024), None, None),
    ],
)
def test_shape_step_and_laser_line(pattern, shape, step, laser, read):
    (cube,) = read(pattern)
    assert (cube.shape, cube.warnings) == (shape, ())
    assert cube.pixel_size == pytest.approx(step, abs=1e-3)
    assert cube.metadata.get("laser") == pytest.approx(laser, abs=1e-3)


def test_a_labspec_6_map_equals_its_text_export(read):
    (cube,), (twin,) = read("offgrid_3.l6m"), read("offgrid_3.txt")
    assert_array_equal(cube.data[:], twin.data[:])
    assert_allclose(cube.axis, twin.axis, rtol=5e-6)
    assert_allclose([cube.pixel_size, cube.origin], [twin.pixel_size, twin.origin], rtol=1e-5)


def test_a_round_labspec_5_map_is_round(read):
    y, x = np.mgrid[-40:41:20, -40:21:20]
    assert_array_equal(read("circular_map.ngc")[0].data[:].any(axis=2), np.hypot(y, x) <= 40)


def test_a_sif_file_equals_its_text_export(read, real_data):
    axis, counts = np.loadtxt(next(real_data.rglob("raman1.asc")), max_rows=1024).T
    (cube,) = read("raman1.sif")
    assert_allclose(cube.wavelengths, axis, atol=5e-5)
    assert_allclose(cube.data[0, 0], counts, rtol=5e-6)


def test_opus_agrees_with_brukeropus(read, real_data):
    theirs = pytest.importorskip("brukeropus").read_opus(str(next(real_data.rglob("test_opus.0")))).ra
    (cube,) = read("test_opus.0")
    assert_allclose([cube.axis, cube.data[0, 0]], [theirs.x[::-1], theirs.y[::-1]])


@pytest.mark.parametrize(
    ("pattern", "band"), [("PST10*.l6s", 1001.4), ("S0N_50x.spe", 520.7), ("CONTOUR.SPC", 3026)]
)
def test_bands_of_polystyrene_and_silicon_lie_where_they_should(pattern, band, read):
    """To two steps of the axis, which is as well as these instruments were calibrated."""
    (cube,) = read(pattern)
    step = np.interp(band, cube.axis[1:], np.diff(cube.axis))
    assert place_of_band(cube, band - 50, band + 50) == pytest.approx(band, abs=2 * step)


def test_an_old_spc_series_rises_and_falls_as_the_sine_that_its_comment_names(read):
    heights = read("CONTOUR.SPC")[0].data[0].max(axis=1)
    assert_allclose(heights / heights.max(), np.sin(np.arange(1, 20) * np.pi / 20), atol=0.01)


def test_an_omnic_map_is_as_ftir_omnic_map_reader_gives_it(read):
    (cube,) = read("small_Omnic.map")
    assert (cube.shape, cube.pixel_size) == ((2, 2, 14), (10, 10))
    assert_allclose(
        [cube.axis[[0, -1]], cube.data[0, 0][[0, -1]]], [[1604.51, 1805.0741], [3.9829545, 4.12148]]
    )
    assert cube.metadata["quantity"] == "infrared single-beam intensity"


def test_a_ptir_file_gives_both_maps_and_spaces_the_bands_of_paracetamol_truly(read):
    infrared, raman = read("Hyper_Sample.ptir")
    assert (infrared.shape, raman.shape, raman.pixel_size) == ((5, 7, 451), (5, 7, 1024), (20, 20))
    assert ("quantity" in infrared.metadata, "quantity" in raman.metadata) == (True, False)
    bands = np.array([390.9, 651.6, 857.9, 1168.5, 1323.9, 1648.4])  # ASTM E1840
    assert_allclose([place_of_band(raman, band, band + 25) for band in bands], bands + 12, atol=2)
    assert "centre shift of 12.0" in raman.warnings[0]


def test_a_wdf_file_whose_last_block_is_two_bytes_short(read):
    (cube,) = read("single-spectrum_undefined-type.wdf")
    assert cube.shape == (1, 1, 1015)
    assert_allclose(cube.axis[[0, -1]], [78.7, 1338.3], atol=0.05)
