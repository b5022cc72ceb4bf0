import numpy as np
import pytest
from scipy.optimize import nnls

from napari_qhiu.core.paper.nmf.nnls import all_passive, solve


@pytest.mark.parametrize("count", [1, 2, 5, 11, 12, 13, 30, 40])
@pytest.mark.parametrize("overlap", [0, 3, 300])
def test_equals_scipy(count, overlap):
    rng = np.random.default_rng(count)
    spectra = (rng.random((count, 90)) ** 3 + overlap * rng.random(90)) * 10.0 ** rng.integers(
        -6, 6, (count, 1)
    )
    sizes = np.linalg.norm(spectra, axis=1)
    data = (rng.normal(size=(60, count)) + 0.5) / sizes @ spectra + 0.01 * rng.normal(size=(60, 90))
    data[0], data[1] = 0, -spectra[0] / sizes[0]
    expected = np.array([nnls(spectra.T / sizes, row, maxiter=5000)[0] for row in data])
    for passive in (all_passive(60), rng.integers(0, 2**count, 60)):
        found = solve(spectra @ spectra.T, data @ spectra.T, passive) * sizes
        assert found.min() >= 0
        np.testing.assert_allclose(found, expected, atol=1e-5 if overlap > 3 else 1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_repeated_dependent_and_dead_components(seed):
    rng = np.random.default_rng(seed)
    spectra = rng.random((8, 40)) ** 2
    spectra[1], spectra[4], spectra[6] = spectra[0], spectra[2] + 2 * spectra[3], 0
    data = rng.normal(0.3, 1, (50, 8)) @ spectra + 0.1 * rng.normal(size=(50, 40))
    found = solve(spectra @ spectra.T, data @ spectra.T)
    assert found.min() >= 0
    assert not found[:, 6].any()
    expected = [nnls(spectra.T, row)[1] for row in data]
    np.testing.assert_allclose(np.linalg.norm(data - found @ spectra, axis=1), expected, rtol=1e-9)
