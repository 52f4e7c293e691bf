"""Fits one zone to a trend, with full head counts, a few spot counts, or none."""

from .clock import ClockError
from .procedure import AIR_KEYS, STEPS, Calibration, HeldOut, calibrate

__all__ = ["AIR_KEYS", "STEPS", "Calibration", "ClockError", "HeldOut", "calibrate"]
