"""The one way in for text and tables that users supply, and the safe way out for results."""

from .output import write_atomically
from .reader import Row, Table, read_table
from .spelling import suggest
from .text import read_text

__all__ = ["Row", "Table", "read_table", "read_text", "suggest", "write_atomically"]
