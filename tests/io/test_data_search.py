"""A saved result finds its data again."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import tifffile

from napari_qhiu import core, io
from napari_qhiu.core.result import Sample
from napari_qhiu.io.data_search import find_data
from napari_qhiu.io.sheet_rows import described
from napari_qhiu.io.study import open_study
from tests.io.cohort import save_list, smooth_map
from tests.made_results import made_result


@pytest.fixture
def study(tmp_path):
    """Two files of one name, of which one lists a snake scan and neither has an axis."""
    values, cubes = [smooth_map(10, 14), 2 * smooth_map(7, 20)], []
    for name, data, order in zip("ab", values, ("snake", "rows"), strict=True):
        (tmp_path / "study" / name).mkdir(parents=True)
        (cube,) = open_study([save_list(tmp_path / "study" / name / "map.npy", data, order)])
        row = {"sample": name, "rows": len(data), "order": order, "wavenumbers": "600:1800", "group": name}
        cubes.append(described(cube, row))
    result = core.unmix(cubes, core.Settings(1, replicates=1, resamples=0))
    return io.load_result(io.save_result(result, tmp_path / "study" / "out" / "result")), values


@pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
def test_data_are_found_in_place_moved_along_and_renamed_but_never_changed(study, tmp_path):
    result, values = study

    def found(folder, **options):
        data = find_data(result, tmp_path / folder, **options)
        for index, cube in data.cubes.items():
            np.testing.assert_array_equal(cube.data, values[index])
            assert (cube.name, cube.metadata["group"], cube.axis[-1]) == ("ab"[index], "ab"[index], 1800)
        assert sorted([*data.cubes, *data.missing]) == [0, 1]
        return data.missing

    assert found("study/out/result") == {}
    (tmp_path / "study").rename(tmp_path / "moved")
    assert found("moved/out/result/summary.json") == {}

    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "moved/a/map.npy").rename(tmp_path / "elsewhere/renamed.npy")
    assert "is not there" in found("moved/out/result")[0]
    shutil.copy(tmp_path / "moved/b/map.npy", tmp_path / "moved/a/map.npy")
    assert "is not the file that was analysed" in found("moved/out/result")[0]
    assert found("moved/out/result", within=tmp_path / "elsewhere") == {}


def test_data_are_cut_into_maps_again_as_they_were_for_the_result(tmp_path):
    values, axis = np.random.default_rng(0).random((5, 5, 5)), np.linspace(600, 1800, 5)
    np.save(tmp_path / "stack.npy", np.moveaxis(values, 2, 0))
    labels = {"axes": "CYX", "Labels": ["100", "200", "300", "400", "500"]}
    tifffile.imwrite(
        tmp_path / "labelled.tif", np.moveaxis(values, 2, 0).astype("f4"), imagej=True, metadata=labels
    )
    (tmp_path / "pixels").mkdir()
    for number, spectrum in enumerate(values.reshape(-1, 5)):
        np.savetxt(tmp_path / "pixels" / f"{number}.txt", np.column_stack([axis, spectrum]))
    cubes = [
        *io.read(tmp_path / "stack.npy", spectral_axis=0, wavenumbers="600:1800"),
        *io.read(tmp_path / "labelled.tif", wavenumbers="600:1800"),
        *io.read(tmp_path / "pixels", shape=(5, 5)),
    ]
    samples = [Sample(one.name, source=one.source, given=one.metadata["given"]) for one in cubes]
    found = find_data(replace(made_result(), samples=samples, maps=[values[..., :2]] * 3), tmp_path)
    assert found.missing == {}
    for cube in found.cubes.values():
        np.testing.assert_allclose(cube.data, values, rtol=1e-6)
        np.testing.assert_array_equal(cube.axis, axis)
