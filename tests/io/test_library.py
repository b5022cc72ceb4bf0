import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

from napari_qhiu import io
from napari_qhiu.core import QhiuError
from napari_qhiu.io import library as library_module

AXIS = np.arange(600.0, 700)
TABLE = (
    f'id,component,wavenumbers,intensity\n1,β-carotene,"{AXIS.tolist()}","{np.sin(AXIS).tolist()}"\n'.encode()
)


def test_a_folder_is_read_with_its_subfolders_and_strays_are_named(tmp_path):
    (tmp_path / "lipids").mkdir()
    for name in ("collagen.txt", "lipids/triolein.txt"):
        np.savetxt(tmp_path / name, np.column_stack([AXIS, np.cos(AXIS)]))
    (tmp_path / "notes.txt").write_text("Measured on Monday.")
    library = io.read_library(tmp_path)
    assert [spectrum.name for spectrum in library.spectra] == ["collagen", "triolein"]
    assert "notes.txt" in library.warnings[0]
    assert library.credits == []
    with pytest.raises(QhiuError, match=r"notes\.txt"):
        io.read_library([tmp_path / "collagen.txt", tmp_path / "notes.txt"])


def test_an_empty_missing_or_cut_library_is_refused(tmp_path):
    with pytest.raises(QhiuError, match="holds no spectra"):
        io.read_library(tmp_path)
    with pytest.raises(QhiuError, match="no such file"):
        io.read_library(tmp_path / "absent")
    (tmp_path / "cut.csv").write_bytes(TABLE[:-100])
    with pytest.raises(QhiuError, match=r"cut\.csv.*cut short"):
        io.read_library(tmp_path / "cut.csv")


def test_ramanbiolib_is_downloaded_once_and_credited(tmp_path, monkeypatch):
    (tmp_path / "db.csv").write_bytes(TABLE)
    monkeypatch.setenv("QHIU_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(library_module, "RAMANBIOLIB_SHA256", hashlib.sha256(TABLE).hexdigest())
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        monkeypatch.setattr(
            library_module, "RAMANBIOLIB_URL", f"http://127.0.0.1:{server.server_port}/db.csv"
        )
        threading.Thread(target=server.handle_request, daemon=True).start()
        path = io.download_ramanbiolib()
    assert io.download_ramanbiolib() == path
    library = io.read_library(path)
    assert library.spectra[0].name == "β-carotene"
    np.testing.assert_array_equal(library.spectra[0].intensity, np.sin(AXIS))
    assert "ODbL" in library.credits[0]


def test_the_real_ramanbiolib(real_data):
    path = real_data / "ramanbiolib" / "raman_spectra_db.csv"
    assert hashlib.sha256(path.read_bytes()).hexdigest() == library_module.RAMANBIOLIB_SHA256
    spectra = io.read_library(path).spectra
    assert (len(spectra), len({spectrum.name for spectrum in spectra})) == (202, 141)
