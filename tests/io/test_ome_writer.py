from dataclasses import replace

import numpy as np
import pytest
import tifffile

from napari_qhiu import io
from napari_qhiu.core import Cancelled, Cube, QhiuError
from napari_qhiu.io import ome_writer
from tests.made_results import ramp


@pytest.mark.parametrize("shape", [(5, 3, 4), (1, 11, 4), (11, 1, 4), (1, 1, 4)])
@pytest.mark.parametrize("block_values", [8, 30, 1000])
def test_every_value_lands_in_its_plane_whatever_the_block(tmp_path, monkeypatch, shape, block_values):
    monkeypatch.setattr(ome_writer, "_BLOCK_VALUES", block_values)
    cube = Cube(ramp(*shape).astype(">f4"), [1300, 1200, 1100, 1000])
    with tifffile.TiffFile(io.write_cube(cube, tmp_path / "cube.ome.tif")) as tiff:
        planes = [page.asarray() for page in tiff.pages]
    np.testing.assert_array_equal(np.stack(planes, axis=-1), cube.data)


def test_a_cancelled_write_leaves_the_earlier_file(tmp_path):
    def cancel(step):
        raise Cancelled

    path = tmp_path / "cube.ome.tif"
    path.write_bytes(b"earlier")
    with pytest.raises(Cancelled):
        io.write_cube(Cube(ramp(2, 3, 4)), path, progress=cancel)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"earlier"


def test_the_source_is_never_written_over(tmp_path):
    cube = replace(Cube(ramp(2, 3, 4)), source=tmp_path / "raw.tif")
    with pytest.raises(QhiuError, match="was read from"):
        io.write_cube(cube, tmp_path / "raw.tif")


def test_a_cube_comes_back_with_its_axis_geometry_and_mask(tmp_path):
    mask = np.array([[1, 1, 0], [1, 1, 1]], bool)
    data = np.arange(24, dtype=np.uint16).reshape(2, 3, 4)
    cube = Cube(data, ramp(4, start=900) ** 1.01, "a", (0.25, 3), origin=(-4, 8), mask=mask)
    (found,) = io.read(io.write_cube(cube, tmp_path / "cube.ome.tif"))
    np.testing.assert_array_equal(found.data[:], np.where(mask[..., None], data, np.nan))
    np.testing.assert_array_equal(found.wavenumbers, cube.wavenumbers)
    assert (found.pixel_size, found.origin, found.warnings) == ((0.25, 3), (-4, 8), ())


@pytest.mark.parametrize("shape", [(1, 5, 4), (5, 1, 4), (1, 1, 4)])
def test_points_come_back_with_their_positions(tmp_path, shape):
    positions = ramp(shape[1], 2) if shape[0] == 1 else None
    cube = Cube(ramp(*shape), ramp(4, start=900), positions=positions)
    (found,) = io.read(io.write_cube(cube, tmp_path / "cube.ome.tif"))
    np.testing.assert_array_equal(found.data[:], cube.data, strict=True)
    np.testing.assert_array_equal(found.positions, positions)
