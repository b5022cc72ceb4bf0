import numpy as np
import pytest

from napari_qhiu import core
from napari_qhiu.core.findings.counting import SweepStep, parse_counts, residual, sweeping
from napari_qhiu.core.findings.counting.lineage import lineage
from napari_qhiu.core.findings.counting.suggestion import suggest

SETTINGS = core.Settings(replicates=2, resamples=8)


@pytest.fixture(scope="module")
def study():
    return core.simulate_study(size=20, n_bands=160, compounds=["collagen", "paraffin", "carotene"])


@pytest.fixture(scope="module")
def swept(study):
    steps = []
    return core.sweep(study.cubes, range(1, 7), SETTINGS, progress=steps.append), steps


def test_the_true_count_is_suggested_with_its_reason(swept):
    sweep, progress = swept
    assert (sweep.suggested, sweep.counts) == (3, [1, 2, 3, 4, 5, 6])
    assert "above the noise" in sweep.reason and "stable" in sweep.reason
    assert sweep.steps[1].structure > 1 > sweep.steps[2].structure
    fractions = [step.fraction for step in progress]
    assert np.all(np.diff(fractions) > -1e-9) and fractions[-1] == 1


def test_a_count_gives_what_a_run_gives(swept, study):
    run = core.qhiu(study.cubes, core.Settings(3, replicates=2, resamples=0))
    np.testing.assert_array_equal(swept[0].result().maps[0], run.maps[0])
    assert swept[0].result(6).error == pytest.approx(swept[0].steps[5].error, rel=0.01)
    with pytest.raises(core.QhiuError, match="no result with 9"):
        swept[0].result(9)


def test_it_preprocesses_once_and_recomputes_what_memory_cannot_keep(study, monkeypatch):
    calls, given = [], []
    monkeypatch.setattr(sweeping, "_KEPT_BYTES", 0)
    denoise = sweeping.svd_adc_step
    monkeypatch.setattr(sweeping, "svd_adc_step", lambda *a: calls.append(1) or denoise(*a))
    with pytest.warns(core.QhiuWarning, match="Counts below 2 were left out"):
        sweep = core.sweep(study.cubes[:2], [1, 2, 3], SETTINGS, study.spectra[:2], on_result=given.append)
    again = sweep.result(3)
    assert again is not given[1] and len(calls) == 1
    np.testing.assert_array_equal(again.maps[0], given[1].maps[0])


def test_structure_from_a_part_of_the_pixels_is_near_that_from_all(swept, monkeypatch):
    monkeypatch.setattr(residual, "_PIXELS", 800)
    estimate = residual.residual_structure(swept[0].result(2))
    assert estimate == pytest.approx(swept[0].steps[1].structure, rel=0.2)


def steps_of(*measures, absent_from=99):
    return [
        SweepStep(
            n, 1 / n, stability, structure, np.eye(n, 9) * (np.arange(1, n + 1) < absent_from)[:, None], []
        )
        for n, (structure, stability) in enumerate(measures, 1)
    ]


@pytest.mark.parametrize(
    ("steps", "count", "words"),
    [
        (steps_of((9, 1), (3, 0.7), (0.6, 0.99), (0.5, 1)), 3, "with 2, one still does"),
        (steps_of((9, 1), (3, 0.98), (1.5, 0.6), (0.8, 0.5)), 2, "largest stable count"),
        (steps_of((9, np.nan), (5, 1)), 2, "no higher count was tried"),
        (steps_of((9, 1), (1.2, 1), (1.2, 1), absent_from=3), 2, "comes out empty"),
        (steps_of((9, 0.5), (0.5, 0.5)), 2, "Take care"),
        (steps_of((9, 1), (0.5, 1), (0.4, 1))[1:], 2, "try lower counts"),
        (steps_of((0.5, 1), (0.5, 1), (0.5, 1), absent_from=2)[1:], 2, "hold only 1"),
    ],
)
def test_the_suggestion_weighs_residual_and_stability(steps, count, words):
    suggested, reason = suggest(steps)
    assert suggested == count and words in reason


def test_components_are_seen_to_appear_split_and_mix():
    shared, a, b, c = np.eye(4, 50) * [[2], [1], [1], [2]]
    a, b = shared + a, shared + b
    nodes, links = lineage([np.array(s) for s in ([a + b], [c, a + b], [a, c, b], [a, b, c, a + b, 0 * a])])
    assert [[node.origin for node in nodes if node.count == count] for count in (2, 3, 5)] == [
        ["new", "kept"],
        ["split", "kept", "split"],
        ["kept", "kept", "kept", "mixed", "absent"],
    ]
    into_three = {(k.source.component, k.target.component): k for k in links if k.target.count == 3}
    assert {pair: link.strength for pair, link in into_three.items()} == {
        (0, 1): "strong",
        (1, 0): "medium",
        (1, 2): "medium",
    }
    assert into_three[1, 0].similarity == pytest.approx(np.corrcoef(a + b, a)[0, 1])
    assert len({(node.count, node.lane) for node in nodes}) == len(nodes)


@pytest.mark.parametrize("text", ["", "0-3", "5-2", "1-41", "three", "1-2-3", "1.5"])
def test_a_range_that_cannot_be_read_is_refused(text):
    with pytest.raises(core.QhiuError, match="1-18"):
        parse_counts(text)


@pytest.mark.parametrize("counts", [[3], "1-4", 4, [0, 1], [1.5, 2]])
def test_bad_counts_are_refused(study, counts):
    with pytest.raises(core.QhiuError):
        core.sweep(study.cubes, counts)
