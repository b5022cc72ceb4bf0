"""Files in and out: instrument data, reference spectra, settings and saved results."""

from .completing import complete
from .library import download_ramanbiolib, read_library
from .ome_writer import write_cube
from .reading import can_read, read
from .results import is_result, load_result, save_result
from .settings_file import load_settings, save_settings
from .sheet_groups import read_sample_sheet
from .spectra import read_spectra

__all__ = [
    "can_read",
    "complete",
    "download_ramanbiolib",
    "is_result",
    "load_result",
    "load_settings",
    "read",
    "read_library",
    "read_sample_sheet",
    "read_spectra",
    "save_result",
    "save_settings",
    "write_cube",
]
