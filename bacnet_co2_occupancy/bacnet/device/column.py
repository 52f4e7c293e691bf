"""One kind of object for many zones, with their values in arrays.

An object of the library's own takes a millisecond to build and 5 KB, and setting the values of a
large building's would leave readers unanswered meanwhile. Like corrections.py, this reaches into
the library's internals.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from bacpypes3.basetypes import Reliability
from bacpypes3.primitivedata import CharacterString, ObjectIdentifier


class Column:
    """Objects like `model`, which serve what `values` and `reliabilities` hold when read."""

    def __init__(self, model: Any, length: int) -> None:
        kind: Any = type(model)
        value_type = kind.get_property_type("present-value")
        number_type = float if issubclass(value_type, float) else int
        self.values = np.full(length, model.presentValue, number_type)
        self.reliabilities = np.full(length, model.reliability, int)
        shared = vars(model) | {
            "presentValue": property(lambda each: value_type(self.values.item(each._index))),
            "reliability": property(lambda each: Reliability(self.reliabilities.item(each._index))),
            # The library's own searches the classes for a coroutine at every access.
            "__getattribute__": object.__getattribute__,
        }
        self._class = type(kind)(kind.__name__, (kind,), {})
        # Set afterwards, or the library would take them for a class's initial values.
        for name, value in shared.items():
            setattr(self._class, name, value)

    def new_object(self, index: int, instance: int, name: str, own: Mapping[str, Any]) -> Any:
        """The object for one entry. `own` holds the properties in which it differs from `model`."""
        made = object.__new__(self._class)
        made._index = index
        made._Object__objectIdentifier = ObjectIdentifier((made.objectType, instance))
        made._Object__objectName = CharacterString(name)
        for key, value in own.items():
            object.__setattr__(made, key, self._class.get_property_type(key)(value))
        return made
