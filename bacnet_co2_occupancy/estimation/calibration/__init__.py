"""Fits one zone to a trend, with full head counts, a few spot counts, or none."""

from .clock import ClockError
from .procedure import STEPS, Calibration, HeldOut, calibrate

__all__ = ["STEPS", "Calibration", "ClockError", "HeldOut", "calibrate"]
