"""The map of `writers` in the makers' own binary formats, and in HyperSpy's layout."""

import itertools
import struct

import h5py
import numpy as np
import zarr

from tests.io.formats.writers import AXIS, BANDS, LASER, MAP, SPECTRA, WAVELENGTHS, X, Y, save

# Some formats can only hold an evenly spaced axis.
EVEN = np.linspace(600, 1800, BANDS)
PLACES = np.column_stack([np.tile(X, len(Y)), np.repeat(Y, len(X))])
SCAN = (("X", "µm", X), ("Y", "µm", Y))


def floats(values):
    return np.asarray(values, "<f4").tobytes()


def labspec6_object(data=MAP, scan=SCAN, bands=("Spectr", "nm", WAVELENGTHS), title="scan", extra=()):
    """Values are text, arrays, lists of (key, value), or (type, content) for a record as it is."""
    addresses = itertools.count(1)

    def branch(entries):
        records = following = b""
        for key, value in entries:
            if isinstance(value, list):
                kind, count, rest = 9, len(value), branch(value)
            elif isinstance(value, np.ndarray):
                kind, count, rest = 6, value.size, floats(value)
            elif isinstance(value, str) and len(value) > 7:
                kind, count, rest = 7, len(value) + 1, value.encode("cp1252") + b"\0"
            else:
                kind, content = value if isinstance(value, tuple) else (7, value.encode("cp1252"))
                records += struct.pack("<I4xI4x8s", kind, key, content)
                continue
            records += struct.pack("<I4xI4xII", kind | 0x1000, key, next(addresses), count)
            following += rest
        return records + following

    def setting(name, value):
        return 1, [(0x7D6C61DB, value), (0x6D6D616E, name)]

    axes = [
        (0, [(0x6D707974, kind), (0x7C696E75, unit), (0x7D6CD4DB, np.asarray(values))])
        for kind, unit, values in (("Intens", "Cnt", data), bands, *scan)
    ]
    scratch = 0x786D6574, (0x1009, struct.pack("<II", 900, 2))
    settings = [*extra, setting("Laser (nm)", f"{LASER:g} "), setting("Title", title)]
    return b"\xd7ati".ljust(56, b"\0") + branch([(0, [(1, [(0x7B697861, axes)]), scratch, (2, settings)])])


def labspec6(path, *objects):
    return save(path, b"LabSpec6".ljust(20, b"\0") + b"".join(objects or [labspec6_object()]) + bytes(56))


def labspec5(path, data=MAP, scan=((1, "X", X), (0, "Y", Y)), number_type=8, spare=0):
    """`scan` gives each axis with its dimension. An axis of two values on a longer dimension is its ends."""

    def text(value):
        return bytes([len(value)]) + value.encode("cp1252")

    def counted(count, content):
        return (struct.pack("<H", count) if count < 0xFFFF else struct.pack("<HI", 0xFFFF, count)) + content

    def texts(values):
        return counted(len(values), b"".join(map(text, values)))

    def whole(made_as, kind, content):
        return text(made_as) + text(kind) + text("scan") + struct.pack("<I", len(content)) + content

    axes = [(data.ndim - 1, "Spectr", AXIS), (data.ndim, "Intens", [0, 0]), *scan]
    are_listed = [at < data.ndim and len(values) == data.shape[at] for at, _, values in axes]
    content = struct.pack("<IIiI", 0, number_type, -1, data.size)
    content += counted(data.ndim, np.array(data.shape, "<u4").tobytes())
    content += counted(4 * data.size + spare, floats(data) + bytes(spare))
    content += texts([kind for _, kind, _ in axes]) + texts(["1/cm", "Cnt", *["µm"] * len(scan)])
    content += counted(len(axes), bytes(len(axes)))
    content += counted(len(axes), b"".join(struct.pack("<HH", at, 0) for at, _, _ in axes))
    content += counted(2 * len(axes), floats([(values[0], values[-1]) for _, _, values in axes]))
    content += counted(len(axes), np.array(are_listed, "<u4").tobytes())
    content += b"".join(counted(4 * len(v), floats(v)) for _, _, v in itertools.compress(axes, are_listed))
    table = texts(["Laser"]) + texts(["Value"]) + counted(1, bytes(4)) + texts([str(LASER)]) + bytes(4)
    return save(
        path,
        b"NGSNextGen\1\0\0\0\1\0\0\0"
        + whole("DataMatrix", "SpIm", content + struct.pack("<I", 2))
        + whole("Table", "Param", bytes(10))
        + whole("Table", "Acq", table),
    )


