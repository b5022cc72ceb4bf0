"""Recipes for the work on one block, and how any thread runs one: here, or on a Dask worker."""

import math
import mmap
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ..arrays import Array, Sliceable

# How long a wait may last before the caller gets a chance to cancel.
HEARTBEAT_SECONDS = 0.1


class Task:
    """A call whose arguments may themselves be tasks, windows or stored values.

    `scratch` is the memory, in bytes, that it needs beyond a copy of the windows that it reads.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any, scratch: int = 0) -> None:
        self.function, self.arguments, self.scratch = function, arguments, scratch


class Input:
    """One of the user's arrays, and its copy on a cluster once it has been sent there."""

    def __init__(self, data: Sliceable) -> None:
        self.data = data
        self.sent: tuple[Any, Sliceable] | None = None


class Window:
    """A box of an input, not yet read."""

    def __init__(self, source: Input, box: tuple[slice, ...]) -> None:
        self.source, self.box = source, box


class Stored:
    """A task whose value is worth keeping: here, or on the worker that computed it."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.value: Any = None
        self.future: Any = None


def evaluate(item: Any) -> Any:
    """Run a recipe on this thread."""
    if isinstance(item, Task):
        return item.function(*map(evaluate, item.arguments))
    if isinstance(item, Window):
        return read_box(item.source.data, item.box)
    if isinstance(item, Stored):
        if item.value is None:
            item.value = evaluate(item.task)
        return item.value
    return item


def read_box(data: Sliceable, box: tuple[slice, ...]) -> Array:
    """Return a box of an array. It may be a view, so callers must not write to it."""
    part = data[box]
    if hasattr(part, "dask"):
        return np.asarray(part.compute(scheduler="synchronous"))
    mapping = getattr(part, "_mmap", None)
    if mapping is not None and part.mode == "r" and hasattr(mmap, "MADV_DONTNEED"):
        # Pages that were read would otherwise count as this process's memory, up to the whole file.
        part = np.array(part)
        mapping.madvise(mmap.MADV_DONTNEED)
    return np.asarray(part)


def footprint(item: Any) -> int:
    """Return about how many bytes a recipe holds while it runs."""
    if isinstance(item, Task):
        return item.scratch + sum(map(footprint, item.arguments))
    if isinstance(item, Stored):
        return footprint(item.task) if item.value is None else 0
    if isinstance(item, Window):
        data = item.source.data
        values = math.prod(len(range(n)[part]) for n, part in zip(data.shape, item.box, strict=False))
        values *= math.prod(data.shape[len(item.box) :])
        unpacked = 0 if type(data) is np.ndarray else data.dtype.itemsize
        return int(values * (max(data.dtype.itemsize, 4) + unpacked))
    return 0


def add_up(values: Iterable[Any]) -> Any:
    iterator = iter(values)
    result = next(iterator).copy()
    for value in iterator:
        result += value
    return result


class _SharedLimit:
    lock = threading.Lock()
    users = 0
    limiter: Any = None


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, since each of our threads calls it, and so that it always rounds alike.

    OpenBLAS has one limit for the process, which overlapping uses share. MKL has one for each thread.
    """
    with _SharedLimit.lock:
        if not _SharedLimit.users:
            _on_passing_thread(lambda: setattr(_SharedLimit, "limiter", _blas().limit(limits=1)))
        _SharedLimit.users += 1
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        with _SharedLimit.lock:
            _SharedLimit.users -= 1
            if not _SharedLimit.users:
                _on_passing_thread(_SharedLimit.limiter.restore_original_limits)


def _on_passing_thread(function: Callable[[], object]) -> None:
    """threadpoolctl ignores other threads' limits on OpenBLAS while the last thread that set one lives."""
    _blas()
    thread = threading.Thread(target=function, name="qhiu-blas")
    thread.start()
    thread.join()


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be found too)

    return ThreadpoolController().select(user_api="blas")
