"""Users' scripts rely on these names and on the order of their parameters. Add, but never take away."""

import inspect
from pathlib import Path

import pytest

from napari_qhiu import core, io, report

# Each name with the parameters that may be given by position.
PUBLIC = {
    core: {
        "Cancelled": None,
        "Corrected": None,
        "Cube": "data wavenumbers name pixel_size",
        "Denoised": None,
        "QhiuError": None,
        "QhiuWarning": None,
        "Result": None,
        "Settings": "n_components",
        "SimulatedStudy": None,
        "Spectrum": "intensity wavenumbers name",
        "Step": "stage fraction",
        "amount_ranges": "result",
        "apply": "result cubes",
        "assign_groups": "result groups",
        "bgf": "intensity wavenumbers sigma",
        "colocalise": "result",
        "compare_groups": "result groups",
        "computing": "threads scheduler",
        "count_minima": "restarts",
        "denoise": "cubes settings",
        "identify": "components library",
        "nmf": "matrix n_components known replicates seed",
        "pair_density": "result first second",
        "preview_background": "samples sample y x sigma",
        "purify": "result components",
        "qhiu": "cubes settings known",
        "remove_background": "samples settings",
        "simulate_study": "seed",
        "svd_adc": "cubes threshold shifts",
        "sweep": "cubes counts settings known",
        "unmix": "samples settings known",
    },
    io: {
        "can_read": "path",
        "complete": "cube",
        "download_ramanbiolib": None,
        "is_result": "path",
        "load_result": "path",
        "load_settings": "path",
        "read": "path",
        "read_library": "paths",
        "read_sample_sheet": "path samples",
        "read_spectra": "path",
        "save_result": "result folder",
        "save_settings": "settings path",
        "write_cube": "cube path",
    },
    report: {"Report": "result", "render_html": "result"},
}


@pytest.mark.parametrize("module", PUBLIC, ids=lambda module: module.__name__)
def test_the_public_names_are_these_and_are_documented(module):
    assert sorted(module.__all__) == sorted(PUBLIC[module])
    page = (Path(__file__).parents[1] / "docs" / "python-api.md").read_text("utf-8")
    for name, parameters in PUBLIC[module].items():
        public = getattr(module, name)
        assert public.__doc__ and f"`{name}`" in page, name
        if parameters:
            expected = parameters.split()
            assert list(inspect.signature(public).parameters)[: len(expected)] == expected, name
