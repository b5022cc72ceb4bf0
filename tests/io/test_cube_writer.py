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
