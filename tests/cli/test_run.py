import hashlib
import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from napari_qhiu import cli, core, io
from napari_qhiu.cli.settings import read_settings
from napari_qhiu.core import Settings
from tests.made_results import contents, made_result, rounding

QUICK = "-n 3 --restarts 2 --resamples 0 --no-report"
pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")


def settings_of(text):
    return read_settings(cli.command_parser("run").parse_args(f"map -o out {text}".split()))


def assert_same_maps(found, wanted, cube):
    """A concentration is a sum over the bands, whose order depends on the threads and the processor."""
    np.testing.assert_allclose(found, wanted, rtol=0, atol=rounding(cube.shape[2]) * wanted.max())


def test_every_setting_has_an_option_with_its_help():
    unwrapped = "".join(cli.command_parser("run").format_help().split())
    for field in fields(Settings):
        assert "".join(field.metadata["help"].partition(". ")[0].split()) in unwrapped


def test_options_become_settings():
    assert settings_of("-n 4") == Settings(4)
    assert settings_of("-n 5 --paper") == Settings.paper(5)
    assert settings_of("-n 5 --paper --shifts 3 1 1 --despike") == Settings.paper(
        5, shifts=(3, 1, 1), despike=True
    )
    assert settings_of(
        "-n 2 --range 2800 3000 --range -50 1800 --unmix-range 700 900 --sigma 150 --keep 4,7 --keep 9 "
        "--drop 2 --no-despike --max-seconds 1.5 --tolerance 1e-5"
    ) == Settings(
        2,
        ranges=[(-50, 1800), (2800, 3000)],
        unmix_ranges=[(700, 900)],
        sigma=150,
        keep=[4, 7, 9],
        drop=[2],
        despike=False,
        max_seconds=1.5,
        tolerance=1e-5,
    )


def test_options_override_a_settings_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    io.save_settings(Settings(6, sigma=100, seed=3), "s.json")
    assert settings_of("--settings s.json --sigma 200") == Settings(6, sigma=200, seed=3)


def test_a_run_equals_the_python_call_and_says_what_it_did(qhiu, maps):
    before = contents(Path())
    outcome = qhiu(
        "run a.ome.tif -n 3 b.ome.tif --known wax.txt --restarts 2 --threads 1 -o out --figures pdf"
    )
    assert outcome.status == 0
    expected = core.qhiu(maps, Settings(3, replicates=2), io.read_spectra("wax.txt"))
    result = io.load_result("out")
    for found, wanted in zip(result.maps, expected.maps, strict=True):
        assert_same_maps(found, wanted, maps[0])
    assert result.samples[1].checksum == hashlib.sha256(before["b.ome.tif"]).hexdigest()
    assert "3 components in 2 samples" in outcome.out and "wax (known)" in outcome.out
    assert str(Path("out").absolute()) in outcome.out
    warned = [line for line in outcome.err.splitlines() if line.startswith("Warning")]
    assert warned == [f"Warning: {text}" for text in dict.fromkeys(result.warnings)]
    assert "wax" in Path("out/report.html").read_text("utf-8")
    assert Path("out/figures/component-1.pdf").read_bytes().startswith(b"%PDF")
    assert before.items() <= contents(Path()).items()


def test_a_result_is_replaced_only_when_asked_and_can_be_the_start(qhiu, maps):
    assert qhiu("run a.ome.tif -o out", QUICK).status == 0
    first = io.load_result("out")
    assert qhiu("run b.ome.tif -o out", QUICK).status == 1
    assert qhiu("run a.ome.tif -o out --overwrite --initial out", QUICK, "--restarts 1").status == 0
    again = io.load_result("out")
    assert len(again.restarts) == 1 and again.restarts[0].history[0] < first.restarts[0].history[0]
    assert not Path("out/report.html").exists()


def test_a_scheduler_does_the_work_and_gives_the_same_result(qhiu, maps):
    from distributed import LocalCluster

    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        assert qhiu(f"run a.ome.tif -o there --scheduler {cluster.scheduler_address}", QUICK).status == 0
        assert cluster.workers[0].state.executed_count > 0
    qhiu("run a.ome.tif -o here", QUICK)
    assert_same_maps(io.load_result("there").maps[0], io.load_result("here").maps[0], maps[0])


def test_masks_and_groups_reach_the_result(qhiu, maps):
    masks = [np.indices(cube.shape[:2])[1] > 2 + i for i, cube in enumerate(maps)]
    Image.fromarray(masks[0]).save("a.png")
    np.save("b.npy", masks[1])
    Path("groups.csv").write_text("sample,group\nb.ome.tif,untreated\na,treated\n")
    outcome = qhiu("run a.ome.tif b.ome.tif --mask a.png --mask b.npy --groups groups.csv -o out", QUICK)
    result = io.load_result("out")
    for found, mask in zip(result.maps, masks, strict=True):
        np.testing.assert_array_equal(np.isfinite(found[..., 0]), mask)
    assert [sample.group for sample in result.samples] == ["treated", "untreated"]
    assert "the mask a.png leaves out" in outcome.err


