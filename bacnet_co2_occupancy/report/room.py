"""Which charts show a room, in the report and on the status page alike."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from ..estimation.screening import HIGHEST_PPM, LOWEST_PPM
from ..estimation.signals import Array
from .chart import Band, Line

# Each is drawn as a positive number.
_PARAMETERS = {
    "a_per_s": "Air change rate: a_per_s",
    "b_per_s": "Speed of the air: −b_per_s",
    "bx_per_s": "Uptake of people's CO2: bx_per_s",
}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Panel(NamedTuple):
    title: str
    lines: list[Line]
    band: Band | None = None
    from_zero: bool = True


def possible_ppm(values: Array) -> Array:
    """One wild reading would flatten all the rest."""
    return np.where((values >= LOWEST_PPM) & (values <= HIGHEST_PPM), values, np.nan)


def room_panels(
    column: Callable[[str], Array], roles: Collection[str], truth_label: str
) -> Iterator[Panel]:
    """`column` gives the values to draw for a role, and for the count and its two ends."""
    people = [Line("estimate", column("count"))]
    if "occupants" in roles:
        people.append(Line(truth_label, column("occupants"), "truth"))
    yield Panel("People", people, Band("90 % interval", column("count_low"), column("count_high")))
    co2 = [Line("room", column("return_co2"), "co2")]
    if "supply_co2" in roles:
        co2.append(Line("supply", column("supply_co2"), "supply"))
    yield Panel("CO2, ppm", co2, from_zero=False)
    for role, title in (("airflow", "Airflow, m³/h"), ("damper", "Damper, %")):
        if role in roles:
            yield Panel(title, [Line(role, column(role).clip(0), "air")])


def parameter_panels(column: Callable[[str], Array]) -> Iterator[Panel]:
    """The history of the paper's parameters, where `column` has any, scaled to read easily."""
    for key, title in _PARAMETERS.items():
        sizes = np.abs(column(key))
        if (largest := np.nanmax(sizes, initial=0.0)) > 0:
            power = 1 - math.floor(math.log10(largest))
            scaled = f"{title} × 10{str(power).translate(_RAISED)}"
            yield Panel(scaled, [Line(key, sizes * 10.0**power, "air")])
