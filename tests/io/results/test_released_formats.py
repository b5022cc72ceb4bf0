"""format_1/ and format_2/ were saved by releases from `made_result()`. Every later version must open them."""

import json
from dataclasses import replace
from pathlib import Path

from napari_qhiu import core, io
from tests.made_results import assert_same, contents, made_result

KEPT = Path(__file__).parent / "format_1"
VERSIONS = {
    "napari-qhiu": "0.1.0",
    "python": "3.11.7",
    "numpy": "2.4.6",
    "scipy": "1.17.1",
    "numba": "0.68.1",
}


def test_a_result_of_the_first_format_opens():
    found, expected = io.load_result(KEPT), made_result()
    # Defaults may change; what was saved must come back as it was.
    saved = json.loads((KEPT / "summary.json").read_bytes())["settings"]
    assert saved.items() <= json.loads(json.dumps(found.settings.to_dict())).items()
    samples = [replace(sample, subject=None, noise=None) for sample in expected.samples]
    added_since = {
        "pooled": None,
        "purified": None,
        "tissue": None,
        "not_tissue": (),
        "samples": samples,
        "annotations": core.Annotations(),
    }
    assert_same(found, replace(expected, settings=found.settings, versions=VERSIONS, **added_since))
    assert not (found.settings.align or found.settings.pool)


def test_what_is_saved_today_still_holds_what_other_programs_read(tmp_path):
    kept, today = contents(KEPT), contents(io.save_result(made_result(), tmp_path / "result"))
    assert set(kept) <= set(today)
    assert all(today[name] == kept[name] for name in kept if name.endswith(".csv"))


def test_a_result_of_the_second_format_opens():
    found = io.load_result(KEPT.with_name("format_2"))
    assert found.settings.align and found.settings.pool
    assert_same(found, replace(made_result(), settings=found.settings, versions=found.versions))
