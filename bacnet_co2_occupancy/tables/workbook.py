"""An .xlsx workbook as rows of text. Imported only when one is read."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl

from ..errors import InputError
from .cells import cell_text
from .sheet import Row, Sheet

MAX_UNPACKED_MB = 512

_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        # A damaged part surfaces as whatever zipfile, the XML parser or openpyxl raises.
        raise InputError(
            f"{path}: not a readable .xlsx workbook ({str(error)[:80]}): "
            "unpack it if it is an archive, or save it again as .xlsx or CSV"
        ) from None


def _check_parts(path: Path, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_MB * 10**6:
            raise InputError(
                f"{path}: unpacks to more than the limit of {MAX_UNPACKED_MB} MB: split it"
            )
        for name in archive.namelist():
            # Such a cell would pass for empty.
            if "worksheets/" in name and (cell := _UNCALCULATED.search(archive.read(name))):
                raise InputError(
                    f"{path}, cell {cell[1].decode()}: a formula that was never calculated: "
                    "open the workbook in a spreadsheet program and save it"
                )


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return cell_text(value.strip())
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta):
        return str(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    form = cell.number_format or ""
    if "%" in form and "%" in re.sub(r'"[^"]*"|\\.', "", form):
        return f"{value * 100:.15g}%"
    text = f"{value:.15g}"
    # A fourth decimal keeps a true number from looking like thousands typed as text.
    return f"{text}0" if _LIKE_THOUSANDS.fullmatch(text) else text


def _rows(path: Path, worksheet: Any) -> Iterator[Row]:
    with _explained(path):
        # Many exporters declare the wrong size, which would cut the rows short.
        worksheet.reset_dimensions()
        cells_by_row = worksheet.iter_rows()
        line = 0
        while True:
            with warnings.catch_warnings(action="ignore"):
                cells = next(cells_by_row, None)
            if cells is None:
                return
            line += 1
            if any(texts := [_text(cell) for cell in cells]):
                yield Row(line, texts)


def workbook_sheets(path: Path, data: bytes) -> Iterator[Sheet]:
    """The visible worksheets, in order."""
    with _explained(path), warnings.catch_warnings(action="ignore"):
        _check_parts(path, data)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in visible:
        others = ", ".join(repr(other.title) for other in visible if other is not sheet)
        note = (
            f"read the sheet {sheet.title!r}, not {others}: to read another, move it to the front"
        )
        yield Sheet(partial(_rows, path, sheet), lambda: "unknown", (note,) if others else ())
