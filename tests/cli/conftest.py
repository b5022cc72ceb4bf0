from dataclasses import dataclass

import numpy as np
import pytest

from napari_qhiu import cli, core, io


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def qhiu(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder. Text is split into words, paths are not."""
    monkeypatch.chdir(tmp_path)

    def run(*parts):
        words = [word for part in parts for word in (part.split() if isinstance(part, str) else [str(part)])]
        try:
            status = cli.execute(words)
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def small_study():
    return core.simulate_study(size=14, n_bands=160, compounds=["collagen", "elastin", "paraffin"])


@pytest.fixture
def maps(small_study, tmp_path):
    """Two maps as a.ome.tif and b.ome.tif, and wax.txt, in the folder where commands run."""
    paraffin = small_study.paraffin
    np.savetxt(tmp_path / "wax.txt", np.column_stack([paraffin.wavenumbers, paraffin.intensity]))
    pairs = zip("ab", small_study.cubes[::3], strict=True)
    return [io.read(io.write_cube(cube, tmp_path / f"{name}.ome.tif"))[0] for name, cube in pairs]
