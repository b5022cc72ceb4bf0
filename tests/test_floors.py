"""Every dependency names its oldest version, which `scripts/check --floors` then tries."""

import re
import tomllib
from pathlib import Path


def test_every_dependency_has_a_floor():
    file = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    project = file["project"]
    lists = [
        file["build-system"]["requires"],
        project["dependencies"],
        *project["optional-dependencies"].values(),
    ]
    assert not [one for some in lists for one in some if not re.search(r"[>~=]=\d", one.partition(";")[0])]
