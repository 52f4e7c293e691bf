"""Charts and pages as plain HTML and SVG, with no plotting library and no outside assets.

The modules work out what a page shows. All markup is in the templates, which `page.render` fills.
"""

from .chart import Band, Line, time_chart

__all__ = ["Band", "Line", "time_chart"]
