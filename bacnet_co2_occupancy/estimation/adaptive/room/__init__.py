"""The state-space model of a room, whose hidden states are its people and its ventilation.

docs/method.md states the model. `levels` and `ventilation` give the two axes of its grid,
`transitions` moves probability between the cells, and `filter` weighs them by each reading.
`model` joins these with what is learnt, and `posterior` turns the result into a count.
"""

from .model import RoomModel

__all__ = ["RoomModel"]
