"""Recognises the outdoor temperature and CO2 of a building's export."""

import re
from dataclasses import replace

from ..roles import to_role_unit
from .layout.columns import meaning_of
from .layout.headings import plain
from .layout.signals import Signal

# It must end the name: what goes on is a setpoint, a lockout, a dew point or the like.
_TEMPERATURE = re.compile(
    r"(?<![^\W_])(?:(?:outdoor|outside|os?a|au(?:ss|ß)en(?:luft)?)[\W_]*(?:air[\W_]*)?"
    r"(?:dry[\W_]*bulb[\W_]*)?t(?:emp(?:erature?)?)?)"
    r"(?:[\s_,]+(?P<unit>(?:°|deg[ _]?)?[cf]))?$",
    re.IGNORECASE,
)
# The name may go on to the controller that the sensor is wired to.
_OUTDOOR_AIR = re.compile(r"(?:outdoor|outside)[\W_]*air\b", re.IGNORECASE)


def outdoors(signal: Signal) -> tuple[str, Signal] | None:
    """Its role, and the signal with any unit that its name ends in."""
    if found := _TEMPERATURE.search(signal.names[0]):
        unit = signal.unit or found["unit"] or ""
        fits = not unit or to_role_unit("outdoor_temp", unit)
        return ("outdoor_temp", replace(signal, unit=unit)) if fits else None
    if signal.unit and not to_role_unit("outdoor_co2", signal.unit):
        return None
    meaning = meaning_of(signal)
    is_outdoor_co2 = plain(signal.names[0]) == "outdoorco2" or (
        meaning
        and meaning.role.endswith("_co2")
        and (meaning.side == "outdoor" or _OUTDOOR_AIR.match(meaning.place))
    )
    return ("outdoor_co2", signal) if is_outdoor_co2 else None