def test_files_of_one_name_are_told_apart_by_their_folders(qhiu, maps):
    for folder, cube in zip(("diseased", "control"), maps, strict=True):
        io.write_cube(cube, f"{folder}/map.ome.tif")
    outcome = qhiu("run diseased/map.ome.tif control/map.ome.tif -o out", QUICK)
    assert [sample.name for sample in io.load_result("out").samples] == ["diseased/map", "control/map"]
    assert "Several samples are called map" in outcome.err


def test_a_bare_list_of_spectra_takes_its_shape_and_axis(qhiu, maps):
    rows, columns, bands = maps[0].shape
    np.save("bare.npy", np.asarray(maps[0].data).reshape(-1, bands))
    assert "--wavenumbers" in qhiu("run bare.npy -o out", QUICK).err
    assert qhiu(f"run bare.npy --wavenumbers -50:1350 --shape {rows} {columns} -o out", QUICK).status == 0
    result = io.load_result("out")
    assert result.maps[0].shape == (rows, columns, 3)
    np.testing.assert_allclose(result.wavenumbers, np.linspace(-50, 1350, bands))


def test_apply_puts_new_samples_on_the_old_scale(qhiu, maps):
    qhiu("run a.ome.tif b.ome.tif -o first", QUICK)
    assert qhiu("apply first b.ome.tif -o later --no-report").status == 0
    first, later = io.load_result("first"), io.load_result("later")
    np.testing.assert_array_equal(later.spectra, first.spectra)
    np.testing.assert_allclose(later.means[0], first.means[1], atol=0.02)
    assert "would be lost" in qhiu("apply first b.ome.tif -o first --overwrite").err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.ome.tif -o out", "-n 4"),
        ("a.ome.tif -n 3", "-o/--output"),
        ("a.ome.tif -n three -o out", "'three'"),
        ("a.ome.tif -n 41 -o out", "from 1 to 40"),
        ("a.ome.tif -n 3 -o out --keep x", "such as 4,7"),
        ("a.ome.tif -n 3 -o out --paper --settings s.json", "not allowed with"),
        ("a.ome.tif -n 3 -o out --range 5000 6000", "The data cover"),
        ("a.ome.tif -n 3 -o out --threads 0", "threads"),
        ("a.ome.tif -n 3 -o out --known nothing.txt", "nothing.txt"),
        ("a.ome.tif -n 3 -o out --mask wax.txt", "wax.txt"),
        ("a.ome.tif -n 3 -o out --mask m.png --mask m.png", "2 masks for 1 sample"),
        ("nothing.wdf -n 3 -o out", "no such file"),
        ("earlier -n 3 -o out", "is a saved result"),
        # The output is refused before the input is so much as opened.
        ("nothing.wdf -n 3 -o earlier", "--overwrite"),
        ("nothing.wdf -n 3 -o . --overwrite", "not a result"),
        ("nothing.wdf -n 3 -o wax.txt/out", "is a file"),
        (f"nothing.wdf -n 3 -o {'long' * 100}", "cannot be written"),
    ],
    ids=lambda value: value[-32:],
)
def test_bad_input_gets_one_line_and_changes_nothing(qhiu, maps, words, cause):
    io.save_result(made_result(), "earlier")
    before = contents(Path())
    outcome = qhiu("run", words)
    (line,) = outcome.err.splitlines()
    assert outcome.status and line.startswith("Error: ") and cause in line and not outcome.out
    assert contents(Path()) == before and not Path("out").exists()


@pytest.mark.parametrize(
    ("files", "options", "kept", "error"),
    [
        (["hySpc.read.txt/chondro.xz"], "--shifts 3 1 1", [0, 1, 2, 3, 4, 5, 6], 0.013227),
        (
            [f"hySpc.read.mat/P_A32_00{number}_Spec_Data_1.mat" for number in (6, 7)],
            "--range 600 1800",
            [0, 1, 2, 3, 5, 6, 7, 8, 9, 10, 13],
            0.056902,
        ),
    ],
    ids=["cartilage", "WITec pair"],
)
def test_paper_gives_the_values_of_an_independent_implementation(
    qhiu, real_data, files, options, kept, error
):
    assert (
        qhiu("run", *(real_data / name for name in files), options, "--paper -n 4 -o out --no-report").status
        == 0
    )
    summary = json.loads(Path("out/summary.json").read_bytes())
    assert summary["svd_kept"] == kept
    assert summary["relative_error"] == pytest.approx(error, rel=0.005)


def test_range_auto_saves_the_numbers_and_silences_the_warning(qhiu):
    cube = core.simulate_study(size=10, n_bands=200, span=(100, 1800), laser=30, compounds=2).cubes[0]
    io.write_cube(cube, "a.ome.tif")
    low, high = core.suggest_range(cube)
    quick = "a.ome.tif --no-report --replicates 1 --resamples 0"
    assert f"better range is {low:g} to {high:g}" in qhiu("run", quick, "-n 2 -o all").err
    for command in "run -n 2 --range auto", "sweep --counts 1-3 --range=auto":
        outcome = qhiu(command, quick, "-o", command[:3])
        assert "better range" not in outcome.err and f"{low:g} to {high:g} cm-1" in outcome.out
        assert io.load_settings(command[:3]).ranges == ((low, high),)
    qhiu("run --range auto --range 0 1500", quick, "-n 2 -o both")
    assert io.load_settings("both").ranges == ((low, 1500),)
    assert "two wavenumbers, or auto" in qhiu("run --range best", quick).err
