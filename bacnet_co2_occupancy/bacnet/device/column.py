"""One kind of object for many zones, with their values in arrays.

An object of the library's own takes a millisecond to build and 5 KB, and setting the values of a
large building's would leave readers unanswered meanwhile. Like corrections.py, this reaches into
the library's internals.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from bacpypes3.basetypes import Reliability
from bacpypes3.primitivedata import CharacterString, ObjectIdentifier


def light_class(model: Any, computed: Mapping[str, Callable[[Any], Any]]) -> Any:
    """For objects like `model`, which work out the `computed` properties when those are read.

    The library never lets go of a class, so make one for each kind and not for each site.
    """
    kind: Any = type(model)
    getters = {
        "presentValue": lambda each: each._column.values.item(each._index),
        "reliability": lambda each: Reliability(each._column.reliabilities.item(each._index)),
        **computed,
    }

    def typed(name: str) -> property:
        cast, get = kind.get_property_type(name), getters[name]
        return property(lambda each: cast(get(each)))

    made = type(kind)(kind.__name__, (kind,), {})
    # Set afterwards, or the library would take them for a class's initial values.
    for name, value in (vars(model) | {name: typed(name) for name in getters}).items():
        setattr(made, name, value)
    # The library's own searches the classes for a coroutine at every access.
    made.__getattribute__ = object.__getattribute__
    return made


class Column:
    """Objects of a `light_class`, which serve what `values` and `reliabilities` hold when read."""

    def __init__(self, kind: Any, length: int, value: float, reliability: int) -> None:
        self.values = np.full(length, value)
        self.reliabilities = np.full(length, reliability, int)
        self._class = kind

    def new_object(self, index: int, instance: int, name: str, own: Mapping[str, Any]) -> Any:
        """The object for one entry. `own` holds the properties in which it differs from others."""
        made = object.__new__(self._class)
        made._column, made._index = self, index
        made._Object__objectIdentifier = ObjectIdentifier((made.objectType, instance))
        made._Object__objectName = CharacterString(name)
        for key, value in own.items():
            is_property = not key.startswith("_")
            typed = self._class.get_property_type(key)(value) if is_property else value
            object.__setattr__(made, key, typed)
        return made
