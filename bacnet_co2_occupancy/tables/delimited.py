"""Delimited text as rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path

from ..errors import InputError
from .cells import cell_text
from .numbers import find_decimal_mark
from .sheet import Row, Sheet
from .text import decode

# Commas also mark decimals and stand in prose, so they lose a tie.
_DELIMITERS = "\t;|,"
_DECLARED = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_LINE_END = re.compile(r"\r\n?|\n")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_QUOTED_LINE = re.compile(r'"((?:[^"\r\n]|"")*)"[,;]*(?=[\r\n]|\Z)')
# Columns that are aligned, that are one space apart, and the same but for the space before a time.
_SPACINGS = (r" {2,}", r" +", r" +(?!\d\d?:\d\d|[AP]M\b)(?! )")
_FULL_WIDTH = {
    ord(wide): plain
    for wide, plain in zip("０１２３４５６７８９．－：／", "0123456789.-:/", strict=True)
}
_SAMPLE_LINES = 500
_PIECE_CHARS = 65_536


def _lines(text: str) -> Iterator[str]:
    return chain.from_iterable(io.StringIO(piece, newline="") for piece in _pieces(text))


def _pieces(text: str) -> Iterator[str]:
    """Runs of whole lines. StringIO splits quickly, but would hold a whole text four times over."""
    start = 0
    while start < len(text):
        line_end = _LINE_END.search(text, start + _PIECE_CHARS)
        end = line_end.end() if line_end else len(text)
        yield text[start:end]
        start = end


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    lines = _lines(text)
    if '" ' in text:
        # Columns aligned by hand have spaces after the closing quotation mark.
        padding = re.compile(f'("(?:[^"]|"")*")(?: +(?={re.escape(delimiter)}|\\s*$))?')
        lines = (padding.sub(r"\1", line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    is_guarded = "'" in text or '="' in text
    line = 1
    try:
        for cells in reader:
            trimmed = [*map(str.strip, cells)]
            if any(trimmed):
                yield Row(line, [cell_text(cell) for cell in trimmed] if is_guarded else trimmed)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: not valid CSV ({error}): look for a stray quotation mark"
        ) from None


def _likely_delimiters(text: str) -> list[str]:
    """Those that occur, by how many lines they split into the same number of cells."""
    sample = [re.sub(r'"[^"]*"', "", line) for line in islice(_lines(text), _SAMPLE_LINES)]
    scores = {}
    for delimiter in _DELIMITERS:
        if widths := Counter(line.count(delimiter) for line in sample if delimiter in line):
            scores[delimiter] = max(widths.values()) + widths.total()
    return sorted(scores, key=lambda delimiter: -scores[delimiter]) or [","]


def _sample(text: str) -> list[str]:
    return [line for line in map(str.strip, islice(_lines(text), _SAMPLE_LINES)) if line]


def _unquoted(text: str) -> str:
    """A spreadsheet that expected another separator saves each whole line as one cell."""
    lines = _sample(text)
    if len(lines) > 1 and all(map(_QUOTED_LINE.fullmatch, lines)):
        for delimiter in _DELIMITERS:
            if all(delimiter in line for line in lines):
                return _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), text)
    return text


def _spacing(text: str) -> re.Pattern[str] | None:
    """Only a way of splitting that gives every line as many cells can be trusted."""
    lines = _sample(text)
    for spacing in map(re.compile, _SPACINGS):
        widths = {len(spacing.split(line)) for line in lines}
        if len(widths) == 1 and widths != {1}:
            return spacing
    return None


def _split_at_spaces(path: Path, text: str, spacing: re.Pattern[str]) -> Iterator[Row]:
    width = 0
    for number, line in enumerate(map(str.strip, _lines(text)), 1):
        if line:
            cells = [cell.strip('"') for cell in spacing.split(line)]
            if len(cells) != (width := width or len(cells)):
                raise InputError(
                    f"{path}, line {number}: {len(cells)} cells under a header of {width}: "
                    "spaces cannot show which is empty, so save the file as CSV"
                )
            yield Row(number, cells)


def text_sheets(path: Path, data: bytes) -> Iterator[Sheet]:
    """The text split at each delimiter that it may have, the likeliest first."""
    text, code_page = decode(path, data, allow_code_page=True)
    if re.match(r"\s*(?:<(?:\?xml|!doctype|html|table)|\[?\s*\{\s*\")", text[:200], re.IGNORECASE):
        raise InputError(f"{path}: XML, HTML or JSON, not a table: save it as CSV or .xlsx")
    notes = []
    if code_page == "utf-8":
        notes.append("holds a few bytes that are not UTF-8: look for \ufffd in its names")
    elif code_page:
        notes.append(
            f"not UTF-8, so read in code page {code_page.removeprefix('cp')}: "
            "if names look wrong, save the file as CSV UTF-8"
        )
    if not text.isascii():
        text = _INVISIBLE.sub("", text)
        if re.search("[０-９]", text):
            text = text.translate(_FULL_WIDTH)
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    text = _unquoted(text)
    for delimiter in declared[1] if declared else _likely_delimiters(text):
        mark = cache(partial(find_decimal_mark, text, delimiter))
        yield Sheet(partial(_split, path, text, delimiter), mark, tuple(notes))
    if spacing := _spacing(text):
        mark = cache(partial(find_decimal_mark, text, " "))
        yield Sheet(partial(_split_at_spaces, path, text, spacing), mark, tuple(notes))
