"""Damaged and oversized files give a cube or our error: never another exception, a hang or a full memory."""

import gzip
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import zarr

from napari_qhiu import io
from napari_qhiu.core import QhiuError
from tests.io.formats import vendor_writers, writers
from tests.io.formats.test_jcamp import PACKED, jcamp
from tests.io.formats.writers import FORMATS, MAP, TEXTS, save

OURS = {
    **{
        name: FORMATS[name][0]
        for name in (*TEXTS, "gzip", "zip", "witec triple", "labspec xml", "wdf", "wip")
    },
    **{name: FORMATS[name][0] for name in ("witec mat", "mat", "spc", "spc short integers", "envi bil")},
    **{name: FORMATS[name][0] for name in ("npy", "npz", "tiff", "ome-tiff", "imagej")},
    **{
        name: vendor_writers.VENDORS[name][0]
        for name in (
            "labspec 6",
            "labspec 5",
            "omnic",
            "omnic classic",
            "opus",
            "light field",
            "win spec",
            "sif",
        )
    },
    "spc with an axis each": lambda path: writers.spc(path, flags=0xC4),
    "mat 4": lambda path: scipy.io.savemat(path, {"spectra": MAP[0]}, False, "4") or path,
    "jcamp": lambda path: save(path, jcamp(PACKED["difdup"])),
    "lists": lambda path: save(path, 'name,wavenumbers,intensity\na,"[1, 2, 4]","[3, 4, 5]"\n'),
    "truematch": lambda path: save(
        path, "[WITEC_TRUEMATCH]\n[SpectrumHeader]\n[SpectrumData]\n600 5\n610 7\n"
    ),
}
PIECES = [
    b"",
    b"\n",
    b"\t",
    b",",
    b'"',
    b"-",
    b"nan",
    b"1e308",
    b"9" * 12,
    b"\xff\xff\xff\x7f",
    bytes(4),
    b"\xff" * 8,
]


def mutated(content, random):
    """Cut short, or with up to three places overwritten or replaced. Headers are hit most."""
    if random.random() < 0.2:
        return content[: random.integers(len(content))]
    content = bytearray(content)
    for _ in range(random.integers(1, 4)):
        at = int(len(content) * random.random() ** 2)
        piece = PIECES[random.integers(len(PIECES))] if random.random() < 0.6 else random.bytes(1)
        content[at : at + (len(piece) if random.random() < 0.7 else random.integers(9))] = piece
    return bytes(content)


@pytest.mark.timeout(60)
@pytest.mark.parametrize("name", OURS)
def test_a_mutated_file_gives_cubes_or_our_error(name, tmp_path, rounds=40):
    original = OURS[name](tmp_path / "scan")
    content, random, refused = original.read_bytes(), np.random.default_rng(zlib.crc32(name.encode())), 0
    for _ in range(rounds):
        save(original, mutated(content, random))
        io.can_read(original)
        try:
            assert all(cube.data[-1, -1].shape == cube.shape[2:] for cube in io.read(original))
        except QhiuError as error:
            assert "scan" in str(error)
            refused += 1
    assert refused


@pytest.mark.parametrize(
    "name", [n for n in FORMATS if n not in TEXTS and "zarr" not in n and "folder" not in n]
)
def test_a_file_cut_short_is_refused(name, tmp_path):
    path = FORMATS[name][0](tmp_path / "scan")
    damaged = path.with_suffix(".img") if "envi" in name else path
    save(damaged, damaged.read_bytes()[: int(damaged.stat().st_size * 0.55)])
    with pytest.raises(QhiuError, match=r"scan.*(cut short|missing)"):
        io.read(path)


@pytest.mark.parametrize("name", TEXTS)
def test_text_cut_short_within_a_spectrum_is_refused(name, tmp_path):
    with pytest.raises(QhiuError, match="cut short"):
        io.read(save(tmp_path / "scan.txt", TEXTS[name].rsplit("\t", 3)[0]))


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a file was unpickled",)


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Trap()], object)
    for path in (writers.npy(tmp_path / "a.npy", trap), writers.npz(tmp_path / "a.npz", cube=trap)):
        with pytest.raises(QhiuError, match="pickled"):
            io.read(path)
    (cube,) = io.read(writers.npz(tmp_path / "b.npz", cube=MAP, notes=trap))
    assert "never loaded: notes" in cube.warnings[-1]
    store = writers.zarr_group(tmp_path / "a.zarr", 2)
    description = store / "cube" / ".zarray"
    save(description, description.read_text().replace('"filters": null', '"filters": [{"id": "pickle"}]'))
    with pytest.raises(QhiuError, match="pickle"):
        io.read(store)


def oversized(folder):
    """Small files that declare or unpack to far more than memory holds."""
    yield save(folder / "bomb.txt.gz", gzip.compress(b"0," * 2**19) * 4000)
    yield save(folder / "rows.txt.gz", gzip.compress((b"1" + b" " * 1000 + b"2\n") * 1000) * 8000)
    header = writers.envi(folder / "envi")
    yield save(header, header.read_text().replace("lines = 3", "lines = 3000000000"))
    with (folder / "a.npy").open("wb") as file:
        shape = {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5, 1000)}
        np.lib.format.write_array_header_1_0(file, shape)
    yield folder / "a.npy"
    with zipfile.ZipFile(folder / "a.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(folder / "a.npy", "a.npy")
        archive.infolist()[0].file_size = 10**13
    yield folder / "a.npz"
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 16) + bytes(1000))
    yield save(
        folder / "a.mat", b"MATLAB 5".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed
    )
    with h5py.File(folder / "a.h5", "w") as file:
        file.create_dataset("cube", (10**6, 10**6, 1000), "f4", chunks=(8, 8, 8))
    yield folder / "a.h5"
    zarr.create_array(folder / "a.zarr", shape=(2000, 2000, 1000), chunks=(2000, 2000, 1000), dtype="f4")
    yield folder / "a.zarr"
    with h5py.File(vendor_writers.hspy(folder / "a.hspy"), "a") as file:
        del file["Experiments/map/data"]
        file.create_dataset("Experiments/map/data", (10**8, 10**8, 7), "f4", chunks=(8, 8, 7))
    yield folder / "a.hspy"
    for write, place in (
        (writers.spc, 24),
        (writers.wdf, 64),
        (vendor_writers.labspec6, 96),
        (vendor_writers.labspec5, 61),
        (vendor_writers.omnic, 374),
        (vendor_writers.opus, 20),
        (vendor_writers.win_spec, 1446),
    ):
        content = bytearray(write(folder / write.__name__).read_bytes())
        content[place : place + 4] = b"\xff\xff\xff\x7f"
        yield save(folder / write.__name__, bytes(content))
    yield save(folder / "a.jdx", jcamp("600AJs99999999999"))


UNDER_A_CAP = """
import re, resource, sys, h5py, scipy.io, wdf, zarr
from napari_qhiu import core, io
used = int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30,) * 2)
for path in sys.argv[1:]:
    try:
        io.read(path)
    except core.QhiuError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_input_past_the_limits_is_refused_before_memory_is_taken(tmp_path):
    paths = list(oversized(tmp_path))
    run = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *paths], capture_output=True, text=True, check=True
    )
    for path, message in zip(paths, run.stdout.splitlines(), strict=True):
        assert message.startswith(path.name)
        assert "limit" in message or "header needs" in message
