"""How much structure a fit leaves in its residual."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...axis import segments
from ...progress import heartbeat
from ...result import Result
from ..identification.scale import BACKGROUND_SPAN

# The residual is estimated from so many pixels spread evenly, and each sample's worst fitted.
_PIXELS, _WORST = 8000, 30


def residual_structure(result: Result) -> float:
    """Return the strongest pattern of bands in the residual, over the strongest pattern of pure noise.

    What is smooth in the residual is left out: it is a remnant of the background, not a compound.
    """
    smooth = _smooth_basis(result.wavenumbers)
    gram = np.zeros((len(result.wavenumbers),) * 2)
    for index in range(len(result.maps)):
        heartbeat()
        rows = np.concatenate(list(_residuals(result, index)))
        rows = rows[np.isfinite(rows[:, 0])]
        rows -= rows @ smooth @ smooth.T
        gram += rows.T @ rows
    return float(np.sqrt(_largest_eigenvalue(gram)) / _noise(result))


def _residuals(result: Result, index: int) -> Iterator[Array]:
    """Yield rows whose Gram matrix estimates that of a sample's whole residual."""
    assert result.fitted is not None
    maps, data = result.maps[index], result.fitted[index].data

    def residual(rows: slice, columns: slice) -> Array:
        difference = np.asarray(data[rows, columns], float) - maps[rows, columns] @ result.spectra
        return np.asarray(difference.reshape(-1, difference.shape[2]))

    height, width = maps.shape[:2]
    share = _PIXELS / sum(one.shape[0] * one.shape[1] for one in result.maps)
    if share >= 1:
        yield residual(slice(None), slice(None))
        return
    # A compound may live in a handful of pixels, so the worst fitted all count, each for itself alone.
    misfit = np.nan_to_num(result.residual_maps[index]).ravel()
    worst = np.argpartition(misfit, -min(_WORST, misfit.size))[-_WORST:]
    for y, x in zip(*np.divmod(np.sort(worst), width), strict=True):
        yield residual(slice(y, y + 1), slice(x, x + 1))
    lines = np.unique(np.linspace(0, height - 1, max(8, round(share * height)) + 2).round().astype(int)[1:-1])
    stride = max(1, int(len(lines) / (share * height)))
    columns = np.arange(0, width, stride)
    weight = np.sqrt(height * width / (len(lines) * len(columns)))
    for y in lines:
        rows = residual(slice(y, y + 1), slice(0, width, stride))
        yield weight * rows[~np.isin(y * width + columns, worst)]


def _smooth_basis(wavenumbers: Array) -> Array:
    columns = []
    for part in segments(wavenumbers):
        own = wavenumbers[part]
        degree = min(int(np.ceil(np.ptp(own) / BACKGROUND_SPAN)), len(own) // 4)
        block = np.zeros((len(wavenumbers), degree + 1))
        block[part] = np.polynomial.legendre.legvander(np.interp(own, own[[0, -1]], [-1, 1]), degree)
        columns.append(block)
    return np.asarray(np.linalg.qr(np.hstack(columns))[0])


def _largest_eigenvalue(gram: Array) -> float:
    from scipy.linalg import eigvalsh

    return max(float(eigvalsh(gram, subset_by_index=(len(gram) - 1,) * 2)[0]), 0.0)


def _noise(result: Result) -> float:
    assert result.svd is not None
    values = result.svd.singular_values
    dropped = np.delete(values, [*result.svd.kept, *result.settings.drop])
    # Data without noise still have the rounding of float32.
    return float(max(dropped.max(initial=0), 1e-5 * values.max()))
