"""A result as a folder that opens without this package, and reopens in it. See docs/result-format.md."""

from .layout import is_result
from .load import load_result
from .save import check_destination, save_result

__all__ = ["check_destination", "is_result", "load_result", "save_result"]
