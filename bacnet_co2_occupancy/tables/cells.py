"""Users' text in a spreadsheet cell, kept from running as a formula."""

import re

_FORMULA = re.compile(r"'*\s*[=+@-]")
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')


def text_cell(text: str) -> str:
    """`text` as a CSV cell that spreadsheets show as text, and that `read_table` reads back."""
    return f"'{text}" if _FORMULA.match(text) else text


def cell_text(cell: str) -> str:
    """Undo `text_cell`, and the ="0012" with which exports protect leading zeros."""
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    quoted = _QUOTED_FORMULA.fullmatch(cell)
    return quoted[1] if quoted else cell
