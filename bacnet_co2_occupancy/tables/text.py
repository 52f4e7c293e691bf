"""From a file's bytes to its text."""

import codecs
import re
from pathlib import Path

from ..errors import InputError

MAX_FILE_MB = 256

# UTF-32's mark starts with UTF-16's, so it goes first.
_MARKED_ENCODINGS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or archive, not text: save it as UTF-8 text",
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook: save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed: unpack it first",
    b"%PDF-": "a PDF: export CSV or .xlsx in its place",
    b"{\\rtf": "rich text: save it as plain text",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 437, 850, 866, 874, 932, 936, 949, 950)]
# What Windows-1252 makes of text in another code page: rare signs, long runs of accents, or a
# sign inside a word (Polish ł is ³ there).
_NOT_WESTERN = re.compile(r"[\ufffd¤¦¨¬¯¸ƒˆ˜†‡‰ÐÞðþ]|[À-ÿ]{4}|[^\W\d][¹³£¥¿„”™][a-z]{2}")


def read_bytes(path: Path) -> bytes:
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


def _evident_encoding(data: bytes) -> str | None:
    for name, marks in _MARKED_ENCODINGS.items():
        if data.startswith(marks):
            return name
    # Digits and separators leave every other byte of UTF-16 zero.
    even, odd = data[:2000:2], data[1:2000:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 > low.count(0):
            return name
    return None


def _code_page(data: bytes) -> str:
    sample = b"\n".join([line for line in data[: 10**6].splitlines() if not line.isascii()][:200])
    # A code page is hardly ever valid UTF-8, so this is UTF-8 with a stray byte or two.
    lenient = sample.decode("utf-8", "replace")
    if sum(not letter.isascii() for letter in lenient) > 4 * lenient.count("\ufffd") > 0:
        return "utf-8"
    # A few accents are too little for statistics, which would pick an exotic page at random.
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def decode(path: Path, data: bytes, *, allow_code_page: bool) -> tuple[str, str | None]:
    """The text without its byte-order mark, and the code page if one had to be inferred."""
    for mark, cause in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"{path}: {cause}")
    evident, code_page = _evident_encoding(data), None
    encoding = evident or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if evident or not allow_code_page:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: not {encoding.upper()} text: save the file as UTF-8"
            ) from None
        code_page = _code_page(data)
        text = data.decode(code_page, "replace")
    # Loggers pad their last block with zeros, and DOS ended a file with Ctrl-Z.
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path}: holds zero bytes, which text does not: save it as UTF-8")
    return text.lstrip("\ufeff"), code_page


def exact_encoding(path: Path, data: bytes) -> str:
    """The one in which the bytes, mark and all, are text that can be written back as it was."""
    name = decode(path, data, allow_code_page=True)[1] or _evident_encoding(data) or "utf-8"
    return name + ("-le" if data[:1] == b"\xff" else "-be") * (name in ("utf-16", "utf-32"))


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 or UTF-32. A code page is refused, since no note could say so."""
    return decode(path, read_bytes(path), allow_code_page=False)[0]
