import csv
import hashlib
import json
from dataclasses import MISSING, fields, replace
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_qhiu import io
from napari_qhiu.core import QhiuError, Result
from napari_qhiu.io.results.layout import file_stems
from tests.made_results import assert_same, contents, made_result, rounding


@pytest.fixture
def saved(tmp_path):
    return io.save_result(made_result(), tmp_path / "result")


def edit_summary(folder, change):
    summary = json.loads((folder / "summary.json").read_bytes())
    change(summary)
    (folder / "summary.json").write_text(json.dumps(summary))


def test_the_made_result_fills_every_field_so_that_none_can_be_lost_unseen():
    result = made_result()
    unfilled = [f.name for f in fields(Result) if getattr(result, f.name) is f.default]
    assert unfilled == ["fitted"]


def test_every_field_comes_back_exactly(saved):
    assert_same(io.load_result(saved), made_result())
    assert_same(io.load_result(saved / "summary.json"), made_result())


def test_equal_results_give_equal_bytes(saved, tmp_path):
    assert contents(io.save_result(made_result(), tmp_path / "again")) == contents(saved)


def test_a_result_without_its_optional_parts_comes_back(tmp_path):
    bare = replace(made_result(), **{f.name: f.default for f in fields(Result) if f.default is not MISSING})
    assert_same(io.load_result(io.save_result(bare, tmp_path / "bare")), bare)


@pytest.mark.parametrize("shape", [(1, 1), (1, 10), (10, 1), (5, 3), (3, 4)])
def test_maps_open_without_this_package(tmp_path, shape):
    result = made_result(shapes=(shape, (1, 4)))
    folder = io.save_result(result, tmp_path / "result")
    with tifffile.TiffFile(folder / "maps" / "aorta.ome.tif") as tiff:
        assert [page.shape for page in tiff.pages] == [shape] * 3
        image = tiff.series[0].asarray().reshape(3, *shape)
        pixels = ElementTree.fromstring(tiff.ome_metadata).find(".//{*}Pixels")
    np.testing.assert_array_equal(image, np.moveaxis(result.maps[0], 2, 0))
    assert (pixels.get("PhysicalSizeY"), pixels.get("PhysicalSizeX")) == ("0.5", "2.0")
    assert [channel.get("Name") for channel in pixels.findall("{*}Channel")] == result.names
    assert_same(io.load_result(folder), result)


def test_tables_and_summary_open_without_this_package(saved):
    result = made_result()
    with (saved / "spectra.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["wavenumber", "collagen", "β-carotene", "'=wax, <hard>"]
    np.testing.assert_array_equal(np.array(rows, float).T, [result.wavenumbers, *result.spectra])
    with (saved / "means.csv").open(encoding="utf-8-sig", newline="") as file:
        first = next(csv.DictReader(file))
    assert (first["sample"], first["group"], first["component"]) == ("aorta", "diseased", "collagen")
    assert float(first["mean"]) == pytest.approx(np.nanmean(result.maps[0][..., 0]), rel=rounding(6))
    summary = json.loads((saved / "summary.json").read_bytes(), parse_constant=pytest.fail)
    assert (summary["format_version"], summary["relative_error"]) == (2, 1 / 70)
    assert (summary["svd_kept"], summary["seed"], summary["warnings"]) == ([0, 2], 7, result.warnings)
    assert summary["versions"]["numpy"] == np.__version__


def test_inputs_get_their_checksums_and_a_lost_one_is_reported(tmp_path):
    (tmp_path / "map.txt").write_bytes(b"1 2 3")
    result = made_result()
    sources = [tmp_path / "map.txt", tmp_path / "gone.txt"]
    result = replace(
        result, samples=[replace(s, source=p) for s, p in zip(result.samples, sources, strict=True)]
    )
    loaded = io.load_result(io.save_result(result, tmp_path / "result"))
    assert [sample.checksum for sample in loaded.samples] == [hashlib.sha256(b"1 2 3").hexdigest(), None]
    assert [sample.source for sample in loaded.samples] == sources
    assert "gone.txt could no longer be read" in loaded.warnings[-1]


def test_awkward_names_stay_inside_the_folder_and_come_back(tmp_path):
    names = ["../../up", "a/b", "a\\b", "C:\\x", "CON", "Aorta", "aorta", "aorta", "", "..", "动脉" * 200]
    names += ['"&amp;<x>', "nul\0\n", "not utf-8 \udcff"]
    result = made_result(names, [(2, 3)] * len(names))
    folder = io.save_result(result, tmp_path / "deep" / "result")
    assert all(name.startswith("deep/result/") for name in contents(tmp_path))
    assert len({path.name.casefold() for path in (folder / "maps").iterdir()}) == len(names)
    for path in (folder / "maps").iterdir():
        ElementTree.fromstring(tifffile.tiffcomment(path))
    assert_same(io.load_result(folder), result)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    st.lists(
        st.text(st.characters(), max_size=150) | st.sampled_from(["a", "A", "a-2", "a.", "aux.txt"]),
        max_size=6,
    )
)
def test_file_names_are_distinct_and_portable(names):
    stems = file_stems(names)
    assert len({stem.casefold() for stem in stems}) == len(names)
    for stem in stems:
        assert stem.isprintable() and not set(stem) & set('<>:"/\\|?*')
        assert stem[0] not in ". " and stem[-1] not in ". " and len(stem.encode()) < 120


