"""What `check` does on the network."""

from .findings import inspect
from .verdicts import Checked, judge

__all__ = ["Checked", "inspect", "judge"]
