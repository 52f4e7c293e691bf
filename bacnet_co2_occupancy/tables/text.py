"""From a file's bytes to its text."""

import codecs
from pathlib import Path

from ..errors import InputError

MAX_FILE_MB = 256

# UTF-32's mark starts with UTF-16's, so it goes first.
_MARKED_ENCODINGS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def _read_bytes(path: Path) -> bytes:
    limit = MAX_FILE_MB * 10**6
    try:
        if path.stat().st_size <= limit:
            # A pipe has no size, so the read is bounded too.
            with path.open("rb") as file:
                data = file.read(limit + 1)
            if len(data) <= limit:
                return data
    except FileNotFoundError:
        raise InputError(f"{path}: no such file: check the name and the folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    raise InputError(f"{path}: larger than the limit of {MAX_FILE_MB} MB: split it")


def read_text(path: Path) -> str:
    """Decode UTF-8, or whatever a byte-order mark declares. The mark is dropped."""
    data = _read_bytes(path)
    if data.startswith(_WORKBOOK_MARKS):
        raise InputError(f"{path}: a workbook or archive, not text: save it as CSV UTF-8")
    marked = (name for name, marks in _MARKED_ENCODINGS.items() if data.startswith(marks))
    encoding = next(marked, "utf-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: not {encoding.upper()} text: save the file as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: holds zero bytes, which text does not: save it as UTF-8")
    return text.lstrip("\ufeff")
