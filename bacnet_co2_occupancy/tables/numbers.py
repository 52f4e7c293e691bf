"""Numbers as spreadsheets in any country write them."""

import re
import unicodedata
from collections.abc import Callable
from typing import Literal, TypeAlias

DecimalMark: TypeAlias = Literal[".", ",", "not comma", "unknown"]
"""What a file shows. "not comma": nothing, but it is of a kind in which 1.200 is a fraction."""

_QUANTITY = re.compile(r"([-+]?[.,]?\d(?:[\d.,'’]| (?=\d{3}))*(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,'’ ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?")
_PROOF = r"-?(?:(?:0|\d{{4,}}|\d{{1,3}}(?:{1}\d{{3}})+){0}\d+|\d+{0}(?:\d{{1,2}}|\d{{4,}}))"


class AmbiguousNumberError(ValueError):
    """A cell such as 1,200, in a file that does not show its decimal mark."""

    def __init__(self, cell: str) -> None:
        super().__init__(
            f"in {cell!r} the mark may be for thousands or decimals: "
            "save the file with no thousands separator"
        )
        self.as_fraction = float(cell.replace(",", "."))
        self.as_thousands = float(re.sub("[.,]", "", cell))


def split_quantity(cell: str) -> tuple[str, str]:
    """Number and unit of "1,040 ppm". A cell that starts with no number is returned whole."""
    quantity = _QUANTITY.fullmatch(re.sub(r"\s", " ", cell).replace("−", "-"))
    return (quantity[1], quantity[2]) if quantity else (cell, "")


def parse_number(cell: str, decimal_mark: Callable[[], DecimalMark]) -> float:
    """A cell's value. ValueError says why there is none."""
    # NFKC would turn a stray m³ into digits, so only spaces and the minus sign are replaced.
    text = "".join(" " if unicodedata.category(c) == "Zs" else c for c in cell).replace("−", "-")
    if either := _EITHER.fullmatch(text):
        mark = decimal_mark()
        if mark == "unknown" or (mark, either[1]) == ("not comma", ","):
            raise AmbiguousNumberError(text)
        text = text.replace("." if mark == "," else ",", "")
    elif grouped := _GROUPED.fullmatch(text):
        text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    try:
        return float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise ValueError(f"{cell[:40]!r} is not a number: write nothing but the number") from None


def find_decimal_mark(text: str, delimiter: str) -> DecimalMark:
    """The mark that the cells of delimited text prove, as 612,5 and 1,040.25 do."""

    def proves(mark: str, other: str) -> bool:
        number = _PROOF.format(re.escape(mark), re.escape(other))
        if mark == delimiter:
            return re.search(f'"{number}(?: [^",\\d][^",]*)?"', text) is not None
        if other == delimiter:
            number = _PROOF.format(re.escape(mark), "(?!)") + f'|(?<="){number}'
        edge = f'{re.escape(delimiter)}"\\r\\n'
        return re.search(f"(?:^|[{edge}]) *(?:{number})(?:[{edge} %eE]|$)", text) is not None

    point, comma = proves(".", ","), proves(",", ".")
    if point != comma:
        return "." if point else ","
    # Spreadsheets separate by semicolons where the decimal mark is a comma.
    return "unknown" if comma or delimiter == ";" else "not comma"
