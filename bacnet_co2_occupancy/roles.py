"""The one table of what a point can be to a zone or an air handler."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from .units import AIRFLOW_M3H, CO2_PPM, TEMPERATURE_C, spelt_plainly


@dataclass(frozen=True)
class Role:
    factors: Mapping[str, float]
    """From each unit that fits, spelt plainly, to the role's own."""
    usual_units: tuple[str, ...]
    """For messages: the units to suggest, the role's own first."""
    lowest: float
    """What a working point can report, like `highest`. At rest, many read a little under zero."""
    highest: float
    holds: Literal["until_next", "a_while", "never"]
    """For how long a logged value stands."""
    states: tuple[str, str] | None = None
    """What 0 and 1 mean, in a role that is only off or on. Any value above 0 is on."""
    words: Mapping[str, float] = field(default_factory=dict)
    """The values that an export may write as words."""
    nouns: str = ""
    """A pattern for the word that names such a point. `pointmap.lists.vocabulary` has the names of
    the measured roles, which take a grammar."""
    shifts: Mapping[str, float] = field(default_factory=dict)
    """What to add after the factor, for the units that have another zero."""


def _words(off: str, on: str) -> dict[str, float]:
    return dict.fromkeys(off.split(), 0.0) | dict.fromkeys(on.split(), 1.0)


_CO2 = Role(CO2_PPM, ("ppm",), 200.0, 10_000.0, "a_while")
_AIRFLOW = Role(AIRFLOW_M3H, ("m³/h", "L/s", "cfm", "m³/s"), -1000.0, math.inf, "until_next")
_CONTACT = Role(
    factors={"nounits": 1.0},
    usual_units=("no-units",),
    lowest=0.0,
    highest=1.0,
    holds="until_next",
    states=("closed", "open"),
    words=_words(
        off="false off inactive no closed close shut zu geschlossen fermé ferme dicht",
        on="true on active yes open opened tilted auf offen gekippt ouvert",
    ),
)

TABLE = {
    "return_co2": _CO2,
    "supply_co2": _CO2,
    "outdoor_co2": _CO2,
    "profile_co2": _CO2,
    # X is counted from the room's rest, and in the paper's tables is hundreds of times the rise.
    "local_co2": replace(_CO2, lowest=-1e4, highest=1e8),
    "airflow": replace(_AIRFLOW, lowest=-100.0),
    "supply_airflow": _AIRFLOW,
    "outdoor_airflow": _AIRFLOW,
    "outdoor_temp": Role(
        factors={unit: factor for unit, (factor, _) in TEMPERATURE_C.items()},
        usual_units=("°C", "°F"),
        lowest=-70.0,
        highest=60.0,
        holds="until_next",
        shifts={unit: shift for unit, (_, shift) in TEMPERATURE_C.items()},
    ),
    "damper": Role(
        factors={"%": 1.0, "percent": 1.0, "pct": 1.0, "%open": 1.0, "fraction": 100.0},
        usual_units=("%", "fraction"),
        lowest=-5.0,
        highest=110.0,
        holds="until_next",
        words={"open": 100.0, "closed": 0.0},
    ),
    "occupants": Role(
        factors={"nounits": 1.0, "persons": 1.0, "people": 1.0},
        usual_units=("persons",),
        lowest=0.0,
        highest=math.inf,
        holds="never",
    ),
    "motion": replace(
        _CONTACT,
        states=("still", "motion"),
        words=_words(
            off="false off inactive unoccupied unocc no clear vacant nomotion notdetected "
            "notoccupied absent standby occupiedstandby aus falsch unbelegt nichtbelegt frei nein "
            "faux non",
            on="true on active occupied occ yes detected motion present bypass ein wahr belegt ja "
            "vrai oui",
        ),
    ),
    "window": replace(_CONTACT, nouns="windows?|wndw|fenster(?:kontakt)?|fenetre|ventana|raam"),
    "door": replace(_CONTACT, nouns="doors?|tue?r(?:kontakt)?|porte|puerta|deur"),
    # A fan's speed serves in any unit.
    "fan": Role(
        factors=dict.fromkeys(
            ("nounits", "%", "percent", "hz", "hertz", "rpm", "revolutions/minute"), 1.0
        ),
        usual_units=("no-units", "%", "Hz"),
        lowest=-5.0,
        highest=math.inf,
        holds="until_next",
        states=("stopped", "running"),
        words=_words(
            off="false off inactive stop stopped no aus falsch arret arrêt faux uit",
            on="true on active run running started start yes enabled ein wahr betrieb marche vrai "
            "aan",
        ),
        nouns="sa?f(?:an)?|fan|ventilator|ventilateur|ventilador|zuluftventilator",
    ),
}


def key_of(role: str) -> str:
    """A role's key in a zone. The points of a list share one: profile_co2_3 is of profile_co2."""
    return re.sub(r"_\d+$", "", role)


def about(role: str) -> Role:
    return TABLE[key_of(role)]


def usual_units(role: str) -> tuple[str, ...]:
    return about(role).usual_units


def shift_of(role: str, unit_name: str) -> float:
    """What to add to a value once it is multiplied by `to_role_unit`."""
    return about(role).shifts.get(spelt_plainly(unit_name), 0.0)


def to_role_unit(role: str, unit_name: str) -> float | None:
    """The factor from a unit to the role's own, or None where the unit does not fit the role."""
    return about(role).factors.get(spelt_plainly(unit_name))
