"""Runs passes on a Dask cluster. Every block keeps its recipe, so the loss of a worker loses nothing."""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

import dask
import dask.array
import numpy as np

from ..errors import QhiuError
from .tasks import HEARTBEAT_SECONDS, Input, Stored, Task, Window, add_up, evaluate, read_box, serial_blas
from .tiles import tile_shape

CONNECT_SECONDS = 10
# A batch queue can take minutes to start the first worker.
NO_WORKER_SECONDS = 600
# An argument this large is sent once a pass, not once a block.
SHARED_BYTES = 20_000


@contextmanager
def connect(address: str) -> Iterator[None]:
    """Make a client of a scheduler the active one."""
    try:
        from distributed import Client
    except ImportError as error:
        raise QhiuError("A scheduler needs Dask distributed: install napari-qhiu[distributed].") from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise QhiuError(
            f"No Dask scheduler answers at {address}. Check the address, and that the scheduler is running."
        ) from error
    with client:
        yield


def run(client: Any, tasks: Sequence[Task], tell: Callable[[float], None], group: int = 1) -> Iterator[Any]:
    """Yield the tasks' values in order, or the sum of each `group` of them."""
    calls = _Graph(client).calls(tasks)
    if group > 1:
        calls = [dask.delayed(add_up)(calls[i : i + group]) for i in range(0, len(calls), group)]
    futures = _submit(client, calls)
    for index in range(len(futures)):
        _wait(client, futures[index], tell, index / len(futures))
        yield futures[index].result()
        futures[index] = None


def store(client: Any, items: Sequence[Stored], tell: Callable[[float], None]) -> None:
    """Compute values and leave them on the workers."""
    futures = _submit(client, _Graph(client).calls([item.task for item in items]))
    for index, (item, future) in enumerate(zip(items, futures, strict=True)):
        _wait(client, future, tell, index / len(items))
        item.future = future


def _submit(client: Any, calls: list[Any]) -> list[Any]:
    with _large_graphs_allowed():
        return list(client.compute(calls))


@contextmanager
def _large_graphs_allowed() -> Iterator[None]:
    """Scattering, which Dask advises instead, would lose the data with the worker that holds it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        yield


def _wait(client: Any, future: Any, tell: Callable[[float], None], fraction: float) -> None:
    from distributed import KilledWorker

    worker_seen = time.monotonic()
    while True:
        tell(fraction)
        if future.status == "cancelled":
            raise QhiuError("The Dask scheduler went away or cancelled the work. Start it again and rerun.")
        try:
            error = future.exception(timeout=HEARTBEAT_SECONDS)
            break
        except TimeoutError:
            if client.status == "running" and client.nthreads():
                worker_seen = time.monotonic()
            elif time.monotonic() - worker_seen > NO_WORKER_SECONDS:
                raise QhiuError(
                    f"The Dask cluster has had no worker for {NO_WORKER_SECONDS} s. Start some and rerun."
                ) from None
    if isinstance(error, KilledWorker):
        raise QhiuError(
            "Dask workers died repeatedly on one block. Give each thread 1 GB of memory."
        ) from error
    if isinstance(error, FileNotFoundError):
        raise QhiuError(f"A Dask worker cannot see the input ({error}). Put it on shared storage.") from error
    if error is not None:
        raise error


@dataclass(frozen=True)
class _Slot:
    """Stands in a recipe for a value that Dask supplies."""

    index: int


class _Graph:
    """Turns each recipe into one Dask task, so that no block in the making passes between workers."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.shared: dict[int, Any] = {}

    def calls(self, tasks: Sequence[Task]) -> list[Any]:
        calls = []
        for task in tasks:
            supplied: list[Any] = []
            recipe = self._detach(task, supplied)
            calls.append(dask.delayed(_evaluate_with)(recipe, *supplied))
        return calls

    def _detach(self, item: Any, supplied: list[Any]) -> Any:
        if isinstance(item, Task):
            return Task(item.function, *(self._detach(argument, supplied) for argument in item.arguments))
        if isinstance(item, Stored):
            if item.future is None or item.future.client is not self.client:
                return self._detach(item.task, supplied)
            supplied.append(item.future)
        elif isinstance(item, Window):
            data = self._reachable(item.source)
            if not hasattr(data, "dask"):
                return Task(read_box, data, item.box)
            supplied.append(data[item.box])
        elif getattr(item, "nbytes", 0) > SHARED_BYTES:
            if id(item) not in self.shared:
                self.shared[id(item)] = dask.delayed(item, name=f"qhiu-{uuid4().hex}", traverse=False)
            supplied.append(self.shared[id(item)])
        else:
            return item
        return _Slot(len(supplied) - 1)

    def _reachable(self, source: Input) -> Any:
        """An array in this process's memory is spread over the workers, once. They read others themselves."""
        if not isinstance(source.data, np.ndarray):
            return source.data
        if source.sent is None or source.sent[0] is not self.client:
            data = source.data
            chunks = (*tile_shape(data), -1) if data.ndim == 3 else ("auto", -1)
            with _large_graphs_allowed():
                spread = self.client.persist(dask.array.from_array(np.asarray(data), chunks, name=False))
            source.sent = (self.client, spread)
        return source.sent[1]


def _evaluate_with(recipe: Task, *supplied: Any) -> Any:
    def fill(item: Any) -> Any:
        if isinstance(item, Task):
            return Task(item.function, *map(fill, item.arguments))
        return supplied[item.index] if isinstance(item, _Slot) else item

    with serial_blas():
        return evaluate(fill(recipe))
