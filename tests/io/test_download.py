import hashlib

import pytest

from napari_qhiu.core import Cancelled, QhiuError
from napari_qhiu.io.download import fetch
from tests.loopback import serving

CONTENT = bytes(range(256)) * 1000
SHA256 = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def served(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as server:
        yield server


@pytest.fixture
def url(served):
    (served.folder / "map.bin").write_bytes(CONTENT)
    return f"{served.url}/map.bin"


def test_a_download_reports_progress_and_then_works_offline(url, served):
    steps = []
    assert fetch(url, SHA256, "map.bin", progress=steps.append).read_bytes() == CONTENT
    assert 0 < steps[0].fraction < steps[-1].fraction == 1
    served.stop()
    assert fetch(url, SHA256, "map.bin").read_bytes() == CONTENT
    with pytest.raises(QhiuError, match=r"other\.bin.*internet connection"):
        fetch(url, SHA256, "other.bin")


def test_a_failed_or_cancelled_download_leaves_nothing(url, served):
    def cancel(step):
        raise Cancelled

    with pytest.raises(QhiuError, match="checksum"):
        fetch(url, "0" * 64, "map.bin")
    with pytest.raises(QhiuError, match="404"):
        fetch(f"{url}.gone", SHA256, "map.bin")
    with pytest.raises(Cancelled):
        fetch(url, SHA256, "map.bin", progress=cancel)
    assert list(served.cache.iterdir()) == []


def test_a_damaged_copy_is_fetched_again(url):
    fetch(url, SHA256, "map.bin").write_bytes(b"half")
    assert fetch(url, SHA256, "map.bin").read_bytes() == CONTENT
