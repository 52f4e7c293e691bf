"""The one way in for text and tables that users supply, and the safe way out for results."""

from .cells import text_cell
from .numbers import AmbiguousNumberError, split_quantity
from .output import replacing, sync_folder, write_atomically
from .reader import Table, find_table, read_table
from .sheet import Header, Row
from .spelling import suggest
from .text import read_text

__all__ = [
    "AmbiguousNumberError",
    "Header",
    "Row",
    "Table",
    "find_table",
    "read_table",
    "read_text",
    "replacing",
    "split_quantity",
    "suggest",
    "sync_folder",
    "text_cell",
    "write_atomically",
]
