"""The grid of a list of spectra: from a size in its name, and from which pixels resemble each other."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Sliceable
from ..core.blocks.tasks import serial_blas

ORDERS = ("rows", "columns", "snake")
# A third number would make it a volume, and a unit a length.
_SIZE = re.compile(
    r"(?<!\d)(?<!\d[x×])(?=(\d{1,6})[ _-]?[x×][ _-]?(\d{1,6})(?!\d|[x×]\d|[ _]?[uµμnm]m(?![a-z])))", re.I
)
# So many spectra, from the start of the list, show the rows of any map up to 5,000 pixels wide.
MOST_SPECTRA = 20_000
BLOCK = 2_000
BINS, PATTERNS = 64, 4
# So many of the smoothest grids are examined, for rounds of up to so many spectra.
TRIED, LONGEST_ROUND = 4, 200
# A shorter side cannot be told from chance.
LEAST_SIDE = 4
# Neighbours in a map differ by less than this share of what the pixels that they are compared with do.
SMOOTHER = 0.6
# One grid is preferred to another only if it is rougher by at most this factor.
CLEARLY = 0.9
# Where rows truly end, spectra jump by so many times more than in the middle of a row.
SEAM = 2.0
# Half a map further on, less than this share of the likeness of neighbouring rows is left.
FADED = 0.6
# In standard errors. Chance stays below the first for one rival, and below the second for a few dozen.
LIKELY, SURE = 2.5, 4.5


class Grid(NamedTuple):
    rows: int
    columns: int
    order: str = "rows"

    @property
    def numbers(self) -> Array:
        """(y, x): the number of each pixel's spectrum."""
        numbers = np.arange(self.rows * self.columns)
        if self.order == "columns":
            return numbers.reshape(self.columns, self.rows).T
        index = numbers.reshape(self.rows, self.columns)
        if self.order == "snake":
            index[1::2] = index[1::2, ::-1].copy()
        return index

    def __str__(self) -> str:
        return f"{self.rows} rows of {self.columns}" + " in snake order" * (self.order == "snake")


def size_in(name: str, count: int) -> tuple[int, int] | None:
    """Return the two numbers in a name whose product is the count of spectra.

    Examples
    --------
    >>> size_in("cell_50x_13_X_21", 273), size_in("cell_50x_13x21", 300)
    ((13, 21), None)
    """
    sizes = [(int(first), int(second)) for first, second in _SIZE.findall(name)]
    return next((size for size in reversed(sizes) if size[0] * size[1] == count), None)


def oriented(spectra: Sliceable, size: tuple[int, int]) -> tuple[Grid, bool]:
    """Return the smoothest grid with these two sides, and whether the data could tell which is the rows."""
    first, second = size
    if min(size) == 1:
        return Grid(1, first * second), True
    scores = _scores(spectra)
    grids = [Grid(*sides, order) for order in ("rows", "snake") for sides in (size[::-1], size)]
    roughness = {grid: _roughness(scores, grid) for grid in grids}
    plain, snake = (min(pair, key=roughness.__getitem__) for pair in (grids[:2], grids[2:]))
    snakes = roughness[snake] < CLEARLY * roughness[plain] and _evidence(scores, snake) > LIKELY
    best = snake if snakes else plain
    turned = Grid(best.columns, best.rows, best.order)
    decided = (
        roughness[best] < CLEARLY * roughness[turned]
        or _evidence(scores, best) - _evidence(scores, turned) > LIKELY
        or _seam(scores, best) > SEAM * _seam(scores, turned)
    )
    return best, first == second or decided


def likely_order(spectra: Sliceable, rows: int, columns: int) -> str | None:
    """Return the order in which a list fills this shape smoothly, or None if the data do not tell."""
    if min(rows, columns) < LEAST_SIDE:
        return None
    grid, decided = oriented(spectra, (rows, columns))
    if not decided or _evidence(_scores(spectra), grid) < LIKELY:
        return None
    if grid.order == "snake":
        return "snake" if grid.columns == columns else None
    return None if rows == columns else "rows" if grid.columns == columns else "columns"


def suggested(spectra: Sliceable) -> Grid | None:
    """Return the grid that makes a (1, n, band) list a smooth map, or None for a line or a series."""
    grids = list(_possible(spectra.shape[1]))
    if not grids:
        return None
    scores = _scores(spectra)
    grids.sort(key=lambda grid: _roughness(scores, grid))
    # Short rows put pixels side by side that were scanned in turn, so a wrong grid may be the smoothest.
    return next((grid for grid in grids[:TRIED] if _is_map(scores, grid)), None)


