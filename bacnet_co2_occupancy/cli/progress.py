"""Progress bars, drawn on standard error and only on a terminal."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")


def progress(
    items: Iterable[T], label: str, total: int | None = None, unit: str = "row"
) -> Iterator[T]:
    """Pass `items` through. The bar appears only if they take a while, and leaves no trace."""
    with tqdm(
        items, label, total, leave=False, file=sys.stderr, unit=unit, disable=None, delay=0.3
    ) as bar:
        yield from bar
