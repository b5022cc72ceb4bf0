import hashlib
import shutil
from dataclasses import replace
from pathlib import Path

from numpy.testing import assert_array_equal

from napari_qhiu import io
from napari_qhiu.cli import download as command
from napari_qhiu.io import download, sample_data
from napari_qhiu.io.study import open_study
from tests.io.cohort import save_cohort, save_list, smooth_map
from tests.loopback import serving

QUICK = "-n 2 --restarts 1 --resamples 0 --no-report"


def test_a_folder_is_run_with_its_groups_and_its_table_runs_it_again(qhiu):
    save_cohort(Path("study"))
    shutil.copy("study/Control_01/cell_12x9.npz", "study/Control_01/cell_12x9 - second copy of it.npz")
    outcome = qhiu("run study -o study/out", QUICK)
    assert outcome.status == 0
    for words in ("the size in its name", "from the names of the folders", "duplicate"):
        assert outcome.err.count(words) == 1
    first = io.load_result("study/out")
    assert [sample.group for sample in first.samples] == ["Control"] * 2 + ["Treated"] * 2
    assert first.samples[1].subject == "Control_02"
    assert qhiu("run --samples study/out/samples.csv -o again", QUICK).status == 0
    assert_array_equal(io.load_result("again").maps, first.maps)
    assert Path("again/samples.csv").read_bytes() == Path("study/out/samples.csv").read_bytes()


def test_the_saved_table_keeps_the_order_and_axis_that_were_given(qhiu):
    values = smooth_map(9, 12)
    save_list(Path("a_12x9.npy"), values, "snake")
    assert qhiu("run a_12x9.npy --wavenumbers 1800:600 -o out", QUICK).status == 0
    io.save_result(io.load_result("out"), "copy")
    (cube,) = open_study([], Path("copy/samples.csv"))
    assert_array_equal(cube.data[:], values[..., ::-1])
    assert cube.axis[[0, -1]].tolist() == [600, 1800]


def test_a_cohort_is_downloaded_with_its_table_credit_and_licence(qhiu, tmp_path, monkeypatch):
    def entry(path):
        return path.relative_to(served.folder).as_posix(), hashlib.sha256(path.read_bytes()).hexdigest()

    with serving(tmp_path, monkeypatch) as served:
        maps = save_cohort(served.folder / sample_data.CELL_DEATH.root)
        (served.folder / "LICENSE").write_text("MIT")
        files = {path.parent.name: entry(path) for path in sorted(served.folder.rglob("*.npz"))}
        data = replace(sample_data.CELL_DEATH, files=files, licence=entry(served.folder / "LICENSE"))
        monkeypatch.setitem(command.DATA_SETS, "cell-death", data)
        monkeypatch.setattr(download, "github_url", lambda _, __, name: f"{served.url}/{name}")
        assert "Verduijn" in qhiu("download cell-death").out
        assert "exists already" in qhiu("download cell-death").err
    cubes = open_study([], Path("cell-death/samples.csv"))
    assert_array_equal([cube.data[:] for cube in cubes], list(maps.values()))
    assert [cube.metadata["subject"] for cube in cubes] == list(maps)
    assert Path("cell-death/LICENSE").read_text() == "MIT"


def test_the_checksums_of_the_cells_are_those_of_the_real_files(real_data):
    data = sample_data.CELL_DEATH
    files = {real_data / "cell-death" / data.local(path): sha256 for path, sha256 in data.files.values()}
    files[real_data / "cell-death-LICENSE"] = data.licence[1]
    assert len(files) == 25
    assert {file: hashlib.sha256(file.read_bytes()).hexdigest() for file in files} == files
