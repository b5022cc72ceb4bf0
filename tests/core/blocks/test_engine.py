import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import dask.array
import numpy as np
import pytest
import zarr
from threadpoolctl import threadpool_info

from napari_qhiu import core
from napari_qhiu.core.blocks import engine, tasks
from napari_qhiu.core.blocks.tasks import Task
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


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_threads_are_bounded_and_blas_is_serial_within_them():
    before = blas_threads()
    with core.computing(threads=1):
        seen = list(engine.run([Task(lambda: (threading.get_ident(), *blas_threads()))] * 6))
    assert len(set(seen)) == 1
    assert seen[0][1:] == (1,)
    assert blas_threads() == before
    with pytest.raises(core.QhiuError, match="threads"), core.computing(threads=0):
        pass


def test_work_on_another_thread_is_serial_after_work_on_this_one():
    """The viewer's workers once ran with all of BLAS's threads, and so rounded otherwise than a script."""
    with engine.working(None):
        pass
    before = blas_threads()
    with ThreadPoolExecutor(1) as worker:
        assert worker.submit(engine.working(None)(blas_threads)).result() == {1}
        with engine.working(None):
            assert blas_threads() == {1}
    assert blas_threads() == before


def test_the_limit_lasts_until_the_last_of_two_overlapping_runs_ends():
    before, first, second = blas_threads(), engine.working(None), engine.working(None)
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        assert other.submit(blas_threads).result() == {1}
        other.submit(second.__exit__, None, None, None).result()
    assert blas_threads() == before


class BlasLikeMkl(threading.local):
    """Each thread has a limit of its own."""

    threads = 8

    def limit(self, limits):
        before, self.threads = self.threads, limits

        class Limiter:
            def __enter__(_):
                pass

            def restore_original_limits(*_):
                self.threads = before

            __exit__ = restore_original_limits

        return Limiter()


def test_a_limit_that_holds_for_one_thread_reaches_all_of_ours(monkeypatch):
    blas = BlasLikeMkl()
    monkeypatch.setattr(tasks, "_blas", lambda: blas)
    with core.computing(threads=4):
        assert set(engine.run([Task(lambda: blas.threads)] * 16)) == {1} == {blas.threads}
    assert blas.threads == 8


def test_many_threads_hold_no_more_tiles_than_the_budget_allows(monkeypatch):
    monkeypatch.setattr("napari_qhiu.core.blocks.tiles.TILE_VALUES", 500_000)
    monkeypatch.setattr(engine, "WORKING_BYTES", 8e6)
    cube = mixtures.study(shapes=((40, 40),), bands=125, dtype=np.float32)[0][0]
    large, peaks = replace(cube, data=np.tile(cube.data, (8, 8, 1))), {}
    for threads in (1, 2, 16):
        tracemalloc.start()
        with core.computing(threads=threads):
            core.denoise([large], core.Settings(shifts=(1, 1, 1)))
        peaks[threads] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peaks[16] < peaks[2] + 8e6
