"""The patterns that --settings keeps or drops. Their numbers mean something only for one set of data."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import core, io
from ..core import Cube, QhiuError, Settings
from ..core.progress import Progress
from ..core.result import SvdSummary
from ..io.study import warned

# The same data repeat their singular values to rounding error, which grows towards the small ones.
# A thousand roundings of a float32 allow for that, and are far less than two measurements differ by.
_SAME_VALUE = 1000 * float(np.finfo(np.float32).eps)


def checked(
    settings: Settings, cubes: list[Cube], arguments: Namespace, progress: Progress
) -> tuple[Settings, list[Cube]]:
    """Forget the patterns that were picked on other data, and warn of those that may have been."""
    picked = {
        name: getattr(settings, name)
        for name in ("keep", "drop")
        if getattr(settings, name) and f"set_{name}" not in arguments
    }
    if not picked:
        return settings, cubes
    options = " ".join(f"--{name} {','.join(map(str, numbers))}" for name, numbers in picked.items())
    opening = f"{arguments.settings} picks patterns by hand ({options})"
    svd = _saved_svd(arguments.settings)
    if svd is None:
        note = (
            f"{opening}, and does not say on which data. They were used, but are right only for those "
            "files, ranges and masks. For any others, take keep and drop out of the file."
        )
    elif _is_same(svd, max(map(max, picked.values())), cubes, settings, progress):
        return settings, cubes
    else:
        without: dict = dict.fromkeys(picked, ())
        settings = replace(settings, **without)
        note = (
            f"{opening}, but on other files, ranges or masks, where the numbers mean other patterns. "
            "They were not used. Give those options to use them all the same."
        )
    return settings, warned(cubes, note)


def _saved_svd(path: Path) -> SvdSummary | None:
    try:
        return io.load_result(path).svd
    except QhiuError:  # a settings file, or a summary without its folder
        return None


def _is_same(svd: SvdSummary, last: int, cubes: list[Cube], settings: Settings, progress: Progress) -> bool:
    """Ask the SVD itself: checksums would miss another mask, and balk at a file that was only converted."""
    now = core.denoise(cubes, replace(settings, keep=(), drop=()), progress=progress).singular_values
    if len(now) != len(svd.singular_values):
        return False
    return bool(np.allclose(now[: last + 1], svd.singular_values[: last + 1], rtol=_SAME_VALUE, atol=0))