def _possible(count: int) -> Iterator[Grid]:
    for columns in range(LEAST_SIDE, min(count, MOST_SPECTRA) // LEAST_SIDE + 1):
        if count % columns == 0:
            yield from (Grid(count // columns, columns, order) for order in ("rows", "snake"))


def _scores(spectra: Sliceable) -> Array:
    """(spectrum, pattern): the strongest patterns as ranks, so that no cosmic ray weighs much."""
    count, bands = min(spectra.shape[1], MOST_SPECTRA), spectra.shape[2]
    starts = np.arange(0, bands, max(bands // BINS, 1))
    blocks = (np.asarray(spectra[0, at : min(at + BLOCK, count)]) for at in range(0, count, BLOCK))
    with np.errstate(all="ignore"):
        binned = np.concatenate(
            [np.add.reduceat(block, starts, axis=1, dtype=np.float32) for block in blocks]
        )
    binned = np.nan_to_num(binned.astype(float), posinf=0, neginf=0)
    ordered = np.sort(binned, axis=0)
    binned = np.clip(binned, ordered[count // 50], ordered[-1 - count // 50])
    binned -= binned.mean(axis=0)
    with serial_blas():  # on matrices so small, threads only wait for each other
        strengths, patterns = np.linalg.eigh(binned.T @ binned)
        # What is left of a noiseless list is rounding.
        scores = (binned @ patterns[:, strengths >= 1e-9 * strengths[-1]][:, -PATTERNS:]).T
    ranks = np.column_stack([np.searchsorted(np.sort(score), score) for score in scores])
    return np.asarray((ranks - ranks.mean(axis=0)) / np.maximum(ranks.std(axis=0), 1))


def _image(scores: Array, grid: Grid, skip: int = 0) -> Array:
    rows = (len(scores) - skip) // grid.columns
    return np.asarray(scores[skip + grid._replace(rows=rows).numbers])


def _unlike(one: Array, other: Array) -> float:
    return float(np.square(one - other).mean()) if one.size else np.inf


def _roughness(scores: Array, grid: Grid) -> float:
    """Only the steps from row to row count: those along a row are the same in every grid."""
    image = _image(scores, grid)
    return _unlike(image[1:], image[:-1])


def _seam(scores: Array, grid: Grid) -> float:
    """The jump from the end of each row to the start of the next."""
    image = _image(scores, grid)
    return _unlike(image[1:, 0], image[:-1, -1])


def _recurrence(scores: Array, grid: Grid, gap: int = 1) -> Array:
    """Positive where a step along one row recurs `gap` rows on. Drift and stripes make no such steps."""
    steps = np.diff(_image(scores, grid), axis=1)
    return np.asarray(steps[gap:] * steps[:-gap])


def _evidence(scores: Array, grid: Grid) -> float:
    """In standard errors: how surely each row resembles the next."""
    products = _recurrence(scores, grid)
    return float(products.sum() / (np.linalg.norm(products) or 1))


def _is_map(scores: Array, grid: Grid) -> bool:
    image, roughness = _image(scores, grid), _roughness(scores, grid)
    # Along a line, spectra differ the more the further apart they are. In a map they come back.
    if roughness >= SMOOTHER * _unlike(image[1:], np.roll(image[:-1], grid.columns // 2, axis=1)):
        return False
    # A series that repeats comes back too, but also within a row, or as well after many rows as after one.
    lags = range(1, min(grid.columns // 2, LONGEST_ROUND) + 1)
    apart = [0.0, *(_unlike(scores[lag:], scores[:-lag]) for lag in lags)]
    if any(apart[lag] < min(2 * roughness, SMOOTHER**2 * apart[lag // 2]) for lag in lags):
        return False
    far, evidence = max(len(image) // 4 * 2, 2), _evidence(scores, grid)
    if evidence > SURE and _recurrence(scores, grid, far).mean() < FADED * _recurrence(scores, grid).mean():
        return True
    # A map of broad features has few steps. Unlike a series, it turns or jumps where a row ends.
    ends = grid.order == "snake" or _seam(scores, grid) > 2 * SEAM * _unlike(image[:, 1:], image[:, :-1])
    return ends and evidence > LIKELY and roughness < SMOOTHER**2 * _unlike(image[far:], image[:-far])
