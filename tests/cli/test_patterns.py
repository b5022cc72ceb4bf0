"""Patterns that were picked by hand are never reused on other data in silence."""

import numpy as np
import pytest

from napari_qhiu import io

QUICK = "--replicates 1 --resamples 0 --no-report"


@pytest.fixture
def first(qhiu, maps):
    assert qhiu(f"run a.ome.tif -n 2 --keep 9 --drop 2 {QUICK} -o first").status == 0
    return io.load_result("first")


def picks(folder):
    result = io.load_result(folder)
    return result.settings.keep, result.settings.drop, [text for text in result.warnings if "by hand" in text]


def test_the_same_data_get_the_same_patterns_even_from_another_file(qhiu, first, maps):
    io.write_cube(maps[0], "copy.ome.tif")
    qhiu("run copy.ome.tif --settings first --threads 1 --no-report -o again")
    assert picks("again") == ((9,), (2,), [])
    np.testing.assert_array_equal(io.load_result("again").svd.kept, first.svd.kept)


@pytest.mark.parametrize(
    "command",
    [
        "run b.ome.tif",
        "run a.ome.tif b.ome.tif",
        "run a.ome.tif --range 600 1800",
        "run a.ome.tif --mask mask.npy",
        "sweep b.ome.tif -n 1-2",
    ],
)
def test_other_data_go_without_them_and_say_so(qhiu, first, maps, command):
    np.save("mask.npy", np.indices(maps[0].shape[:2])[0] > 1)
    printed = qhiu(f"{command} --settings first/summary.json --no-report -o other").err
    keep, drop, (warning,) = picks("other")
    assert keep == drop == () and "(--keep 9 --drop 2)" in warning and "not used" in warning
    assert warning in printed


def test_patterns_on_the_command_line_are_meant(qhiu, first):
    qhiu("run b.ome.tif --settings first --keep 8 --no-report -o other")
    keep, drop, (warning,) = picks("other")
    assert (keep, drop) == ((8,), ()) and "(--drop 2)" in warning


def test_a_settings_file_cannot_tell_so_its_patterns_are_used_with_a_warning(qhiu, first):
    io.save_settings(first.settings, "mine.json")
    printed = qhiu("run b.ome.tif --settings mine.json --no-report -o other").err
    keep, drop, (warning,) = picks("other")
    assert (keep, drop) == ((9,), (2,)) and "were used" in warning and warning in printed
