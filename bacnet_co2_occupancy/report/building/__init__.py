"""The report on a building, from a Summary of it, whether that came from a store or a replay."""

from .page import Report, building_report
from .period import LEAD_IN_DAYS, Period
from .subject import ClockStep, Found, Subject

__all__ = ["LEAD_IN_DAYS", "ClockStep", "Found", "Period", "Report", "Subject", "building_report"]
