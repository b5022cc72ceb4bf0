import threading
import tracemalloc
from dataclasses import replace

import dask.array
import numpy as np
import pytest
import zarr
from threadpoolctl import threadpool_info

from napari_qhiu import core
from napari_qhiu.core.blocks import engine
from napari_qhiu.core.blocks.tasks import Task
from napari_qhiu.core.progress import Reporter
from tests.core import mixtures

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")


def stored(kind, data, path):
    if kind == "memmap":
        np.save(path.with_suffix(".npy"), data)
        return np.load(path.with_suffix(".npy"), mmap_mode="r")
    if kind == "zarr":
        return zarr.create_array(path, data=np.ascontiguousarray(data), chunks=(16, 16, 64))
    return dask.array.from_array(data, chunks=(10, 25, -1))


@pytest.mark.parametrize("kind", ["memmap", "zarr", "dask"])
@pytest.mark.parametrize(
    "settings", [core.Settings(3, resamples=0), core.Settings.paper(3)], ids=["default", "paper"]
)
def test_storage_and_tiling_do_not_change_the_result(kind, settings, tmp_path, monkeypatch):
    cubes = mixtures.study(shapes=((50, 44), (27, 31)), bands=100, dtype=np.float32)[0]
    cubes[0].data[15, 16, 40] += 30
    settings = replace(settings, replicates=2)
    expected = core.qhiu(cubes, settings)
    monkeypatch.setattr("napari_qhiu.core.blocks.tiles.TILE_VALUES", 40_000)
    monkeypatch.setattr("napari_qhiu.core.blocks.tiles.CHUNKED_TILE_VALUES", 60_000)
    lazy = [core.Cube(stored(kind, c.data[..., ::-1], tmp_path / c.name), c.wavenumbers[::-1]) for c in cubes]
    np.testing.assert_allclose(
        mixtures.flat(core.qhiu(lazy, settings).maps), mixtures.flat(expected.maps), atol=2e-3
    )


def test_a_lazy_input_is_never_held_whole(monkeypatch):
    monkeypatch.setattr("napari_qhiu.core.blocks.tiles.CHUNKED_TILE_VALUES", 400_000)
    cube = mixtures.study(shapes=((40, 40),), bands=250, dtype=np.float32)[0][0]
    settings = core.Settings.paper(3, replicates=1, mask_noisy=False)
    core.qhiu([cube], settings)
    large = dask.array.tile(dask.array.from_array(cube.data), (10, 10, 1))
    tracemalloc.start()
    with core.computing(threads=2):
        result = core.qhiu([replace(cube, data=large)], settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < large.nbytes / 2
    np.testing.assert_allclose(result.maps[0][360:, 120:160], result.maps[0][:40, :40], atol=1e-4)


def test_threads_are_bounded_and_blas_is_serial_within_them():
    def blas_threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    before = blas_threads()
    with core.computing(threads=1):
        seen = list(engine.run([Task(lambda: (threading.get_ident(), *blas_threads()))] * 6, Reporter()))
    assert len(set(seen)) == 1
    assert seen[0][1:] == (1,)
    assert blas_threads() == before
    with pytest.raises(core.QhiuError, match="threads"), core.computing(threads=0):
        pass
