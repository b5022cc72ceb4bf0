import numpy as np
import pytest

from napari_qhiu.core.lazy import ReorderedBands

KEYS = [
    0,
    -1,
    ...,
    (1, 2),
    (..., 3),
    (1, ..., 2),
    np.s_[::-2, 1:4, ::3],
    np.s_[3:1],
    np.s_[:, :, [4, 0, 2]],
    np.s_[[0, 3], [1, 2]],
    np.s_[None, 1],
]


@pytest.mark.parametrize("key", KEYS)
def test_slices_like_numpy(key):
    data, order = np.arange(120.0).reshape(4, 5, 6), np.array([5, 0, 3, 1, 4, 2])
    np.testing.assert_array_equal(ReorderedBands(data, order)[key], data[..., order][key], strict=True)
