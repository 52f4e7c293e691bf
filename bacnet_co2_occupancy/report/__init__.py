"""Charts and pages as plain HTML and SVG, with no plotting library and no outside assets."""

from .chart import Band, Line, time_chart
from .page import STYLE, html_page, html_table, parameter_table, tiles

__all__ = [
    "STYLE",
    "Band",
    "Line",
    "html_page",
    "html_table",
    "parameter_table",
    "tiles",
    "time_chart",
]
