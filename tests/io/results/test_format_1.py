"""format_1/ was saved by version 0.1.0 from `made_result()`. Every later version must open it."""

from pathlib import Path

from napari_qhiu import io
from tests.made_results import assert_same, contents, made_result

KEPT = Path(__file__).parent / "format_1"


def test_a_result_of_the_first_format_opens():
    assert_same(io.load_result(KEPT), made_result())


def test_what_is_saved_today_still_holds_what_other_programs_read(tmp_path):
    kept, today = contents(KEPT), contents(io.save_result(made_result(), tmp_path / "result"))
    assert set(kept) <= set(today)
    assert all(today[name] == kept[name] for name in kept if name.endswith(".csv"))
