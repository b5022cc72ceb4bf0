import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from napari_qhiu import core, io
from napari_qhiu.core.digest import summed_up
from napari_qhiu.core.prepare.study import prepare
from napari_qhiu.io.naming import proposed
from napari_qhiu.io.sheet_rows import row_of, table_bytes
from napari_qhiu.io.study import open_study, without_duplicates
from tests.io.cohort import AXIS, save_cohort, save_list, scanned, smooth_map
from tests.io.formats import writers


@pytest.fixture
def study(tmp_path):
    return tmp_path / "study"


def sheet(folder, text):
    (folder / "sheet.csv").write_text(text, "utf-8")
    return folder / "sheet.csv"


def test_subfolders_are_read_past_results_and_strays(study):
    maps = save_cohort(study)
    shutil.copytree(Path(__file__).parent / "results" / "format_1", study / "Control_01" / "out")
    shutil.copytree(Path(__file__).parent / "results" / "format_1", study / "out")
    (study / "LICENSE").write_text("Copyright 2024")
    (study / ".hidden.npz").write_text("x")
    sheet(study, "File,Rows,Columns,Laser\n" + "".join(f"{i}.spc,{i},12,532\n" for i in range(1, 60)))
    (study / "Thumbnails").mkdir()
    for name in "abc":
        writers.tiff(study / "Thumbnails" / f"{name}.tif", writers.PLANES[0])
    assert io.can_read(study)
    cubes = io.read(study)
    assert [cube.name for cube in cubes] == [f"{name}/cell_12x9" for name in maps]
    assert_array_equal([cube.data[:] for cube in cubes], list(maps.values()))

    save_list(study / "own.npz", smooth_map(3, 3))
    (own,) = io.read(study)
    assert any("--recursive" in text and "Control_01" in text for text in own.warnings)
    assert len(io.read(study, recursive=True)) == 5


def test_every_bad_row_and_damaged_file_is_named_at_once(study):
    save_cohort(study)
    (study / "Control_01" / "empty.spc").touch()
    damaged = study / "Treated_02" / "cell_12x9.npz"
    damaged.write_bytes(damaged.read_bytes()[:900])
    with pytest.raises(core.QhiuError, match=r"2 things.*Control_01/empty.spc.*Treated_02/cell_12x9"):
        io.read(study)
    rows = [
        "Control_01/cell_12x9.npz,a,7,,",
        "Control_02/cell_12x9.npz,b,many,spiral,-1",
        "Treated_01/cell_12x9.npz,b,,,",
        "Treated_03/cell_12x9.npz,c,,,",
        "cell_12x9.npz,d,,,",
        "Treated_02/cell_12x9.npz,e,,,",
        ",f,,,",
    ]
    with pytest.raises(core.QhiuError) as caught:
        open_study([study], sheet(study, "\n".join(["file,sample,rows,order,pixel size", *rows])))
    causes = [
        "row 2: a: its 108 spectra",
        "row 3: 'many'",
        "row 3: 'spiral'",
        "row 3: '-1'",
        "row 4: another",
    ]
    causes += ["row 5: there is no file", "row 6: 'cell_12x9.npz' could be", "damaged", "row 8: it names no"]
    assert [cause for cause in causes if cause not in str(caught.value)] == []


def test_a_table_reads_each_file_and_is_written_so_that_it_does_again(study):
    values = [smooth_map(5, 8, seed) for seed in range(3)]
    for name, one, order in zip("abc", values, ("rows", "columns", "snake"), strict=True):
        save_list(study / "maps" / f"{name}.npy", one, order)
    np.savetxt(study / "axis.txt", AXIS**1.01)
    path = sheet(
        study,
        "FILE;Sample;Group;Subject;Rows;Columns;Order;Pixel_Size (nm);Wavenumbers\n"
        "maps/a.npy;=one;Sick;p1;5;8;;500;axis.txt\n"
        "maps\\b.npy;two;sick;p1;5,0;;Columns;0,5 x 2 µm;600:1800\n"
        "maps/c.npy;;NA;p2;;8;snake;;1800:600\n",
    )
    first = open_study([], path)
    path.write_bytes(table_bytes([row_of(cube) for cube in first]))
    moved = shutil.copytree(study, study.with_name("moved"))
    for cubes in (first, open_study([], path), open_study([moved], path)):
        assert_array_equal([cube.data[:] for cube in cubes], [*values[:2], values[2][..., ::-1]])
        assert_allclose([cube.axis for cube in cubes], [AXIS**1.01, AXIS, AXIS])
        told = [(c.name, c.metadata.get("group"), c.metadata["subject"], c.pixel_size) for c in cubes]
        assert told == [
            ("=one", "Sick", "p1", (0.5, 0.5)),
            ("two", "Sick", "p1", (0.5, 2)),
            ("c", None, "p2", None),
        ]
    assert cubes[0].source == moved / "maps" / "a.npy"


