import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from napari_qhiu import io
from napari_qhiu.core import Cancelled, QhiuError, QhiuWarning
from napari_qhiu.io import atomic
from tests.made_results import contents, made_result

LATER = replace(made_result(("vein", "points")), error=0.5)


@pytest.fixture
def earlier(tmp_path):
    return io.save_result(made_result(), tmp_path / "out" / "result", extras={"report.html": "old"})


@pytest.fixture(params=["in one step", "in two steps"])
def swap(request, monkeypatch):
    if request.param == "in two steps":
        monkeypatch.setattr(atomic, "_exchange", lambda *folders: False)


def test_a_result_is_not_replaced_unless_asked(earlier):
    before = contents(earlier.parent)
    with pytest.raises(QhiuError, match=r"already holds a result.*--overwrite"):
        io.save_result(LATER, earlier)
    assert contents(earlier.parent) == before


def test_what_is_not_a_result_is_never_replaced(tmp_path):
    (tmp_path / "summary.json").write_text("{}")
    for path, cause in [
        (".", "not a result"),
        ("summary.json", "is a file"),
        ("summary.json/a", "is a file"),
    ]:
        with pytest.raises(QhiuError, match=cause):
            io.save_result(LATER, tmp_path / path, overwrite=True)
    assert contents(tmp_path) == {"summary.json": b"{}"}


def test_an_empty_folder_is_used_unless_it_is_the_current_one(tmp_path, monkeypatch, swap):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    with pytest.raises(QhiuError, match="current folder"):
        io.save_result(LATER, ".")
    monkeypatch.chdir(tmp_path)
    assert io.load_result(io.save_result(LATER, "empty")).error == 0.5


def test_replacing_drops_our_old_files_and_keeps_the_users(earlier, swap):
    own = {"notes.txt": b"1", "maps/roi.zip": b"2", "figures/a/.hidden": b"3"}
    for name, content in own.items():
        (earlier / name).parent.mkdir(parents=True, exist_ok=True)
        (earlier / name).write_bytes(content)
    (earlier / "empty").mkdir()
    io.save_result(LATER, earlier, overwrite=True)
    assert io.load_result(earlier).error == 0.5
    after = contents(earlier)
    assert own.items() <= after.items() and (earlier / "empty").is_dir()
    assert not {"report.html", "maps/aorta.ome.tif"} & set(after)
    assert list(earlier.parent.iterdir()) == [earlier]


def test_a_users_file_that_is_in_the_way_is_set_aside(earlier):
    for shelf in ("kept", "kept_"):
        (earlier / "means.csv").write_text(f"annotated for {shelf}")
        with pytest.warns(QhiuWarning, match=r"means\.csv was added or changed by hand"):
            io.save_result(LATER, earlier, overwrite=True)
    assert [(earlier / shelf / "means.csv").read_text() for shelf in ("kept", "kept_")] == [
        "annotated for kept",
        "annotated for kept_",
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="making links needs a privilege on Windows")
def test_links_are_kept_and_what_they_point_to_is_untouched(earlier, tmp_path):
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw" / "map.txt").write_text("raw")
    (earlier / "raw").symlink_to(tmp_path / "raw")
    (tmp_path / "latest").symlink_to(earlier)
    io.save_result(LATER, tmp_path / "latest", overwrite=True)
    assert (tmp_path / "latest").is_symlink() and (earlier / "raw").is_symlink()
    assert (earlier / "raw" / "map.txt").read_text() == "raw" and io.load_result(earlier).error == 0.5


@pytest.mark.parametrize("stop", [KeyboardInterrupt, Cancelled])
def test_stopping_at_any_report_leaves_the_earlier_result_alone(earlier, stop):
    before = contents(earlier.parent)
    for limit in (0.5, 0.75, 1):

        def progress(step, limit=limit):
            if step.fraction >= limit:
                raise stop

        with pytest.raises(stop):
            io.save_result(LATER, earlier, overwrite=True, progress=progress)
        assert contents(earlier.parent) == before


def test_ctrl_c_between_the_two_renames_puts_the_earlier_result_back(earlier, monkeypatch):
    before, rename = contents(earlier.parent), Path.rename

    def interrupted(path, target):
        if "unfinished" in path.name:
            raise KeyboardInterrupt
        return rename(path, target)

    monkeypatch.setattr(atomic, "_exchange", lambda *folders: False)
    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        io.save_result(LATER, earlier, overwrite=True)
    assert contents(earlier.parent) == before


def save_in_another_process(folder, preparation):
    script = "\n".join(
        [
            "import os, pathlib, pickle, signal, sys",
            "from napari_qhiu import io",
            "from napari_qhiu.io import atomic",
            "result, progress = pickle.load(sys.stdin.buffer), None",
            "def die(*_): os.kill(os.getpid(), getattr(signal, 'SIGKILL', signal.SIGTERM))",
            preparation,
            "io.save_result(result, sys.argv[1], overwrite=True, progress=progress)",
        ]
    )
    command = [sys.executable, "-B", "-c", script, str(folder)]
    return subprocess.run(command, input=pickle.dumps(LATER), capture_output=True)


KILLS = {
    "while writing": "progress = lambda step: step.fraction > 0.6 and die()",
    "between two renames": (
        "atomic._exchange = lambda *_: False; rename = pathlib.Path.rename\n"
        "pathlib.Path.rename = lambda *paths: (rename(*paths), die())"
    ),
}


@pytest.mark.parametrize("moment", KILLS)
def test_a_kill_leaves_the_earlier_result_and_the_next_save_tidies_up(earlier, moment):
    (earlier / "notes.txt").write_text("mine")
    before = contents(earlier)
    process = save_in_another_process(earlier, KILLS[moment])
    assert process.returncode != 0 and not process.stderr
    assert io.load_result(earlier).error == made_result().error
    assert contents(earlier) == before
    assert [path.name for path in earlier.parent.iterdir() if not path.name.startswith(".")] == ["result"]
    io.save_result(LATER, earlier, overwrite=True)
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on file size to set")
@pytest.mark.parametrize("room", [500, 3000])
def test_a_full_disk_is_named_and_leaves_the_earlier_result(earlier, room):
    before = contents(earlier.parent)
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    last_line = save_in_another_process(earlier, limit).stderr.decode().splitlines()[-1]
    assert "QhiuError" in last_line and "disk is full" in last_line and os.fspath(earlier) in last_line
    assert contents(earlier.parent) == before
