import importlib
from pathlib import Path

import numpy as np
import pytest

from napari_qhiu.core.simulate import COMPOUNDS, compound_spectrum


@pytest.fixture
def accuracy(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("accuracy")


@pytest.fixture
def truth():
    spectra = np.array([compound_spectrum(name, np.linspace(400, 1800, 120)) for name in COMPOUNDS[:4]])
    amounts = np.vstack([np.random.default_rng(0).dirichlet(np.ones(4), 200), np.eye(4)])
    return amounts, spectra / spectra.sum(axis=1, keepdims=True)


def test_a_score_ignores_order_and_scale_but_not_a_wrong_amount(accuracy, truth):
    amounts, spectra = truth
    factors = np.array([1, 10, 100, 1000])
    same = accuracy.score(amounts[:, ::-1] * factors, 7 * spectra[::-1] / factors[:, None], amounts)
    assert same == pytest.approx([0, 1, 0])
    _, correlation, shares = accuracy.score(amounts * [2, 1, 1, 1], spectra, amounts)
    assert (correlation, shares) == pytest.approx((1, 2 * (0.4 - 0.25)), abs=0.01)


@pytest.mark.parametrize("method", ["vca", "n_findr"])
def test_our_versions_of_the_peers_find_pure_pixels(accuracy, truth, method):
    amounts, spectra = truth
    found = getattr(accuracy.peers, method)(amounts @ spectra, 4)
    assert accuracy.score(*found, amounts) == pytest.approx([0, 1, 0], abs=1e-6)
