"""The `paper` method: the printed observer. See docs/paper.md."""

from .method import MAX_COUNT, PaperMethod

__all__ = ["MAX_COUNT", "PaperMethod"]
