import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from napari_qhiu import io
from tests.true_results import cells_on_glass


@pytest.fixture
def cells(qhiu):
    io.save_result(result := cells_on_glass(), "cells")
    np.save("top.npy", np.indices((8, 8))[0] < 2)
    np.save("low.npy", np.indices((8, 8))[0] >= 2)
    np.save("small.npy", np.ones((3, 3)))
    return result


def table(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_tables_count_subjects_in_tissue_and_keep_their_old_columns(qhiu, cells):
    printed = qhiu("compare-groups cells -o t").out
    assert "over tissue pixels" in printed and "at least" in printed and "not detected" in printed
    samples, groups, folds = (table(f"t/{name}.csv") for name in ("samples", "groups", "fold_changes"))
    assert list(samples[0])[:9] == ["sample", "group", "region", "pixels", *cells.names]
    assert list(groups[0])[3:8] == ["samples", "mean", "95% low", "95% high", "geometric mean"]
    assert list(folds[0])[6:12] == ["fold change", "95% low", "95% high", "p", "adjusted p", "note"]
    told = [samples[0][key] for key in ("subject", "cover", "area (um2)", "lipid detected", "drug detected")]
    assert told == ["P0", "0.5", "128.0", "true", "false"]
    assert [groups[2][key] for key in ("samples", "maps", "detected in")] == ["3", "6", "0"]
    lipid = np.log(np.array([maps[:4, :, 1].mean() for maps in cells.maps]).reshape(6, 2).mean(axis=1))
    expected = stats.ttest_ind(lipid[3:], lipid[:3], equal_var=False).pvalue
    assert float(folds[1]["p"]) == pytest.approx(expected, rel=1e-3)
    assert (folds[2]["bound"], folds[2]["95% high"], folds[3]["fold change"]) == ("at least", "inf", "")


def test_the_options_of_a_comparison(qhiu, cells):
    regions = " ".join(f"--region {name} S0 {name}.npy" for name in ("top", "low"))
    printed = qhiu(
        f"compare-groups cells --relative-to protein --all-pixels {regions} --between top low -o t"
    ).out
    assert "Ratio to protein, over all pixels" in printed and "top / low, control" in printed
    whole = cells.maps[0].mean(axis=(0, 1))
    assert float(table("t/samples.csv")[0]["glass"]) == pytest.approx(whole[4] / whole[0], rel=1e-5)
    assert "tissue only" in qhiu("colocalise cells").out
    assert "tissue only" not in qhiu("colocalise cells --all-pixels").out


def test_edit_amends_a_result_and_goes_back(qhiu, cells):
    over = "-o cells --overwrite --no-report"
    printed = qhiu(f"edit cells --merge 2 3 --merge wax 5 --not-tissue 5 --tissue S1 top.npy {over}").out
    edited = io.load_result("cells")
    assert edited.names == ["protein", "lipid + drug", "wax + glass"] and edited.not_tissue == (2,)
    assert [mask.sum() for mask in edited.tissue[:3]] == [32, 16, 32]
    assert "not tissue" in printed and "25% to 50% of each field (1 corrected by hand)" in printed
    qhiu(f"edit cells --is-tissue 3 {over}")
    assert (again := io.load_result("cells")).not_tissue == () and again.tissue[1].sum() == 16
    qhiu(f"edit cells --find-tissue {over}")
    assert (again := io.load_result("cells")).tissue[1].sum() == 32 and not again.warnings


@pytest.mark.parametrize("change", ["--not-tissue 4", "--tissue S1 top.npy", "--groups sheet.csv", ""])
def test_tables_do_not_outlive_what_they_rest_on(qhiu, cells, change):
    rows = (f"{one.name},{one.group},P{index // 2 % 3}" for index, one in enumerate(cells.samples))
    Path("sheet.csv").write_text("\n".join(["sample,group,subject", *rows]))
    qhiu("compare-groups cells -o cells/tables")
    qhiu(f"edit cells -o cells --overwrite --no-report {change}")
    assert Path("cells/tables/fold_changes.csv").exists() == (not change)
    assert ("(n = 3, paired)" in qhiu("compare-groups cells").out) == ("sheet" in change)


def test_a_run_marks_its_known_wax_and_a_sample_joins_it(qhiu, maps):
    quick = "--no-report -o out"
    outcome = qhiu(f"run a.ome.tif -n 3 --replicates 1 --known wax.txt --not-tissue wax {quick}")
    first = io.load_result("out")
    assert outcome.status == 0 and first.not_tissue == (first.names.index("wax"),)
    assert "--join" in qhiu(f"apply out b.ome.tif {quick} --overwrite").err
    assert "--overwrite" in qhiu(f"apply out b.ome.tif --join {quick}").err
    Path("out/notes.txt").write_text("mine")
    assert qhiu(f"apply out b.ome.tif --join {quick} --overwrite").status == 0
    assert "already" in qhiu(f"apply out b.ome.tif --join {quick} --overwrite").err
    joined = io.load_result("out")
    assert len(joined.samples) == 2 and joined.not_tissue == first.not_tissue
    np.testing.assert_array_equal(joined.maps[0], first.maps[0])
    assert Path("out/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("compare-groups cells --paired", "share no subject"),
        ("compare-groups cells --relative-to 9", "no component '9'"),
        ("compare-groups cells --between a b", "regions are"),
        ("edit cells -o out --merge 1 protein", "two or more different"),
        ("edit cells -o out --merge 1 2 --merge 2 3", "only one --merge"),
        ("edit cells -o out --not-tissue 1 2 3 4 5", "at least one"),
        ("edit cells -o out --tissue S0 small.npy", "shape (3, 3)"),
        ("edit cells -o out --tissue S99 top.npy", "no sample 'S99'"),
    ],
)
def test_bad_input_is_named(qhiu, cells, line, words):
    outcome = qhiu(line)
    assert outcome.status == 1 and words in outcome.err and not Path("out").exists()
