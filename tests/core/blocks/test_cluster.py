"""A real scheduler and two worker processes, on loopback."""

import os
import socket
from dataclasses import replace

import dask.array
import numpy as np
import psutil
import pytest
import zarr

from napari_qhiu import core
from tests.core import mixtures

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as running:
        yield running


@pytest.fixture
def cubes(tmp_path, monkeypatch):
    """One sample in memory, one in Zarr and one in Dask, of several tiles each."""
    monkeypatch.setattr("napari_qhiu.core.blocks.tiles.TILE_VALUES", 60_000)
    monkeypatch.setattr("napari_qhiu.core.blocks.tiles.CHUNKED_TILE_VALUES", 60_000)
    first, second, third = mixtures.study(shapes=((40, 44), (48, 31), (30, 30)), bands=100, dtype=np.float32)[
        0
    ]
    on_disk = zarr.create_array(tmp_path / "sample.zarr", data=second.data, chunks=(16, 31, 100))
    return [
        first,
        replace(second, data=on_disk),
        replace(third, data=dask.array.from_array(third.data, (15, 30, -1))),
    ]


def assert_same(found, expected):
    np.testing.assert_allclose(mixtures.flat(found.maps), mixtures.flat(expected.maps), atol=1e-6)
    np.testing.assert_allclose(found.spectra, expected.spectra, atol=1e-6)


def test_an_address_gives_the_local_result_and_the_workers_do_the_passes(cluster, cubes):
    settings = core.Settings(3, replicates=2, resamples=2)
    expected = core.qhiu(cubes, settings)
    with core.computing(scheduler=cluster.scheduler_address):
        found = core.qhiu(cubes, settings)
        done = distributed.default_client().run(lambda dask_worker: dask_worker.state.executed_count)
    assert_same(found, expected)
    assert len(done) == 2
    assert min(done.values()) > 5
    # The lazy cubes outlive the connection.
    np.testing.assert_allclose(found.fitted[1].data[5, 6], expected.fitted[1].data[5, 6], atol=1e-5)


def test_killing_a_worker_midway_changes_nothing(cluster, cubes):
    settings = core.Settings.paper(3, replicates=2)
    expected = core.qhiu(cubes, settings)
    with distributed.Client(cluster) as client:
        workers, killed = client.run(os.getpid), []

        def kill_once(step):
            if step.stage == "Removing background" and not killed:
                address, held = max(client.has_what().items(), key=lambda item: len(item[1]))
                psutil.Process(workers[address]).kill()
                killed.append(len(held))

        found = core.qhiu(cubes, settings, progress=kill_once)
    assert killed[0] > 0
    assert_same(found, expected)


def test_no_scheduler_at_the_address(monkeypatch):
    monkeypatch.setattr("napari_qhiu.core.blocks.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with (
            pytest.raises(core.QhiuError, match="No Dask scheduler answers"),
            core.computing(scheduler=address),
        ):
            pass


def test_aligned_pooled_and_sampled_maps_are_alike_in_memory_in_zarr_and_on_a_cluster(
    cluster, tmp_path, monkeypatch
):
    monkeypatch.setattr("napari_qhiu.core.blocks.tiles.TILE_VALUES", 200_000)
    monkeypatch.setattr("napari_qhiu.core.blocks.tiles.CHUNKED_TILE_VALUES", 300_000)
    monkeypatch.setattr("napari_qhiu.core.paper.svd_adc.SAMPLED_PIXELS", 0)
    monkeypatch.setattr("napari_qhiu.core.paper.autocorrelation.PATCHES", 6)
    cubes = core.simulate_study(size=36, n_bands=300, compounds=4, counts=6, cosmic_rays=0.01).cubes[:3]
    cubes[1] = replace(cubes[1], wavenumbers=cubes[1].wavenumbers + 3)
    stored = [
        replace(cube, data=zarr.create_array(tmp_path / cube.name, data=cube.data, chunks=(20, 20, 300)))
        for cube in cubes
    ]
    settings = core.Settings(4, replicates=2, resamples=2)
    expected, streamed = core.qhiu(cubes, settings), core.qhiu(stored, settings)
    assert expected.pooled is not None
    assert expected.samples[1].shift == pytest.approx(-3, abs=0.7)
    np.testing.assert_allclose(mixtures.flat(streamed.maps), mixtures.flat(expected.maps), atol=1e-3)
    with core.computing(scheduler=cluster.scheduler_address):
        assert_same(core.qhiu(stored, settings), streamed)
