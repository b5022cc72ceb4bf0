"""The contract that every reader keeps."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from napari_qhiu import io
from napari_qhiu.core import QhiuError
from tests.io.formats import writers
from tests.io.formats.writers import AXIS, FORMATS, MAP, ORIGIN, STEP


@pytest.mark.parametrize("name", FORMATS)
def test_a_map_comes_back_upright_whatever_its_suffix(name, tmp_path):
    write, carries = FORMATS[name]
    path = write(tmp_path / "scan.wrong")
    assert io.can_read(path)
    (cube,) = io.read(path)
    assert_array_equal(np.asarray(cube.data), MAP, strict=False)
    assert cube.shape == MAP.shape
    assert cube.name.startswith("scan")
    assert cube.metadata["shape_known"]
    if "axis" in carries:
        assert_allclose(cube.wavenumbers, AXIS, atol=1e-6)
    else:
        assert cube.wavenumbers is None
    assert cube.pixel_size == (pytest.approx(STEP) if "step" in carries else None)
    assert cube.origin == pytest.approx(ORIGIN if "origin" in carries else (0, 0))


@pytest.mark.parametrize("name", [name for name in FORMATS if "lazy" in FORMATS[name][1]])
def test_a_lazy_cube_travels_by_reference_and_serves_threads(name, tmp_path):
    (cube,) = io.read(FORMATS[name][0](tmp_path / "scan"))
    assert cube.data[2, 3, 2] == MAP[2, 3, 2]
    pickled = pickle.dumps(cube.data)
    assert not any(np.array(MAP[2, 3, 2], dtype).tobytes() in pickled for dtype in ("f4", "f8"))
    data = pickle.loads(pickled)
    keys = [np.s_[1:3, 1:4, 2:5], np.s_[:, :, 3], np.s_[2, 1], np.s_[::2, ::-1], np.s_[0:1, 3:4, 6:7]] * 2
    with ThreadPoolExecutor(4) as pool:
        for key, values in zip(keys, pool.map(data.__getitem__, keys), strict=True):
            assert_array_equal(values, MAP[key])
            assert values.dtype.isnative


@pytest.mark.parametrize(
    ("name", "chunks"),
    [("hdf5 chunked", (2, 3, 7)), ("zarr 3", (2, 2, 7)), ("ome-tiff compressed", (2, 4, 1)), ("npy", None)],
)
def test_chunks_are_given_as_y_x_band(name, chunks, tmp_path):
    assert io.read(FORMATS[name][0](tmp_path / "scan"))[0].data.chunks == chunks


def test_a_file_that_changes_under_a_lazy_cube_is_an_error_and_no_crash(tmp_path):
    path = writers.npy(tmp_path / "scan.npy")
    (cube,) = io.read(path)
    writers.save(path, b"shorter")
    with pytest.raises(QhiuError, match=r"scan\.npy.*changed"):
        cube.data[0]
