import subprocess
import sys

import pytest
from numpy.testing import assert_array_equal

from napari_qhiu import core, io
from napari_qhiu.core import QhiuError
from tests.io.formats import writers
from tests.io.formats.writers import MAP, TEXTS, save


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.wdf", b"", "empty"),
        ("a.tif", b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "a PNG picture"),
        ("a.bin", bytes(range(256)), "no known format"),
        ("a.mat", b"<html>Please sign in</html>", "no table of numbers"),
        ("a.txt", None, "no such file"),
    ],
)
def test_an_empty_mislabelled_or_absent_file_is_named_with_its_cause(name, content, cause, tmp_path):
    if content is not None:
        save(tmp_path / name, content)
    assert not io.can_read(tmp_path / name)
    with pytest.raises(core.QhiuError, match=f"{name}: .*{cause}"):
        io.read(tmp_path / name)


def test_a_folder_gives_each_measurement_once_under_its_own_name(tmp_path):
    writers.witec_triple(tmp_path / "scan")
    writers.envi(tmp_path / "scan")
    save(tmp_path / "血管 10.txt", TEXTS["wide"])
    save(tmp_path / "血管 9.txt", TEXTS["renishaw"])
    save(tmp_path / "notes.txt", "Measured on Monday.")
    save(tmp_path / "axis.txt", writers.text(writers.AXIS[:, None]))
    writers.tiff(tmp_path / "photo.tif", writers.PLANES[0])
    cubes = io.read(tmp_path)
    assert [cube.name for cube in cubes] == ["scan (1)", "scan (2)", "血管 9", "血管 10"]
    assert_array_equal([cube.data[:] for cube in cubes], [MAP] * 4)
    assert cubes[0].warnings[-1].endswith("axis.txt, notes.txt, photo.tif.")


def test_a_damaged_sample_is_not_dropped_from_a_folder(tmp_path):
    save(tmp_path / "a.txt", TEXTS["renishaw"])
    save(tmp_path / "b.txt", TEXTS["renishaw"][:-70])
    with pytest.raises(core.QhiuError, match=r"b\.txt.*cut short"):
        io.read(tmp_path)


@pytest.mark.parametrize("names", [[], ["notes.txt"]])
def test_a_folder_with_no_readable_file(names, tmp_path):
    for name in names:
        save(tmp_path / name, "Measured on Monday.")
    assert not io.can_read(tmp_path)
    with pytest.raises(core.QhiuError, match="no readable file"):
        io.read(tmp_path)


def test_a_library_is_imported_only_when_its_format_is_met(tmp_path):
    script = "import sys; from napari_qhiu import io; io.read(sys.argv[1]); print(*sys.modules)"
    path = save(tmp_path / "a.txt", TEXTS["renishaw"])
    run = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=True)
    assert not {"h5py", "zarr", "tifffile", "scipy.io", "pandas", "openpyxl", "wdf", "witio", "dask"} & set(
        run.stdout.split()
    )


def test_photographs_beside_measurements_are_no_stack_of_bands(tmp_path):
    for name in "ab":
        writers.wdf(tmp_path / f"{name}.wdf")
        writers.tiff(tmp_path / f"{name}.tif", writers.PLANES[0])
    assert [cube.name for cube in io.read(tmp_path)] == ["a", "b"]


@pytest.mark.parametrize("name", ["map.l6m", "map.NGC", "map.ptir"])
def test_a_measurement_that_was_not_copied_whole_is_a_fault_of_its_folder(tmp_path, name):
    writers.wdf(tmp_path / "whole.wdf")
    save(tmp_path / name, bytes(64))
    with pytest.raises(QhiuError, match=name):
        io.read(tmp_path)
