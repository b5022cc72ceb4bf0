"""A component's warnings follow it through any renaming."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_qhiu import core, io
from tests.made_results import made_result

OTHERS = [
    "The unmixing stopped at its limit on iterations or time, before it had converged.",
    "aorta: 3 missing values were interpolated from the neighbouring bands.",
    "21 values were repaired for cosmic rays (aorta: 21).",
    "Component 100 is hardly identified: a warning about no component of this result.",
]
AWKWARD = ["Component 1", "Component 10", "The", "and", "aorta", "21", "spectrum", "a (b+", r"\1 {name}", "é"]


def warnings_for(a, b, known):
    return [
        f"{a} is hardly identified: its spectrum differs between restarts, and its amount changes.",
        f"{b} is absent: its concentration is zero everywhere.",
        f"{a} and {b} are nearly collinear: their maps correlate at 0.990.",
        f"{known} and {a} have the same spectrum: only their sum counts.",
        f"{known} has a background of its own, which BGF removed.",
        f"{known} falls 1 bands short of the range; its end value was repeated.",
        f"{known}: 2 missing values were interpolated.",
        *OTHERS,
    ]


def named(*names):
    return replace(made_result(), names=list(names), warnings=warnings_for(*names))


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(-1, 2), st.sampled_from(AWKWARD)), max_size=8))
def test_warnings_follow_any_run_of_renamings(steps):
    result = named("Component 1", "Component 10", "wax")
    for component, name in steps:
        if name not in result.names:
            result = result.renamed(component, name)
        assert result.warnings == warnings_for(*result.names)


def test_names_are_swapped_across_saving_and_loading(tmp_path):
    first = named("aorta", "fat and wax", "wax")
    result = io.load_result(io.save_result(first.renamed(0, "x"), tmp_path / "result"))
    swapped = result.renamed(1, "aorta").renamed(0, "fat and wax")
    assert swapped.warnings == warnings_for("fat and wax", "aorta", "wax")
    assert first.warnings == warnings_for("aorta", "fat and wax", "wax")


def surplus():
    cubes = core.simulate_study(size=12, n_bands=150, compounds=2, fluorescence=0).cubes[:2]
    return core.unmix(cubes, core.Settings(6, replicates=3, resamples=4, max_iterations=100))


def with_spectra_alike_and_lacking():
    axis = np.linspace(600, 1800, 150)
    main, minor, lacking = np.exp(-(((axis - np.array([[800], [1200], [1600]])) / 20) ** 2))
    pure = np.array([main, main + 0.1 * minor, lacking])
    data = np.random.default_rng(0).uniform(0.5, 1, (8, 8, 3)) @ (pure * [[1], [1], [-0.1]])
    known = [core.Spectrum(row, axis, f"Component {name}") for row, name in zip(pure, "abc", strict=True)]
    return core.unmix([core.Cube(data, axis)], core.Settings(3, replicates=2, resamples=2), known)


def with_a_flawed_known_spectrum():
    study = core.simulate_study(size=12, n_bands=150, compounds=["collagen", "paraffin"])
    wax = study.paraffin.intensity + 500
    wax[70] = np.nan
    known = [core.Spectrum(wax[1:], study.paraffin.wavenumbers[1:], "Component a")]
    return core.qhiu(study.cubes[:2], core.Settings(2, replicates=1, resamples=0), known)


@pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
@pytest.mark.parametrize(
    ("run", "kinds"),
    [
        (surplus, ["hardly identified"]),
        (with_spectra_alike_and_lacking, ["collinear", "is absent"]),
        (with_a_flawed_known_spectrum, ["of its own", "short", "missing"]),
    ],
)
def test_no_warning_of_a_real_run_keeps_an_old_name(run, kinds):
    """Fails if such a warning is reworded without `Result.renamed` knowing it."""
    result = run()
    assert all(any(kind in text for text in result.warnings) for kind in kinds), result.warnings
    expected = [text.replace("Component ", "Part ") for text in result.warnings]
    for index, name in enumerate(result.names):
        result = result.renamed(index, name.replace("Component ", "Part "))
    assert result.warnings == expected