def test_a_sheet_picks_files_or_else_describes_them_by_name(study):
    save_cohort(study)
    (cube,) = open_study([study], sheet(study, "file,group\nControl_02/cell_12x9,x"))
    assert cube.source.parent.name == "Control_02" and "left out" in cube.warnings[-1]
    cubes = open_study([study], sheet(study, "sample,subject\nTreated_01/cell_12x9,p"))
    assert [cube.metadata.get("subject") for cube in cubes] == [None, None, "p", None]


def test_one_of_several_maps_in_a_file_is_found_again_under_a_new_name(tmp_path):
    values = [smooth_map(4, 5, seed) for seed in range(2)]
    np.savez(tmp_path / "both.npz", a=values[0], b=values[1], wavenumbers=AXIS)
    second = replace(open_study([tmp_path / "both.npz"])[1], name="new")
    (tmp_path / "sheet.csv").write_bytes(table_bytes([row_of(second)], tmp_path))
    (cube,) = open_study([], tmp_path / "sheet.csv")
    assert cube.name == "new"
    assert_array_equal(cube.data[:], values[1])


def test_a_copy_or_an_export_is_a_duplicate_and_a_near_twin_is_not():
    values = smooth_map(6, 7)
    cube, changed = core.Cube(values, AXIS, "map"), values.copy()
    changed[5, 6, 20] += 5
    listing = scanned(values, "columns")[None].round(2)
    cubes = [
        core.Cube(listing, AXIS.round(1), "a", metadata={"shape_known": False}),
        cube,
        replace(cube, name="map - Copy"),
        replace(cube, name="changed", data=changed),
        replace(cube, name="half", mask=np.indices((6, 7))[0] < 3),
    ]
    kept = without_duplicates(cubes)
    assert [one.name for one in kept] == ["map", "changed", "half"]
    assert sum("duplicate of 'map'" in text for text in kept[0].warnings) == 2
    study = prepare(cubes[1:], (), False)
    assert len(study.cubes) == 4 and [text.partition(",")[0] for text in study.notes] == [
        "map - Copy: it is a duplicate of 'map'"
    ]


def test_one_real_map_in_three_formats_counts_once(real_data):
    files = sorted(real_data.glob("hySpc.read.*/P_A32_00[67]*"))
    cubes = open_study(files)
    assert len(cubes) > 3
    assert [cube.shape[:2] for cube in without_duplicates(cubes)] == [(17, 16), (17, 13)]


@pytest.mark.parametrize(
    ("folders", "first", "plain"),
    [
        ("WT-1 WT-2 KO-1", ("WT", "WT-1"), True),
        ("control treated", ("control", None), True),
        ("WT/mouse1 KO/mouse1 KO/mouse2", ("WT", "WT/mouse1"), True),
        ("patient1/raw patient2/raw", (None, "patient1"), False),
        ("raw processed", ("raw", None), False),
        ("2024-01-05 2024-01-06", ("2024-01-05", None), False),
        ("WT_1 KO_1 misc", ("WT", "WT_1"), False),
    ],
)
def test_proposals_from_folders(folders, first, plain):
    proposal = proposed([Path("study", folder, "a.spc") for folder in folders.split()])
    assert (proposal.labels[0], proposal.plain) == (first, plain)


def test_warnings_of_a_kind_become_one_line_and_lose_nothing():
    masked = [f"s{n}: {n * 400 + 1:,} {'pixels were' if n else 'pixel was'} masked." for n in range(5)]
    weak = [f"Component {n} is hardly identified: it varies by {n}%." for n in range(5)]
    rays = f"9 values were repaired ({', '.join(f's ({n}): 1' for n in range(20))})."
    digests = summed_up([*masked, *weak, rays, *masked])
    assert [one.line for one in digests] == [
        "s0, s1, s2 and 2 more: 1 to 1,601 pixels were masked.",
        *weak,
        "9 values were repaired (s (0): 1, s (1): 1, s (2): 1 and 17 more).",
    ]
    assert [text for one in digests for text in one.details] == [*masked, rays]
