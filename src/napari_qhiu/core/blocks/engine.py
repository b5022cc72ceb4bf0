"""Runs a pass over blocks: on this machine's threads, or on a Dask cluster."""

import os
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import islice
from numbers import Integral
from typing import Any

from threadpoolctl import ThreadpoolController

from ..errors import QhiuError
from ..progress import Reporter
from .tasks import Stored, Task, evaluate

HEARTBEAT_SECONDS = 0.1
# Sums are added in groups of this many, here and on a cluster alike, so that both round the same way.
SUM_GROUP = 8

_threads: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def computing(threads: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Choose where the calls inside a `with` block do their work.

    Parameters
    ----------
    threads : int, optional
        The most threads that compute at once on this machine. All its cores if not given.
    scheduler : str, optional
        The address of a Dask scheduler. Without it, an active Dask client is used if there is one.
    """
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise QhiuError(f"threads must be a whole number from 1 up, not {threads!r}.")
    with ExitStack() as stack:
        stack.callback(_threads.reset, _threads.set(threads))
        if threads is not None:
            stack.enter_context(serial_blas())
        if scheduler is not None:
            from .cluster import connect

            stack.enter_context(connect(scheduler))
        yield


def run(tasks: Sequence[Task], reporter: Reporter) -> Iterator[Any]:
    """Yield the tasks' values in order."""
    if client := _active_client():
        from . import cluster

        return cluster.run(client, tasks, reporter)
    return run_here(tasks, reporter)


def total(tasks: Sequence[Task], reporter: Reporter) -> Any:
    """Return the sum of the tasks' values. On a cluster most of the adding is done by the workers."""
    if client := _active_client():
        from . import cluster

        return add_up(cluster.run(client, tasks, reporter, group=SUM_GROUP))
    values = run_here(tasks, reporter)
    return add_up(add_up(islice(values, SUM_GROUP)) for _ in range(0, len(tasks), SUM_GROUP))


def store(items: Sequence[Stored], reporter: Reporter) -> None:
    """Compute values now, and leave them where later passes will need them."""
    if client := _active_client():
        from . import cluster

        cluster.store(client, items, reporter)
    else:
        deque(run_here(items, reporter), maxlen=0)


def run_here(tasks: Sequence[Task | Stored], reporter: Reporter) -> Iterator[Any]:
    """Yield the tasks' values in order, computed by this process. Only a few are held at a time."""
    threads = _threads.get() or _cores()
    pool = ThreadPoolExecutor(threads, thread_name_prefix="qhiu")
    waiting = iter(tasks)
    try:
        with serial_blas():
            running: deque[Future[Any]] = deque(
                pool.submit(evaluate, t) for t in islice(waiting, 2 * threads)
            )
            for done in range(len(tasks)):
                reporter.tell(done / len(tasks))
                while not wait([running[0]], HEARTBEAT_SECONDS).done:
                    reporter.tell(done / len(tasks))
                running.extend(pool.submit(evaluate, task) for task in islice(waiting, 1))
                yield running.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def call_here(task: Task, reporter: Reporter) -> Any:
    """Run one long call in such a way that the caller can still cancel."""
    (value,) = run_here([task], reporter)
    return value


def add_up(values: Iterable[Any]) -> Any:
    iterator = iter(values)
    result = next(iterator).copy()
    for value in iterator:
        result += value
    return result


class _BlasLimit:
    lock = threading.Lock()
    users = 0
    limiter: Any = None


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, since each of our threads calls it. Overlapping uses share one limit."""
    with _BlasLimit.lock:
        if _BlasLimit.users == 0:
            _BlasLimit.limiter = _controller().limit(limits=1, user_api="blas")
        _BlasLimit.users += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.users -= 1
            if _BlasLimit.users == 0:
                _BlasLimit.limiter.restore_original_limits()


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be found too)

    return ThreadpoolController()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _active_client() -> Any:
    distributed = sys.modules.get("distributed")
    try:
        return distributed.default_client() if distributed else None
    except ValueError:
        return None
