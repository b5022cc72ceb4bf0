"""Recipes for the work on one block, which can run here or on a Dask worker."""

import mmap
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array, Sliceable


class Task:
    """A call whose arguments may themselves be tasks, windows or stored values."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.function, self.arguments = function, arguments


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
