"""One small map, not square and with a known value in each pixel, written in every format."""

import bz2
import gzip
import lzma
import struct
import zipfile

import h5py
import numpy as np
import scipy.io
import tifffile
import zarr

AXIS = np.array([600.5, 801.25, 1002.0, 1203.75, 1404.5, 1605.25, 1700.0])
Y, X = np.array([-1.5, 1.0, 3.5]), np.array([10.0, 10.5, 11.0, 11.5])
STEP, ORIGIN = (2.5, 0.5), (-1.5, 10.0)
MAP = np.add.outer(np.add.outer([0, 1000, 2000], [0, 100, 200, 300]), [5, 1, 60, 2, 9, 3, 4]) + 0.25
ROWS, COLUMNS, BANDS = MAP.shape
SPECTRA = MAP.reshape(-1, BANDS)
RASTER = [(y, x) for y in range(ROWS) for x in range(COLUMNS)]
LASER = 532.0
WAVELENGTHS = 1e7 / (1e7 / LASER - AXIS)


def text(rows, delimiter="\t"):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def save(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def long_rows(order=RASTER):
    return [(Y[y], X[x], AXIS[b], MAP[y, x, b]) for y, x in order for b in reversed(range(BANDS))]


def wide_rows(order=RASTER):
    return [("y", "x", *AXIS), *((Y[y], X[x], *MAP[y, x]) for y, x in order)]


def witec_table_rows():
    return [
        ("X-Axis", *(f"Map_000_Spec.Data 1_F({x}/{y})" for y, x in RASTER)),
        ("rel. 1/cm", *["CCD cts"] * len(RASTER)),
        *zip(AXIS, *SPECTRA, strict=True),
    ]


WITEC_HEADER = (
    "//Exported ASCII-File\n[Header]\nSizeX = 4\nSizeY = 3\nSizeGraph = 7\nScanUnit = µm\nScanWidth = 2\n"
    "ScanHeight = 7.5\nScanOriginX = 10\nScanOriginY = -1.5\nXAxisUnit = rel. 1/cm\n"
)
TEXTS = {
    "renishaw": "#X\t\t#Y\t\t#Wave\t\t#Intensity\n" + text((x, y, w, i) for y, x, w, i in long_rows()),
    "renishaw without header": text(long_rows()),
    "long": text(
        [("Intensity", "Y (µm)", "note", "Raman shift", "X (µm)")]
        + [(i, y, "Gefäß", w, x) for y, x, w, i in long_rows()]
    ),
    "wide": text(wide_rows()),
    "wide with coordinates last": text(
        [("label", *(f"{w} cm-1" for w in AXIS), "x_mm", "tissue", "y_mm")]
        + [(f"cell {x}", *MAP[y, x], X[x] / 1000, "wall", Y[y] / 1000) for y, x in RASTER]
    ),
    "labspec": "#Laser (nm)=\t532\n#AxisUnit[1]=1/cm\n" + text([("", "", *AXIS), *wide_rows()[1:]]),
    "columns under coordinates": text(
        [("x", *(X[x] for _, x in RASTER)), ("y", *(Y[y] for y, _ in RASTER)), *witec_table_rows()[2:]]
    ),
    "witec table": text(witec_table_rows()),
    "witec one file": WITEC_HEADER + "\n[Data]\n" + text(witec_table_rows()),
}


def witec_triple(path):
    save(path.with_name("scan (Header).txt"), WITEC_HEADER.encode("latin-1"))
    save(path.with_name("scan (X-Axis).txt"), text(AXIS[:, None]))
    return save(path.with_name("scan (Y-Axis).txt"), text(MAP.reshape(-1, 1)))


def zipped(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("map.txt", TEXTS["renishaw"])
    return path


def labspec_xml(path):
    def axis(kind, unit, values):
        parts = {"7D6CD4DB": " ".join(map(str, values)), "6D707974": kind, "7C696E75": unit}
        return (
            "<LSX>" + "".join(f'<LSX ID="0x{key}">{value}</LSX>' for key, value in parts.items()) + "</LSX>"
        )

    axes = axis("Spectr", "nm", WAVELENGTHS) + axis("X", "µm", X) + axis("Y", "µm", Y)
    laser = '<LSX><LSX ID="0x6D6D616E">Laser (nm)</LSX><LSX ID="0x7D6C61DB">532</LSX></LSX>'
    rows = "".join(f"<LSX_Row>{' '.join(map(str, row))}</LSX_Row>" for row in SPECTRA)
    return save(
        path,
        f'<?xml version="1.0"?><LSX_Data><LSX_Tree><LSX ID="0x7B697861">{axes}</LSX>{laser}</LSX_Tree>'
        f"<LSX_Matrix>{rows}</LSX_Matrix></LSX_Data>",
    )


def wdf(path, order=RASTER, planned=12, flags=0, positions=True):
    def block(kind, content):
        return struct.pack("<4sIQ", kind, 0, 16 + len(content)) + content

    def padded(values, dtype):
        values = np.asarray(values, dtype)
        return values.tobytes().ljust(values.nbytes // len(values) * planned, b"\0")

    header = bytearray(block(b"WDF1", bytes(496)))
    struct.pack_into("<IQQIIII", header, 60, BANDS, planned, len(order), 1, 1, BANDS, 2)
    struct.pack_into("<f", header, 156, 1e7 / LASER)
    origins = struct.pack("<I", 2)
    for kind, values in ((3, [X[x] for _, x in order]), (4, [Y[y] for y, _ in order])):
        origins += struct.pack("<II16s", kind, 5, b"") + padded(values, "<f8")
    area = struct.pack("<II6f4I", flags, 0, X[0], Y[0], 0, STEP[1], STEP[0], 1, COLUMNS, ROWS, 1, 0)
    return save(
        path,
        bytes(header)
        + block(b"DATA", padded([MAP[y, x, ::-1] for y, x in order], "<f4"))
        + block(b"XLST", struct.pack("<II", 19, 1) + AXIS[::-1].astype("<f4").tobytes())
        + block(b"ORGN", origins) * positions
        + block(b"WMAP", area),
    )


def wip(path, by_row=False, valid=(1, 1, 1)):
    from witio.tag import WitTag, write_bytes

    def tag(name, value):
        if isinstance(value, dict):
            return WitTag(name, 0, children=[tag(*item) for item in value.items()])
        kind = 9 if isinstance(value, str) else {"f": 2, "i": 5, "u": 7, "b": 8}[np.asarray(value).dtype.kind]
        return WitTag(name, kind, value if kind == 9 else np.ravel(value))

    stored = (MAP if by_row else MAP.swapaxes(0, 1)).astype("<f4").tobytes()
    graph = {"SizeX": COLUMNS, "SizeY": ROWS, "SizeGraph": BANDS, "DataFieldInverted": by_row}
    graph |= {"LineValid": np.array(valid, bool), "SpaceTransformationID": 4}
    graph["GraphData"] = {"DataType": 9, "Data": np.frombuffer(stored, "u1")}
    view = {"ModelOrigin": np.zeros(3), "WorldOrigin": [X[0], Y[0], 0], "Rotation": np.eye(3)}
    polynomial = np.polynomial.polynomial.polyfit(range(BANDS), WAVELENGTHS, BANDS - 1)
    spectral = {"SpectralTransformationType": 2, "FreePolynom": polynomial, "FreePolynomOrder": BANDS - 1}
    entries = [
        ("TDGraph", graph | {"XTransformationID": 2, "XInterpretationID": 3}),
        ("TDSpectralTransformation", spectral | {"FreePolynomStartBin": 0.0, "FreePolynomStopBin": 6.0}),
        ("TDSpectralInterpretation", {"ExcitationWaveLength": LASER}),
        ("TDSpaceTransformation", {"ViewPort3D": view | {"Scale": np.diag([STEP[1], STEP[0], 1])}}),
        ("TDGraph", graph),  # with no spectral axis, as a histogram has
    ]
    data = {"NumberOfData": len(entries)}
    for i, (kind, payload) in enumerate(entries):
        data[f"DataClassName {i}"] = kind
        data[f"Data {i}"] = {"TData": {"ID": i + 1, "Caption": f"Scan {i}"}, kind: payload}
    return save(path, write_bytes(b"WIT_PRCT", tag("WITec Project", {"Version": 5, "Data": data})))


def witec_export():
    def scales(*rows):
        cells = np.empty((2, 2), object)
        for i, (values, unit) in enumerate(rows):
            cells[i, 0], cells[i, 1] = np.atleast_2d(values), unit
        return cells

    return {
        "type": "image",
        "imagesize": np.array([[ROWS, COLUMNS]]),
        "data": MAP.reshape(-1, BANDS, order="F"),
        "axisscale": scales((np.empty(0), "µm"), (AXIS, "rel. 1/cm")),
        "imageaxisscale": scales((Y - Y[0], "µm"), (X - X[0], "µm")),
    }


def mat(path, variables, compress=False):
    with path.open("wb") as file:
        scipy.io.savemat(file, variables, do_compression=compress)
    return path


def mat73(path, variables, **options):
    """As MATLAB lays it out: axes reversed, text as 16-bit codes, and cells as references."""

    def write(group, name, value):
        if isinstance(value, dict):
            node = group.create_group(name)
            for item in value.items():
                write(node, *item)
        elif isinstance(value, str):
            node = group.create_dataset(name, data=np.array([[ord(letter)] for letter in value], "u2"))
            node.attrs["MATLAB_class"] = np.bytes_("char")
        elif value.dtype == object:
            store = group.file.require_group("#refs#")
            references = [write(store, str(len(store)), cell).ref for cell in value.T.ravel()]
            node = group.create_dataset(
                name, data=np.array(references, h5py.ref_dtype).reshape(value.T.shape)
            )
        else:
            node = group.create_dataset(name, data=np.atleast_2d(value).T, **(options if value.size else {}))
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for item in variables.items():
            write(file, *item)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def spc(path, order="<", exponent=-128, planes=ROWS, flags=0x84):
    header = bytearray(512)
    version = 0x4B if order == "<" else 0x4C
    struct.pack_into(order + "BBBbIddIB", header, 0, flags, version, 11, exponent, BANDS, 600, 1800, 12, 13)
    struct.pack_into(order + "I", header, 316, planes)
    axis, size = AXIS.astype(order + "f4").tobytes(), 2 if flags & 1 else 4
    content = bytes(header) + axis * (flags & 0xC0 == 0x80)
    for number, row in enumerate(SPECTRA):
        content += struct.pack(order + "xbH12xI12x", exponent, number, BANDS) + axis * bool(flags & 0x40)
        values = row if exponent == -128 else row * 2.0 ** (8 * size - exponent)
        content += values.astype(order + ("f4" if exponent == -128 else f"i{size}")).tobytes()
    return save(path, content)


def envi(path, interleave="bil", byte_order=0, extra=""):
    stored = MAP.transpose({"bip": (0, 1, 2), "bil": (0, 2, 1), "bsq": (2, 0, 1)}[interleave])
    save(path.with_suffix(".img"), bytes(16) + stored.astype("<>"[byte_order] + "f4").tobytes())
    return save(
        path.with_suffix(".hdr"),
        f"ENVI\nsamples = 4\nlines = 3\nbands = 7\nheader offset = 16\ndata type = 4\n{extra}"
        f"interleave = {interleave}\nbyte order = {byte_order}\n"
        "pixel size = {0.5, 2.5, units=Micrometers}\n"
        f"wavelength units = Wavenumber\nwavelength = {{\n{', '.join(map(str, AXIS))}}}\n",
    )


LABELS = [f"{wavenumber} cm-1" for wavenumber in AXIS]
PLANES = MAP.transpose(2, 0, 1).astype("f4")


def tiff(path, planes=PLANES, **options):
    tifffile.imwrite(path, planes, **{"photometric": "minisblack", "metadata": None, **options})
    return path


def ome_tiff(path, **options):
    sizes = {"PhysicalSizeY": 2500, "PhysicalSizeYUnit": "nm", "PhysicalSizeX": 0.5}
    return tiff(path, ome=True, metadata={"axes": "CYX", "Channel": {"Name": LABELS}, **sizes}, **options)


def imagej_tiff(path):
    return tiff(
        path, imagej=True, resolution=(2, 0.4), metadata={"axes": "ZYX", "unit": "um", "Labels": LABELS}
    )


def tiff_folder(path, names=tuple(f"band {n}.tif" for n in range(7, 14))):
    path.mkdir()
    for name, plane in zip(names, PLANES, strict=True):
        tiff(path / name, plane)
    return path


def npy(path, array=MAP):
    with path.open("wb") as file:
        np.save(file, array)
    return path


def npz(path, saver=np.savez, **arrays):
    with path.open("wb") as file:
        saver(file, **(arrays or {"cube": MAP, "wavenumbers": AXIS, "x": X, "y": Y}))
    return path


def hdf5(path, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("scan/counts", data=PLANES[::-1], **options).attrs["pixel_size"] = STEP
        file["scan/raman_shift"] = AXIS[::-1]
        file["scan/photo"] = np.zeros((5, 6), "u1")
    return path


def zarr_group(path, version=3):
    group = zarr.open_group(path, mode="w", zarr_format=version)
    cube = group.create_array("cube", data=MAP.transpose(1, 2, 0), chunks=(2, 7, 2))
    cube.attrs.update({"_ARRAY_DIMENSIONS": ["x", "wavenumber", "y"], "wavenumber": AXIS.tolist()})
    return path


def ome_zarr(path, version=3):
    group = zarr.open_group(path, mode="w", zarr_format=version)
    group.create_array("0", data=PLANES[None, :, None], chunks=(1, 7, 1, 2, 2))
    group.create_array("1", data=PLANES[None, :, None, ::2, ::2])
    axes = [{"name": name, **({"unit": "micrometer"} if name in "zyx" else {})} for name in "tczyx"]
    steps = [
        {"type": "scale", "scale": [1, 1, 1, *STEP]},
        {"type": "translation", "translation": [0, 0, 0, *ORIGIN]},
    ]
    image = {
        "multiscales": [
            {"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": steps}, {"path": "1"}]}
        ],
        "omero": {"channels": [{"label": label} for label in LABELS]},
    }
    group.attrs.update({"ome": image} if version == 3 else image)
    return path


def workbook(path, sheets=None):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for title, rows in (sheets or {"map": wide_rows()}).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


# For each: how to write it, and which of axis, pixel size and origin it carries, and whether it is lazy.
FORMATS = {
    **{name: (lambda path, name=name: save(path, TEXTS[name]), "axis step origin") for name in TEXTS},
    "witec table": (lambda path: save(path, TEXTS["witec table"]), "axis"),
    "gzip": (lambda path: save(path, gzip.compress(TEXTS["renishaw"].encode(), mtime=0)), "axis step origin"),
    "xz": (lambda path: save(path, lzma.compress(TEXTS["renishaw"].encode(), preset=0)), "axis step origin"),
    "bzip2": (lambda path: save(path, bz2.compress(TEXTS["renishaw"].encode())), "axis step origin"),
    "zip": (zipped, "axis step origin"),
    "witec triple": (witec_triple, "axis step origin"),
    "labspec xml": (labspec_xml, "axis step origin"),
    "xlsx": (workbook, "axis step origin"),
    "wdf": (wdf, "axis step origin lazy"),
    "wip": (wip, "axis step origin lazy"),
    "wip by row": (lambda path: wip(path, by_row=True), "axis step origin lazy"),
    "witec mat": (lambda path: mat(path, {"scan": witec_export()}), "axis step"),
    "witec mat 7.3": (lambda path: mat73(path, {"scan": witec_export()}), "axis step"),
    "mat": (lambda path: mat(path, {"I": MAP, "Nu": AXIS[:, None], "note": "a"}, compress=True), "axis"),
    "mat 7.3": (lambda path: mat73(path, {"I": MAP, "Nu": AXIS}), "axis lazy"),
    "mat 7.3 chunked": (lambda path: mat73(path, {"I": MAP, "Nu": AXIS}, compression="gzip"), "axis lazy"),
    "spc": (spc, "axis lazy"),
    "spc big-endian integers": (lambda path: spc(path, ">", exponent=14), "axis"),
    "spc short integers": (lambda path: spc(path, exponent=13, flags=0x85), "axis"),
    "envi bil": (envi, "axis step lazy"),
    "envi bip": (lambda path: envi(path, "bip"), "axis step lazy"),
    "envi bsq big-endian": (lambda path: envi(path, "bsq", 1), "axis step lazy"),
    "tiff": (tiff, "lazy"),
    "tiff big-endian": (lambda path: tiff(path, byteorder=">"), "lazy"),
    "tiff with bands in each pixel": (lambda path: tiff(path, MAP, planarconfig="contig"), "lazy"),
    "ome-tiff": (ome_tiff, "axis step lazy"),
    "ome-tiff compressed": (
        lambda path: ome_tiff(path, compression="zlib", rowsperstrip=2),
        "axis step lazy",
    ),
    "ome-tiff lzw": (lambda path: ome_tiff(path, compression="lzw", tile=(16, 16)), "axis step lazy"),
    "imagej": (imagej_tiff, "axis step lazy"),
    "tiff folder": (tiff_folder, "lazy"),
    "tiff folder named by shift": (
        lambda path: tiff_folder(path, [f"a_{n}.tif" for n in LABELS]),
        "axis lazy",
    ),
    "npy": (npy, "lazy"),
    "npy fortran": (lambda path: npy(path, np.asfortranarray(MAP)), "lazy"),
    "npz": (npz, "axis step origin lazy"),
    "npz compressed": (lambda path: npz(path, np.savez_compressed), "axis step origin"),
    "npz of x, y, band": (
        lambda path: npz(path, a=MAP.swapaxes(0, 1), shift=AXIS, x=X, y=Y),
        "axis step origin",
    ),
    "npz of a list": (
        lambda path: npz(path, a=SPECTRA.T, wn=AXIS, x=np.tile(X, 3), y=np.repeat(Y, 4)),
        "axis step origin lazy",
    ),
    "hdf5": (hdf5, "axis step lazy"),
    "hdf5 chunked": (lambda path: hdf5(path, chunks=(7, 2, 3), compression="gzip"), "axis step lazy"),
    "zarr 2": (lambda path: zarr_group(path, 2), "axis lazy"),
    "zarr 3": (zarr_group, "axis lazy"),
    "ome-zarr 0.4": (lambda path: ome_zarr(path, 2), "axis step origin lazy"),
    "ome-zarr 0.5": (ome_zarr, "axis step origin lazy"),
}
