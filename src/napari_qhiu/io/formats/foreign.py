"""Formats that are known by their first bytes but have no reader, and the way out of each."""

import re

from .source import NotSpectra, Source

_AS_TEXT = "export it as text (CSV) or JCAMP-DX"
_BY_BIO_FORMATS = "Open it in Fiji with Bio-Formats, export it as OME-TIFF, and open that."
_AS_TABLE = "Save the table as CSV, and open that."
_AS_ARRAYS = "Save the spectra and their wavenumbers as HDF5 or .npz, and open that."
_NO_SPECTRA = "It holds no spectra: open the measurement that it was made from."
_UNPACK = "Unpack it, and open what it holds."

_SIGNATURES = (
    (rb"PEPE", "a PerkinElmer file (.sp, .fsm)", f"In Spectrum or SpectrumIMAGE, {_AS_TEXT}, and open that."),
    (rb"L~S ", "a JASCO file (.jws)", f"In Spectra Manager, {_AS_TEXT}, and open that."),
    (
        rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
        "a compound file: old or encrypted Excel, WiRE 2 (.wxd), JASCO (.jws), Shimadzu (.spc) or Agilent",
        "In the program that made it, save it as .xlsx, .wdf or text (CSV), and open that.",
    ),
    (rb"AVS\d\d", "an Avantes file", "In AvaSoft, convert it to ASCII, and open that."),
    (rb"CPYU?A ", "an Origin project", "In Origin, export the worksheet as CSV, and open that."),
    (
        rb"DIGITAL SURF|DSCOMPRESSED",
        "a Digital Surf file (.sur)",
        "In Mountains, export the spectra as text.",
    ),
    (rb"GWY[OP]", "a Gwyddion file", "In Gwyddion, export the spectra as text, and open that."),
    (rb"ZISRAWFILE", "a Zeiss image (.czi)", _BY_BIO_FORMATS),
    (rb"\x70\0\0\0....\x2a", "a Leica image (.lif)", _BY_BIO_FORMATS),
    (rb"\xda\xce\xbe\x0a", "a Nikon image (.nd2)", _BY_BIO_FORMATS),
    (rb"OLYMPUSRAWFORMAT", "an Olympus image (.oir)", _BY_BIO_FORMATS),
    (rb"SIMPLE  = ", "a FITS image", _BY_BIO_FORMATS),
    (rb"CDF[\x01\x02\x05]", "a netCDF 3 file", "Save it as netCDF 4, which is HDF5, and open that."),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", _AS_ARRAYS),
    (rb"\x80[\x02-\x05]", "a Python pickle", _AS_ARRAYS),
    (rb"RD[XA][23]\n", "an R data file", _AS_TABLE),
    (rb"PAR1", "a Parquet table", _AS_TABLE),
    (rb"ARROW1", "an Arrow (Feather) table", _AS_TABLE),
    (rb"SQLite format 3\0", "an SQLite database", _AS_TABLE),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"\x89PNG", "a PNG picture", _NO_SPECTRA),
    (rb"\xff\xd8\xff", "a JPEG picture", _NO_SPECTRA),
    (rb"BM....\0\0\0\0", "a BMP picture", _NO_SPECTRA),
    (
        rb"(\xef\xbb\xbf)?\s*<\?xml",
        "an XML file other than LabSpec's, such as TriVista's .tvf",
        f"In the program that made it, {_AS_TEXT}, and open that.",
    ),
    (rb"%PDF-", "a PDF document", _NO_SPECTRA),
)


def refuse(source: Source) -> None:
    """Raise if the file is one of these."""
    for signature, name, advice in _SIGNATURES:
        if re.match(signature, source.head, re.DOTALL):
            raise NotSpectra(f"{source}: this is {name}, which cannot be read. {advice}")
