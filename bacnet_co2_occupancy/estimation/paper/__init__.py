"""The `paper` method: the printed observer. See docs/paper.md."""

from ..people import MAX_COUNT
from .method import PaperMethod

__all__ = ["MAX_COUNT", "PaperMethod"]
