"""Writes results to controllers that cannot bind to a remote object, and takes them back."""

from .writeback import Override, WriteBack

__all__ = ["Override", "WriteBack"]
