"""How the per-pixel loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# An unsigned index spares numba's test for a negative one.
unsigned: Any = np.uint64


def kernel(function: Function) -> Function:
    """Compile a serial loop that releases the GIL.

    Blocks run on our own threads: numba's parallel kernels abort when two threads enter at once.
    Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
    """
    return _compile(function, fastmath={"reassoc", "contract"})


def small_kernel(function: Function) -> Function:
    """Compile a kernel whose inner loops are too short to gain from vectorised sums."""
    return _compile(function, fastmath={"contract"})


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package nor the user's cache folder can be written
        return cast(Function, numba.njit(**options)(function))
