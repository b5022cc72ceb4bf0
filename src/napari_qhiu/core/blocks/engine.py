"""Runs a pass over blocks: on this machine's threads, or on a Dask cluster."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from itertools import islice
from numbers import Integral
from typing import Any

from ..errors import QhiuError
from ..progress import Progress, heartbeat, next_pass, reporting
from .tasks import HEARTBEAT_SECONDS, Stored, Task, add_up, evaluate, footprint, serial_blas

# Sums are added in groups of this many, here and on a cluster alike, so that both round the same way.
SUM_GROUP = 8
# The blocks in work at one time hold no more than this, however many cores there are. Two always run.
WORKING_BYTES = 320e6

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

    Returns
    -------
    context manager

    Raises
    ------
    QhiuError
        If `threads` is no positive whole number, or no scheduler answers.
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


@contextmanager
def working(progress: Progress | None) -> Iterator[None]:
    """Surround the work of a public function."""
    with serial_blas(), reporting(progress):
        yield


def run(tasks: Sequence[Task]) -> Iterator[Any]:
    """Make a pass: yield the tasks' values in order."""
    return _anywhere(tasks, next_pass())


def total(tasks: Sequence[Task]) -> Any:
    """Make a pass, and return the sum of the values. On a cluster the workers do most of the adding."""
    if client := _active_client():
        from . import cluster

        return add_up(cluster.run(client, tasks, next_pass(), group=SUM_GROUP))
    values = run_here(tasks)
    return add_up(add_up(islice(values, SUM_GROUP)) for _ in range(0, len(tasks), SUM_GROUP))


def store(items: Sequence[Stored]) -> None:
    """Make a pass, and leave the values where later passes will need them."""
    if client := _active_client():
        from . import cluster

        cluster.store(client, items, next_pass())
    else:
        deque(run_here(items), maxlen=0)


def run_here(tasks: Sequence[Task | Stored]) -> Iterator[Any]:
    """Make a pass in this process, even if there is a cluster."""
    return _on_threads(tasks, next_pass())


def gather(tasks: Sequence[Task], *, here: bool = False) -> list[Any]:
    """Return the values of tasks that are too small to count as a pass."""
    return list((_on_threads if here else _anywhere)(tasks, lambda _: heartbeat()))


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """Make one long call in such a way that the caller can still cancel."""
    return gather([Task(function, *arguments)], here=True)[0]


def _anywhere(tasks: Sequence[Task], tell: Callable[[float], None]) -> Iterator[Any]:
    if client := _active_client():
        from . import cluster

        return cluster.run(client, tasks, tell)
    return _on_threads(tasks, tell)


def _on_threads(tasks: Sequence[Task | Stored], tell: Callable[[float], None]) -> Iterator[Any]:
    """Yield the values in order. Only a few are held at a time."""
    room = int(WORKING_BYTES // max([1, *map(footprint, tasks)]))
    threads = min(_threads.get() or _cores(), max(room, 2))
    pool = ThreadPoolExecutor(threads, thread_name_prefix="qhiu")
    waiting, compute = iter(tasks), serial_blas()(evaluate)
    try:
        with serial_blas():
            running: deque[Future[Any]] = deque(pool.submit(compute, t) for t in islice(waiting, 2 * threads))
            for done in range(len(tasks)):
                tell(done / len(tasks))
                while not wait([running[0]], HEARTBEAT_SECONDS).done:
                    tell(done / len(tasks))
                running.extend(pool.submit(compute, task) for task in islice(waiting, 1))
                value = running.popleft().result()
                tell((done + 1) / len(tasks))
                yield value
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _active_client() -> Any:
    distributed = sys.modules.get("distributed")
    try:
        return distributed.default_client() if distributed else None
    except ValueError:
        return None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
