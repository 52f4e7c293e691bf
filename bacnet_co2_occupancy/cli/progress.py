"""Progress bars, drawn on standard error and only on a terminal."""

import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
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


def watching(
    stack: ExitStack, total: int | None = None
) -> Callable[[Iterable[T], str], Iterator[T]]:
    """Makes bars that the `stack` wipes, before any error is printed."""
    return lambda items, label: stack.enter_context(closing(progress(items, label, total)))
