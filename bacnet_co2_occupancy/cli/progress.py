"""Progress bars, drawn on standard error and only on a terminal."""

import sys
from collections.abc import Generator, Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")

_DELAY_S = 0.3


def progress(
    items: Iterable[T], label: str, total: int | None = None, unit: str = "row"
) -> Generator[T, None, None]:
    """Pass `items` through. The bar appears only if they take a while, and leaves no trace."""
    with tqdm(
        items, label, total, leave=False, file=sys.stderr, unit=unit, disable=None, delay=_DELAY_S
    ) as bar:
        yield from bar
