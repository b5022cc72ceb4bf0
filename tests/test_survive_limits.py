"""Input past the stated limits is refused before memory is taken: tried under a cap on memory."""

import gzip
import json
import os
import subprocess
import sys

import h5py
import numpy as np
import pytest

# Past the cap, an attempt to take the memory would give another message than the one about the limit.
CAPPED = """
import json, resource, sys
import numpy as np
from napari_qhiu import cli, core, io

core.qhiu, io.read  # their libraries load before the cap is set
with open("/proc/self/statm") as status:
    cap = int(status.read().split()[0]) * resource.getpagesize() + 2**30
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))

def refusal(work):
    try:
        work()
    except core.QhiuError as error:
        return str(error)

def unmix(*shape, n=3):
    cube = core.Cube(np.broadcast_to(np.float32(1), shape), np.linspace(600, 1800, shape[2]))
    core.qhiu([cube], core.Settings(n))

messages = {
    "pixels": refusal(lambda: unmix(100_000, 100_000, 1000)),
    "bands": refusal(lambda: unmix(10, 10, 200_000)),
    "components": refusal(lambda: unmix(1000, 1000, 1000, n=10_000)),
}
for name in sys.argv[1:]:
    messages[name] = refusal(lambda: io.read(name))
    assert cli.execute(["run", name, "-n", "3", "-o", "result", "--wavenumbers", "600:1800"]) == 1
print(json.dumps(messages))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_input_past_the_limits_is_refused_under_a_cap_on_memory(tmp_path):
    with h5py.File(tmp_path / "declared.h5", "w") as file:
        file.create_dataset("data", (10**6, 10**6, 1000), "f4", chunks=(10, 10, 1000))
    with (tmp_path / "declared.npy").open("wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (10**6, 10**6, 1000)}
        np.lib.format.write_array_header_1_0(file, header)
    (tmp_path / "swollen.txt.gz").write_bytes(gzip.compress(b"1 2 3 4\n" * 2**21) * 200)
    names = sorted(path.name for path in tmp_path.iterdir())

    process = subprocess.run(
        [sys.executable, "-c", CAPPED, *names],
        cwd=tmp_path,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stderr
    messages = json.loads(process.stdout)
    assert "from 1 to 40" in messages.pop("components")
    for case, message in messages.items():
        assert "limit" in message or "cut short" in message, (case, message)
    assert process.stderr.splitlines() == [f"Error: {messages[name]}" for name in names]
    assert not (tmp_path / "result").exists()