def omnic(path, extended=True, unit=32, quantity=31, places=True):
    header = struct.pack("<4xIIIff", BANDS, unit, quantity, EVEN[-1], EVEN[0]).ljust(140, b"\0")
    blocks = [(2, 1, header), *[(6, 1, struct.pack("<3H", len(PLACES), 2, 0) + floats(PLACES))] * places]
    if extended:
        blocks.append((301, 1, header + bytes(56) + b"".join(b"\1" * 100 + floats(row) for row in SPECTRA)))
    else:
        blocks += [(3, i, floats(row)) for i, row in reversed(list(enumerate([AXIS, *SPECTRA])))]
    magic, layout = (b"Spectral Exte File", "<HQII4x") if extended else (b"Spectral Data File", "<HIII2x")
    start = magic.ljust(294, b"\0") + struct.pack("<H8x", len(blocks))
    offset = len(start) + len(blocks) * struct.calcsize(layout)
    for key, number, content in blocks:
        start += struct.pack(layout, key, offset, len(content), number)
        offset += len(content)
    return save(path, start + b"".join(content for _, _, content in blocks))


def opus_parameters(**entries):
    content = b""
    for key, value in entries.items():
        kind = {int: 0, float: 1, str: 2}[type(value)]
        packed = struct.pack(("<i", "<d", "4s")[kind], value.encode() if kind == 2 else value)
        content += struct.pack("<4sHH", key.encode(), kind, len(packed) // 2) + packed
    return content + b"END".ljust(8, b"\0")


def opus_blocks(quantity=10, values=SPECTRA[5], side=3, factor=1.0, first=1800.0):
    """Data and their parameters. Several rows are a series."""
    kind, content = 3 | side << 2 | quantity << 10, floats(values[..., ::-1] / factor)
    if values.ndim == 2:
        kind |= 2 << 19
        content = struct.pack("<6I", 1, len(values), 24, 4 * BANDS, 152, 0)
        content += b"".join(floats(row[::-1]) + bytes(152) for row in values)
    extremes = {"MNY": float(values.min()), "MXY": float(values.max())}
    own = opus_parameters(DPF=1, NPT=BANDS, FXV=first, LXV=600.0, CSF=factor, DXU="WN", **extremes)
    return [(kind, content), (kind | 1 << 4, own)]


def opus(path, blocks=None):
    blocks = [(2 << 4, opus_parameters(RLW=1e7 / LASER)), *(blocks or opus_blocks(values=SPECTRA))]
    start = b"\n\n\xfe\xfe" + struct.pack("<dIII", 920622, 24, len(blocks), len(blocks))
    offset = 24 + 12 * len(blocks)
    for kind, content in blocks:
        start += struct.pack("<III", kind, len(content) // 4, offset)
        offset += len(content)
    return save(path, start + b"".join(content for _, content in blocks))


def _spe_header(version):
    header = bytearray(4100)
    struct.pack_into("<f", header, 1992, version)
    struct.pack_into("<I", header, 2996, 0x01234567)
    return header


def win_spec(path, area=(1, BANDS, 1), shown=4):
    """Pixel p lies at 550 + 2 p nm."""
    header = _spe_header(2.5)
    fields = [("H", 42, BANDS), ("H", 656, 1), ("I", 1446, len(SPECTRA)), ("3H", 1512, *area)]
    fields += [("B", 3016, shown), ("4B", 3098, 1, 0, 4, 1), ("3d", 3263, 550, 2, 99), ("d", 3311, LASER)]
    for layout, *field in fields:
        struct.pack_into(f"<{layout}", header, *field)
    return save(path, bytes(header) + floats(SPECTRA))


def light_field(path, regions=1, orientation="Normal"):
    """Each region is binned by two from pixel 3 on, and each frame ends with a time stamp."""
    frames = b"".join(b"".join(floats(row + i) for i in range(regions)) + b"\1" * 8 for row in SPECTRA)
    sensor = [500, 501, 502, *np.add.outer(WAVELENGTHS, [-0.25, 0.25]).ravel(), 700]
    region = f'<DataBlock type="Region" calibrations="2,3" width="{BANDS}" height="1" stride="{4 * BANDS}"/>'
    footer = (
        '<SpeFormat xmlns="spe"><DataFormat><DataBlock type="Frame" pixelFormat="MonochromeFloating32" '
        f'count="{len(SPECTRA)}" stride="{len(frames) // len(SPECTRA)}" calibrations="1">{region * regions}'
        f'</DataBlock></DataFormat><Calibrations><WavelengthMapping id="1" laserLine="{LASER}" '
        f'orientation="Normal"><Wavelength>{",".join(map(str, sensor))}</Wavelength></WavelengthMapping>'
        f'<SensorInformation id="2" orientation="{orientation}"/><SensorMapping id="3" x="3" xBinning="2"/>'
        "</Calibrations></SpeFormat>"
    )
    header = _spe_header(3)
    struct.pack_into("<Q", header, 678, 4100 + len(frames))
    return save(path, bytes(header) + frames + footer.encode())


def sif(path, frames=SPECTRA[:, None], label="Wavelength", polynomial="550 2", detector=BANDS, notes=""):
    count, rows, bands = frames.shape
    header = (
        "Andor Technology Multi-Channel File\n65538 1\n"
        f"65558 0 0 1 1 -50 {' ' * 10}0 1 1 1 1 \0 {'1 ' * 25}1\nCCD\n{detector} {rows} 4\nscan \n"
        f"65538 {len(notes)}\n{notes}\n65538 {' ' * 8}0 0\n" + "0\n" * 5 + f"65540 0\n{polynomial} 0 0\n"
        f"0 1 0 0\n0 1 0 0\n{LASER}\n13\n13\n1\n{len(label)}\n{label}6\nCounts12\nPixel number"
        f"65541 1 {rows} {bands} 1 {count} 1 {frames.size} {rows * bands}\n65538 1 {rows} {bands} 1 1 1 0\n"
    )
    return save(path, (header + "0\n" * (count + 1)).encode() + floats(frames))


def ptir4(path, raman=True, table=EVEN):
    with h5py.File(path, "w") as file:
        file.attrs["SoftwareVersion"] = np.bytes_("PTIR Studio 4.3")
        group = file.create_group("Measurement_000")
        group.attrs.update(RangeWavenumberStart=EVEN[:1], RangeWavenumberEnd=EVEN[-1:], IsRaman=[int(raman)])
        group.attrs.update(RangeWavenumberPoints=[BANDS])
        group["Spectroscopic_Values"], group["Position_Values"] = [table], PLACES[::-1]
        group["Channel_000/Raw_Data"] = SPECTRA[::-1].astype("f4")
    return path


def ptir5(path, kinds=("RamanHyperspectra",)):
    with h5py.File(path, "w") as file:
        file.create_group("BACKGROUNDS")
        for number, kind in enumerate(kinds):
            group = file.create_group(f"MEASUREMENTS/{number}")
            group.attrs.update(
                TYPE=np.bytes_(kind), Label=np.bytes_(kind), XStart=[600.0], XIncrement=[200.0]
            )
            group.attrs.update({"ImageWidth": [2.0], "ImageHeight": [7.5]} if "Hyper" in kind else {})
            group["DATA"] = SPECTRA[0] if kind.endswith("Spectrum") else np.moveaxis(MAP, 2, 0)
    return path


def hyperspy_axis(name, units, values, navigate=True):
    uniform = {"offset": float(values[0]), "scale": float(values[1] - values[0])}
    is_uniform = np.ptp(np.diff(values)) < 1e-9
    return {
        "name": name,
        "units": units,
        "navigate": navigate,
        **(uniform if is_uniform else {"axis": values}),
    }


SPACE = (hyperspy_axis("Y", "nm", Y * 1000), hyperspy_axis("X", "µm", X))
SHIFT = hyperspy_axis("Raman Shift", "1/cm", AXIS, False)


def _signal(root, put, data, axes, laser):
    signal = root.create_group("Experiments").create_group("map")
    put(signal, "data", data)
    for i, axis in enumerate(axes):
        group = signal.create_group(f"axis-{i}")
        group.attrs.update({key: value for key, value in axis.items() if key != "axis"})
        if "axis" in axis:
            put(group, "axis", axis["axis"])
    if laser:
        signal.create_group("metadata/Acquisition_instrument/Laser").attrs["wavelength"] = laser


def hspy(path, data=MAP, axes=(*SPACE, SHIFT), laser=None):
    with h5py.File(path, "w") as file:
        _signal(file, lambda group, key, values: group.create_dataset(key, data=values), data, axes, laser)
    return path


def zspy(path, data=MAP, axes=(*SPACE, SHIFT), laser=None):
    root = zarr.open_group(path, mode="w", zarr_format=2)
    _signal(root, lambda group, key, values: group.create_array(key, data=values), data, axes, laser)
    return path


NM = 550.0 + 2 * np.arange(1, BANDS + 1)
# The writer, what the format carries, and the axis: in nm where it carries no laser line.
VENDORS = {
    "labspec 6": (labspec6, "shape step origin laser lazy", AXIS),
    "labspec 5": (labspec5, "shape step origin laser lazy", AXIS),
    "omnic": (omnic, "shape step origin lazy", EVEN),
    "omnic classic": (lambda path: omnic(path, extended=False), "shape step origin", EVEN),
    "opus": (opus, "laser lazy", EVEN),
    "light field": (light_field, "laser lazy", AXIS),
    "win spec": (win_spec, "nm lazy", NM),
    "sif": (sif, "nm lazy", NM),
    "ptir 4": (ptir4, "shape step origin lazy", EVEN),
    "ptir 5": (ptir5, "shape step lazy", EVEN),
    "hspy": (hspy, "shape step origin lazy", AXIS),
    "zspy": (zspy, "shape step origin lazy", AXIS),
}
