import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real instrument files."""
    folder = os.environ.get("QHIU_TEST_DATA")
    if not folder:
        pytest.skip("QHIU_TEST_DATA does not name a folder of real instrument files")
    return Path(folder)
