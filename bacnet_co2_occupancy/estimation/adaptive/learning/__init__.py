"""What the adaptive method learns about a room, from means over blocks of polls."""

from .stage import Learning

__all__ = ["Learning"]