@pytest.mark.parametrize("name", ["../out.txt", "/out.txt", "C:\\out.txt", "spectra.csv", "summary.json", ""])
def test_an_extra_file_cannot_leave_the_folder_or_replace_ours(tmp_path, name):
    with pytest.raises(QhiuError, match="cannot be added"):
        io.save_result(made_result(), tmp_path / "result", extras={name: "x"})
    assert not list(tmp_path.iterdir())


def test_extras_are_written_but_not_needed_to_load(tmp_path):
    folder = io.save_result(made_result(), tmp_path / "r", extras={"report.html": "µ", "figures/a.svg": b"1"})
    assert (folder / "report.html").read_bytes() == "µ".encode()
    (folder / "figures" / "a.svg").unlink()
    assert_same(io.load_result(folder), made_result())


def test_is_result(saved, tmp_path):
    (tmp_path / "summary.json").write_text('{"format_version": 1}')
    assert io.is_result(saved) and io.is_result(saved / "summary.json")
    for other in (tmp_path, tmp_path / "summary.json", saved / "spectra.csv", tmp_path / "nothing"):
        assert not io.is_result(other)
        with pytest.raises(QhiuError, match="not a saved result"):
            io.load_result(other)


def test_a_newer_format_is_refused(saved):
    edit_summary(saved, lambda summary: summary.update(format_version=3))
    with pytest.raises(QhiuError, match=r"version 3.*newer.*Update"):
        io.load_result(saved)


@pytest.mark.parametrize("load", [io.load_result, io.load_settings])
def test_a_setting_from_a_later_release_is_not_called_damage(saved, load):
    edit_summary(saved, lambda summary: summary["settings"].update(sharpen=True))
    with pytest.raises(QhiuError, match=r"later release.*'sharpen'.*Update napari-qhiu") as caught:
        load(saved)
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize(("part", "change"), [("settings", {"n_components": 99}), ("trust", {"spread": 1})])
def test_what_only_a_later_release_may_write_is_damage_in_any_other(saved, part, change):
    edit_summary(saved, lambda summary: summary[part].update(change))
    with pytest.raises(QhiuError, match="damaged"):
        io.load_result(saved)
    edit_summary(saved, lambda summary: summary["versions"].update({"napari-qhiu": "10.2.0"}))
    with pytest.raises(QhiuError, match=r"later release \(10\.2\.0\).*Update"):
        io.load_result(saved)


def test_a_result_keeps_the_versions_that_computed_it(saved, tmp_path):
    old = {"napari-qhiu": "0.0.7", "numpy": "1.0"}
    edit_summary(saved, lambda summary: summary.update(versions=old))
    for folder in (saved, tmp_path / "copy"):
        io.save_result(io.load_result(saved).renamed(0, "new"), folder, overwrite=True)
        assert json.loads((folder / "summary.json").read_bytes())["versions"] == old


@pytest.mark.parametrize("name", ["summary.json", "spectra.csv", "diagnostics.npz", "maps/aorta.ome.tif"])
@pytest.mark.parametrize("damage", ["missing", "empty", "cut short"])
def test_a_damaged_file_is_named(saved, name, damage):
    path = saved / name
    content = path.read_bytes()
    path.unlink()
    if damage != "missing":
        path.write_bytes(content[: len(content) // 2 if damage == "cut short" else 0])
    with pytest.raises(QhiuError, match=f"damaged.*{path.name}"):
        io.load_result(saved)


def test_one_changed_digit_is_noticed(saved):
    path = saved / "spectra.csv"
    path.write_bytes(path.read_bytes().replace(b"1000.0", b"1001.0"))
    with pytest.raises(QhiuError, match=r"spectra\.csv was changed"):
        io.load_result(saved)


@pytest.mark.parametrize(
    ("part", "change"),
    [("inputs", {"shape": [3, 2]}), ("inputs", {"maps": "../x"}), ("components", {"color": '"><'})],
)
def test_a_summary_that_misdescribes_its_files_is_refused(saved, part, change):
    edit_summary(saved, lambda summary: summary[part][0].update(change))
    with pytest.raises(QhiuError, match=r"damaged: summary\.json"):
        io.load_result(saved)


def test_any_wrong_entry_in_the_summary_gives_a_result_or_our_error(saved):
    original = (saved / "summary.json").read_bytes()
    refused = set()
    for key in json.loads(original):
        for value in (None, "text", [[]], {"a": 1}):
            edit_summary(saved, lambda summary, key=key, value=value: summary.update({key: value}))
            try:
                io.load_result(saved)
            except QhiuError as error:
                assert "damaged" in str(error)
                refused.add(key)
            (saved / "summary.json").write_bytes(original)
    assert refused >= {"format_version", "relative_error", "components", "inputs", "settings", "files"}
