"""What is true of a result stays with it, and nothing else does."""

import json
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from napari_qhiu import cli, core, io
from napari_qhiu.core import QhiuWarning
from napari_qhiu.report import Report
from tests.made_results import contents, made_result

OWN = {"notes.txt": b"mine", "groups.csv": b"sample,group\na,x\n", "figures/mine.svg": b"<svg/>"}
FINDINGS = ("tables/", "report.html", "figures/", "mine.html", "mine-figures/", "colocalisation", "density")
SWEEP = ("counts/", "sweep")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A sweep with every kind of finding that the commands write, and files of the user's."""
    root = tmp_path_factory.mktemp("sweep")
    study = core.simulate_study(size=12, n_bands=120, compounds=["collagen", "carotene"])
    for index in (0, 1, 3, 4):
        io.write_cube(study.cubes[index], root / f"{index}.ome.tif")
    for one in study.spectra:
        np.savetxt(root / f"{one.name}.txt", np.column_stack([one.wavenumbers, one.intensity]))
    library = "--library collagen.txt --library carotene.txt"
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root)
        for line in (
            "sweep 0.ome.tif 1.ome.tif 3.ome.tif 4.ome.tif -n 1-3 --replicates 1 --resamples 0 -o out",
            "colocalise out -o out",
            "compare-groups out -o out/tables",
            f"identify out {library} -o out/tables",
            f"report out {library} -o out/mine.html --figures svg",
        ):
            assert cli.execute(line.split()) == 0
    (root / "out" / "figures").mkdir()
    for name, content in OWN.items():
        (root / "out" / name).write_bytes(content)
    return root / "out"


@pytest.fixture
def folder(made, tmp_path):
    return Path(shutil.copytree(made, tmp_path / "out"))


def save(result, folder, **options):
    """Save over the folder, and return what the user is told."""
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", QhiuWarning)
        io.save_result(result, folder, overwrite=True, **options)
    return " ".join(str(one.message) for one in told)


def part(files, starts):
    return {name: data for name, data in files.items() if name.startswith(starts) and name not in OWN}


def test_a_sweep_saved_over_itself_is_unchanged_and_still_goes_with_its_result(folder):
    before = contents(folder)
    for _ in range(2):
        assert not save(io.load_result(folder), folder)
        after = contents(folder)
        assert json.loads(after["summary.json"]) == json.loads(before["summary.json"])
        assert after | {"summary.json": b""} == before | {"summary.json": b""}
    save(made_result(), folder)
    assert not [name for name in contents(folder) if "counts" in name or "sweep." in name]


def test_no_finding_stays_beside_an_unrelated_result_and_none_made_later_is_deleted(folder, tmp_path):
    before = contents(folder)
    assert "colocalisation.csv" in save(made_result(), folder)
    after, fresh = contents(folder), contents(io.save_result(made_result(), tmp_path / "fresh"))
    assert {name: data for name, data in after.items() if not name.startswith("outdated/")} == fresh | OWN
    later = part(before, FINDINGS)
    del later["report.html"]  # this one was saved with the result, and goes with it
    assert len(later) > 12 and contents(folder / "outdated") == later
    assert not save(made_result(), folder) and contents(folder) == after


def test_new_names_outdate_what_holds_the_old_ones_but_not_the_sweep(folder):
    before = contents(folder)
    assert "outdated" in save(io.load_result(folder).renamed(0, "collagen"), folder)
    after = contents(folder)
    assert part(after, SWEEP) == part(before, SWEEP) != {} and not part(after, FINDINGS)
    assert contents(folder / "outdated") == part(before, FINDINGS) and OWN.items() <= after.items()


def test_new_groups_leave_the_matches_and_new_colours_leave_everything(folder):
    result, before = io.load_result(folder), part(contents(folder), FINDINGS)
    assert not save(replace(result, colors=["#123456"] * len(result.names)), folder)
    assert part(contents(folder), FINDINGS) == before
    save(core.assign_groups(result, {result.samples[0].name: "sham"}), folder)
    assert set(part(contents(folder), FINDINGS)) == {"tables/matches.csv", "tables/mixtures.csv"}


def test_other_maps_with_the_same_error_are_another_result(folder):
    result, before = io.load_result(folder), contents(folder)
    save(replace(result, maps=[2 * maps for maps in result.maps]), folder)
    assert contents(folder / "outdated") == part(before, FINDINGS + SWEEP)


def test_a_report_that_says_more_than_its_successor_is_kept_once(folder):
    result, report = io.load_result(folder), (folder / "report.html").read_bytes()
    extras = Report(result).files()
    assert "findings that the new report lacks" in save(result, folder, extras=extras)
    assert contents(folder / "kept") == {"report.html": report}
    assert not save(result, folder, extras=extras)


def test_a_count_that_the_user_worked_on_stays_whole(folder):
    count = folder / "counts" / "01"
    save(io.load_result(count).renamed(0, "tissue"), count)
    other = io.save_result(made_result(), folder / "applied", extras={"figures/sweep.svg": "x"})
    before = contents(other)
    save(made_result(), folder)
    assert io.load_result(folder / "outdated" / "counts" / "01").names == ["tissue"]
    assert not (folder / "counts").exists() and contents(other) == before


def test_saving_again_mends_a_damaged_result_and_keeps_its_sweep(folder):
    result, before = io.load_result(folder), contents(folder)
    next((folder / "maps").iterdir()).unlink()
    summary = json.loads(before["summary.json"]) | {"remark": "mine"}
    (folder / "summary.json").write_text(json.dumps(summary))
    assert "summary.json was added or changed" in save(result, folder)
    assert json.loads((folder / "kept" / "summary.json").read_bytes()) == summary
    assert part(contents(folder), SWEEP) == part(before, SWEEP) and io.load_result(folder).names


def test_a_renamed_sample_leaves_no_map_under_its_old_name(tmp_path):
    folder = io.save_result(made_result(), tmp_path / "result", extras={"method.txt": "mine"})
    assert not save(made_result(("vein", "points")), folder)
    assert not list(folder.rglob("aorta*")) and (folder / "method.txt").read_text() == "mine"
