"""The HTML report, its figures and its tables. matplotlib is imported only once a figure is drawn."""

from .rendering import Report, render_html

__all__ = ["Report", "render_html"]
