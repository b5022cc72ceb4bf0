import numpy as np
import pytest
from scipy.optimize import nnls

from napari_qhiu import core
from tests.core.mixtures import band_spectra, concentration_error, kkt_violations, noisy_matrix


def test_finds_the_truth_and_reports_it_as_the_paper_does():
    matrix, amounts, _ = noisy_matrix(0, 900, 150, 5)
    before = matrix.copy()
    found = core.nmf(matrix, 5, replicates=3)
    residual = matrix - found.concentrations @ found.spectra
    assert concentration_error([found.concentrations], [amounts]) < 0.03
    assert found.error == pytest.approx(np.linalg.norm(residual) / np.linalg.norm(matrix), rel=1e-9)
    np.testing.assert_allclose(found.residual_map, np.sqrt((residual**2).mean(axis=1)))
    np.testing.assert_allclose(found.residual_spectrum, np.sqrt((residual**2).mean(axis=0)))
    np.testing.assert_allclose(found.spectra.sum(axis=1), found.spectra[0].sum())
    assert found.concentrations.sum(axis=1).mean() == pytest.approx(1)
    assert (np.diff(found.concentrations.mean(axis=0)) <= 0).all()
    assert found.converged
    assert len(found.restarts) == 3
    assert all((np.diff(restart.history) <= 0).all() for restart in found.restarts)
    np.testing.assert_array_equal(matrix, before)


@pytest.mark.parametrize(
    ("pixels", "count", "dtype"),
    [(40, 3, float), (1500, 6, float), (1500, 6, np.float32), (60_000, 11, np.float32), (1500, 40, float)],
)
def test_meets_the_kkt_conditions_on_the_uncompressed_data(pixels, count, dtype):
    matrix = noisy_matrix(1, pixels, 200, count, dtype=dtype)[0]
    found = core.nmf(matrix, count, replicates=1)
    of_amounts, of_spectra = kkt_violations(matrix, found.concentrations, found.spectra)
    assert min(found.concentrations.min(), found.spectra.min()) >= 0
    assert of_amounts < (1e-5 if dtype == np.float32 else 1e-10)
    assert of_spectra.max() < 1e-4


def test_finds_a_component_that_lives_in_ten_pixels_of_half_a_million():
    matrix, _, _ = noisy_matrix(2, 500_000, 100, 5, dtype=np.float32)
    rng = np.random.default_rng(3)
    crystal, where = (
        band_spectra(rng, 1, np.linspace(600, 1800, 100))[0],
        rng.choice(500_000, 10, replace=False),
    )
    matrix[where] += 2 * crystal
    found = core.nmf(matrix, 6, replicates=1)
    assert set(np.argsort(-found.concentrations[:, -1])[:10]) == set(where)
    assert np.corrcoef(found.spectra[-1], crystal)[0, 1] > 0.9


@pytest.mark.parametrize("n_known", [1, 3, 4])
def test_known_spectra_keep_their_shape(n_known):
    matrix, _, spectra = noisy_matrix(4, 600, 120, 4)
    found = core.nmf(matrix, 4, known=7 * spectra[:n_known], replicates=2)
    kept = found.spectra[found.known_positions]
    np.testing.assert_allclose(kept / kept.mean(axis=1, keepdims=True), spectra[:n_known], atol=1e-12)
    expected = [nnls(found.spectra.T, row)[0] for row in matrix[:30]]
    np.testing.assert_allclose(found.concentrations[:30], expected, atol=1e-9)
    of_spectra = kkt_violations(matrix, found.concentrations, found.spectra)[1]
    assert (np.delete(of_spectra, found.known_positions) < 1e-4).all()


def test_one_seed_gives_one_result_on_any_number_of_threads():
    matrix = noisy_matrix(5, 15_000, 80, 4, dtype=np.float32)[0]
    first = core.nmf(matrix, 4, replicates=3, seed=8)
    with core.computing(threads=1):
        second = core.nmf(matrix, 4, replicates=3, seed=8)
    np.testing.assert_array_equal(first.concentrations, second.concentrations)
    np.testing.assert_array_equal(first.spectra, second.spectra)
    assert core.nmf(matrix, 4, replicates=1, seed=9).restarts[0].history[0] != first.restarts[0].history[0]


def test_a_good_guess_starts_at_the_minimum():
    matrix, _, spectra = noisy_matrix(6, 600, 120, 4)
    guessed, unguessed = core.nmf(matrix, 4, replicates=2, initial=spectra).restarts
    assert guessed.history[0] < 1.02 * guessed.error
    assert unguessed.history[0] > 1.5 * guessed.error


@pytest.mark.parametrize("limit", [{"max_iterations": 2}, {"max_seconds": 0}])
def test_a_limit_stops_it_and_says_so(limit):
    matrix = noisy_matrix(7, 600, 120, 6)[0]
    with pytest.warns(core.QhiuWarning, match="before it had converged"):
        found = core.nmf(matrix, 6, **limit)
    assert not found.converged
    assert max(len(restart.history) for restart in found.restarts) <= 3
    assert kkt_violations(matrix, found.concentrations, found.spectra)[0] < 1e-10


@pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
@pytest.mark.parametrize("rank", [1, 2])
def test_more_components_than_exact_data_hold(rank):
    matrix = noisy_matrix(8, 200, 60, rank, noise=0)[0]
    found = core.nmf(matrix, 5, replicates=2)
    np.testing.assert_allclose(found.concentrations @ found.spectra, matrix, atol=1e-4)
    np.testing.assert_allclose(found.spectra.sum(axis=1), found.spectra[0].sum())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.ones(5), 1), "pixel, band"),
        ((np.full((5, 4), np.nan), 1), "NaN"),
        ((np.r_[np.ones((30_000, 4)), [[1, np.inf, 1, 1]]], 1), "NaN"),
        ((np.zeros((5, 4)), 1), "no value is positive"),
        ((np.ones((5, 4)), 5), "cannot be found"),
        ((np.ones((50, 50)), 41), "from 1 to 40"),
        ((np.ones((5, 4)), 1, np.eye(4)[:2]), "count towards"),
        ((np.ones((5, 4)), 2, np.ones((2, 4))), "are the same"),
        ((np.ones((5, 4)), 2, np.ones((1, 3))), "shape"),
    ],
)
def test_bad_input_is_refused_with_the_cause(arguments, cause):
    with pytest.raises(core.QhiuError, match=cause):
        core.nmf(*arguments)
