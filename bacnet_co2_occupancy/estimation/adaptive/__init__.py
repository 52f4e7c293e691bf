"""The `adaptive` method, a module for each stage. See docs/method.md."""

from .method import AdaptiveMethod

__all__ = ["AdaptiveMethod"]
