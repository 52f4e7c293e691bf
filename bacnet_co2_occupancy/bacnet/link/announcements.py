"""Hearing every I-Am. The library keeps one for each instance, and only while it is asking."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class _Listener:
    """Stands among the library's pending Who-Is requests, each of which is shown every I-Am."""

    def __init__(self, hear: Callable[[int, str], None]) -> None:
        self._hear = hear

    def match(self, i_am: Any) -> None:
        self._hear(int(i_am.iAmDeviceIdentifier[1]), str(i_am.pduSource))


@contextmanager
def on_i_am(app: Any, hear: Callable[[int, str], None]) -> Iterator[None]:
    listener, listeners = _Listener(hear), vars(app).setdefault("_who_is_futures", [])
    listeners.append(listener)
    try:
        yield
    finally:
        listeners.remove(listener)


@contextmanager
def listen(app: Any) -> Iterator[set[tuple[int, str]]]:
    """Collects each device instance and address that is announced."""
    heard: set[tuple[int, str]] = set()
    with on_i_am(app, lambda number, address: heard.add((number, address))):
        yield heard
