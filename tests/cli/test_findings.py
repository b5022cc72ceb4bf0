import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import cli, core, io
from tests.made_results import rounding
from tests.true_results import truth_of


@pytest.fixture(scope="module")
def study():
    return core.simulate_study(size=16, n_bands=160, compounds=["collagen", "cholesteryl ester", "carotene"])


@pytest.fixture
def qhiu(study, tmp_path, monkeypatch, capsys):
    """Run a command in a folder that holds `result`, `library` and `sheet.csv`."""
    monkeypatch.chdir(tmp_path)
    io.save_result(core.assign_groups(truth_of(study), {}), "result")
    (tmp_path / "library").mkdir()
    for one in study.spectra[:2]:
        np.savetxt(f"library/{one.name}.txt", np.column_stack([one.wavenumbers, one.intensity]))
    rows = [f"S{index},{cube.metadata['group']}" for index, cube in enumerate(study.cubes)]
    (tmp_path / "sheet.csv").write_text("\n".join(["sample,group", *rows]))

    def run(line, status=0):
        assert cli.execute(line.split()) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_sweep_saves_every_count_and_is_itself_the_suggested_result(qhiu, study, tmp_path):
    for index in (0, 1):
        io.write_cube(replace(study.cubes[index], metadata={}), f"{index}.ome.tif")
    command = "sweep 0.ome.tif 1.ome.tif --replicates 2 -o out"
    printed = qhiu(f"{command} -n 2-5")
    summary = json.loads((tmp_path / "out" / "sweep.json").read_text())
    assert summary["suggested"] == len(io.load_result("out").names) == 3
    assert summary["reason"] in printed
    assert summary["counts"] == [2, 3, 4, 5]
    assert [len(io.load_result(f"out/{step['result']}").names) for step in summary["steps"][:3]] == [2, 3, 4]
    assert 'id="how-many"' in (tmp_path / "out" / "report.html").read_text("utf-8")

    (tmp_path / "out" / "notes.txt").write_text("mine")
    assert "--overwrite" in qhiu(f"{command} -n 2-3", status=1)
    qhiu(f"{command} -n 2-3 --overwrite --no-report")
    assert sorted(path.name for path in (tmp_path / "out" / "counts").iterdir()) == ["02", "03"]
    assert (tmp_path / "out" / "notes.txt").read_text() == "mine"
    assert not list(tmp_path.glob(".*"))


def test_identify_prints_a_ranked_list_for_each_component(qhiu, tmp_path):
    entries = json.loads(qhiu("identify result --library library --json -o tables"))
    assert [entry["matches"][0]["name"] for entry in entries[:2]] == ["collagen", "cholesteryl ester"]
    assert entries[0]["matches"][0]["hqi"] > 99 > entries[0]["matches"][1]["hqi"]
    assert entries[2]["matches"][0]["quality"] == "poor"
    assert len(table(tmp_path / "tables" / "matches.csv")) == 6
    printed = qhiu("identify result --library library")
    assert "carotene: Poor match" in printed and "100 r²" in printed


def test_compare_groups_with_a_sheet_and_a_region(qhiu, study, tmp_path):
    mask = np.indices(study.maps[0].shape[:2])[0] < 8
    np.save("mask.npy", mask)
    assert "two groups" in qhiu("compare-groups result")
    assert "diseased / control" in qhiu(
        "compare-groups result --groups sheet.csv --region top S0 mask.npy -o t"
    )
    assert float(table(tmp_path / "t" / "fold_changes.csv")[1]["95% low"]) > 1
    top = table(tmp_path / "t" / "samples.csv")[6]
    assert float(top["collagen"]) == pytest.approx(study.maps[0][mask][:, 0].mean(), rel=rounding(mask.sum()))
    assert "--overwrite" in qhiu("compare-groups result -o t", status=1)


def test_colocalise(qhiu, study, tmp_path):
    assert "cholesteryl ester and carotene: r = 0." in qhiu("colocalise result")
    qhiu("colocalise result --groups sheet.csv --within control --pair 1 carotene -o t")
    bins = table(tmp_path / "t" / "density.csv")
    assert list(bins[0]) == ["collagen", "carotene", "pixels"]
    assert sum(int(row["pixels"]) for row in bins) == sum(one[..., 0].size for one in study.maps[3:])


def test_report_gathers_the_findings_and_saves_figures(qhiu, tmp_path):
    qhiu("report result -o r.html --library library --groups sheet.csv --figures pdf")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "Good match to collagen" in page and "diseased / control" in page
    assert (tmp_path / "r-figures" / "fold-changes-1.pdf").read_bytes().startswith(b"%PDF")

    # Without groups there are no fold changes, and their figure must not pass for this report's.
    (tmp_path / "r-figures" / "mine.pdf").write_text("mine")
    qhiu("report result -o r.html --figures pdf --overwrite")
    assert not (tmp_path / "r-figures" / "fold-changes-1.pdf").exists()
    assert (tmp_path / "r-figures" / "outdated" / "fold-changes-1.pdf").exists()
    qhiu("report result -o r.html --overwrite")
    assert {"mine.pdf", "component-1.pdf"} <= {path.name for path in (tmp_path / "r-figures").iterdir()}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("sweep a.tif -o out -n 9-3", "1-18"),
        ("identify result", "--library"),
        ("identify result --library absent", "absent"),
        ("identify result --library library --top 0", "at least 1"),
        ("compare-groups result --groups absent.csv", "absent.csv"),
        ("compare-groups result --region a S9 m.npy", "no sample 'S9'"),
        ("colocalise result --pair 1 9", "no component '9'"),
        ("colocalise result --within sham", "'sham'"),
        ("report result -o sheet.csv --overwrite", ".html"),
    ],
)
def test_bad_input_is_named(qhiu, line, words):
    assert words in qhiu(line, status=1)
