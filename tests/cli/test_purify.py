from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from napari_qhiu import core, io
from napari_qhiu.report.shares import percent
from tests.true_results import guest_in_host

RUN = "run a.ome.tif -n 2 -o out --no-report --purify"


@pytest.mark.parametrize("words", [[], [Path("2")], [Path("Component 2")]])
def test_a_run_is_purified_and_gives_the_range_of_each_share(qhiu, maps, monkeypatch, words):
    mixed = guest_in_host()
    monkeypatch.setattr(core, "qhiu", lambda *_, **__: mixed)
    outcome, pure = qhiu(RUN, *words), core.purify(mixed, [1])
    np.testing.assert_allclose(io.load_result("out").spectra, pure.spectra)
    low, high = (ends[:, 1].sum() / pure.means.sum() for ends in core.amount_ranges(pure))
    assert f"{percent(low)} to {percent(high)}" in outcome.out and "two proteins" in outcome.out
    assert "Warning: guest was purified" in outcome.err


def test_a_known_component_is_left_and_the_run_is_kept(qhiu, maps, monkeypatch):
    monkeypatch.setattr(core, "qhiu", lambda *_, **__: replace(guest_in_host(), known=[False, True]))
    assert "guest was given as known" in qhiu(RUN, "2").out
    assert io.load_result("out").purified is None


@pytest.mark.parametrize("word", ["0", "3", "b.ome.tif", "wax"])
def test_a_wrong_component_is_refused_before_any_work(qhiu, word):
    outcome = qhiu(RUN, word)
    assert outcome.status == 1 and f"--purify: {word!r}" in outcome.err
