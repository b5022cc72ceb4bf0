"""Users' scripts rely on these names and on the order of their parameters. Add, but never take away."""

import inspect
import re
from pathlib import Path

import pytest

from napari_qhiu import core, io, report

# Each name with the parameters that may be given by position.
PUBLIC = {
    core: {
        "Annotations": None,
        "Measurement": "name maps",
        "band_map": "cubes band kind",
        "classify": "result n_classes",
        "line_profile": "result sample points",
        "place_image": "in_image in_map",
        "ratio_map": "result numerator denominator",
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
        "find_tissue": "result",
        "merge": "result components",
        "identify": "components library",
        "nmf": "matrix n_components known replicates seed",
        "pair_density": "result first second",
        "preview_background": "samples sample y x sigma",
        "purify": "result components",
        "qhiu": "cubes settings known",
        "remove_background": "samples settings",
        "simulate_study": "seed",
        "suggest_range": "cubes",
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
    report: {
        "Report": "result",
        "render_html": "result",
        "export_figure": "result path",
        "export_table": "result measured path",
    },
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


def public_functions():
    for module in PUBLIC:
        for name in module.__all__:
            public = getattr(module, name)
            members = vars(public) if inspect.isclass(public) else ()
            methods = {f"{name}.{key}": getattr(public, key) for key in members if key[0] != "_"}
            for label, function in {name: public, **methods}.items():
                if inspect.isroutine(function) and not inspect.ismethoddescriptor(function):
                    yield pytest.param(function, id=label)


@pytest.mark.parametrize("function", public_functions())
def test_a_public_function_documents_its_parameters_and_what_it_returns_and_raises(function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    listed = text.partition("Parameters\n---")[2].partition("\n\n")[0]
    heads = " ".join(line.partition(" :")[0] for line in listed.splitlines() if line[0] != " ")
    assert set(signature.parameters) - {"self"} == set(re.findall(r"\w+", heads))
    assert "Returns\n---" in text or signature.return_annotation is None
    assert "Raises\n---" in text or function.__name__ in ("to_dict", "count_minima")
