"""What zones on one air handler know together: their supply, their fan, each other's offsets."""

from .layout import Layout
from .stage import Handlers

__all__ = ["Handlers", "Layout"]
