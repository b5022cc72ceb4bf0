import json

import numpy as np
import pytest

from napari_qhiu import core, io
from tests.made_results import made_result, ramp, rounding


def test_json_lists_each_cube(qhiu):
    data = ramp(2, 3, 5)
    data[1, 2] = np.nan
    io.write_cube(core.Cube(data, np.linspace(1800, 600, 5), pixel_size=(0.5, 2)), "map.ome.tif")
    io.write_cube(core.Cube(np.full((2, 2, 5), np.nan)), "bare.ome.tif")
    first, second = json.loads(qhiu("info map.ome.tif bare.ome.tif --json").out, parse_constant=pytest.fail)
    assert (first["name"], first["shape"], first["pixel_size"]) == ("map", [2, 3, 5], [0.5, 2])
    assert (first["wavenumber_range"], first["missing_values"]) == ([600, 1800], 5)
    assert first["mean"] == pytest.approx(np.nanmean(data), rel=rounding(data.size))
    assert second["wavenumber_range"] is second["pixel_size"] is second["mean"] is None


def test_text_says_which_option_supplies_what_is_missing(qhiu):
    np.save("bare.npy", ramp(6, 50))
    assert all(option in qhiu("info bare.npy").out for option in ("--shape", "--wavenumbers"))
    filled = qhiu("info bare.npy --shape 2 3 --wavenumbers 600:1800").out
    assert "2 rows x 3 columns" in filled and "600.0 to 1800.0 cm-1" in filled


def test_a_laser_line_converts_an_axis_in_nm(qhiu):
    io.write_cube(core.Cube(ramp(2, 3, 5), wavelengths=np.linspace(550, 580, 5)), "nm.ome.tif")
    assert "--laser" in qhiu("info nm.ome.tif").out
    (entry,) = json.loads(qhiu("info nm.ome.tif --laser 532 --json").out)
    assert entry["wavenumber_range"] == pytest.approx([1e7 / 532 - 1e7 / 550, 1e7 / 532 - 1e7 / 580])


def test_a_result_is_described_and_its_names_cannot_steer_the_terminal(qhiu):
    io.save_result(made_result().renamed(0, "\x1b[2Jred"), "result")
    printed = qhiu("info result").out
    assert "3 components in 2 samples" in printed and "\\x1b[2Jred" in printed and "\x1b" not in printed
