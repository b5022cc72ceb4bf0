"""The HTML report, its figures and its tables. matplotlib is imported only once a figure is drawn."""

from .exports import export_figure, export_table
from .rendering import Report, render_html

__all__ = ["Report", "export_figure", "export_table", "render_html"]
