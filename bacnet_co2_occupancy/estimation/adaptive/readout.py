"""From the model's posterior to the count that is published, and its interval."""

import math
from collections.abc import Sequence

from ..people import Z_90, most_people
from ..per_zone import Ops, PerZone, marked, not_, setting
from ..settings import USUAL, ZoneSettings
from ..signals import HOUR_S, Counted
from .records import InputUncertainty, Outlook, Presence
from .room.posterior import Posterior

# The posterior takes everyone for the same adult, in air that is perfectly mixed. These standard
# deviations widen it for what CO2 cannot show. Larger ones hold the truth more often, and cost air.
# What a group exhales, against as many adults at office work:
_PERSON_SPREAD = 0.15
# What the sensor sees of that in a room of usual roughness:
_MIXING_SPREAD = 0.26
# A flow that stands in for a lost point:
_GUESSED_FLOW_SPREAD = 0.5
# Air through doors that stand open for as long as people are in, which no decay then shows. Like a
# leak it adds in quadrature, so it matters most in a room that seems tight.
_DOORS_PER_H = 2.0
# The share of the interval past the seats that is cut. Never all, as people stand too.
_PAST_SEATS = 0.5


class Readout:
    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings]) -> None:
        self._xp, self._most_people = xp, most_people(xp, zones)
        self._interval_scale = setting(xp, zones, "interval_scale", USUAL["interval_scale"])
        self._seats = setting(xp, zones, "seats", math.inf)
        self._seated = any(zone.seats for zone in zones)
        self._alone = marked(xp, (zone.air_handler is None for zone in zones))

    def count(
        self,
        corrected: PerZone,
        posterior: Posterior,
        presence: Presence,
        outlook: Outlook,
        inputs: InputUncertainty,
    ) -> Counted:
        """`corrected` is the posterior's count after any Corrections."""
        xp, standing, offset = self._xp, presence.standing, inputs.offset
        plain = xp.least(posterior.people, self._most_people)
        people = xp.most(xp.least(corrected, self._most_people), presence.fewest_people)
        down, up = self._margins(people, posterior, outlook, inputs)
        low, high = people - self._interval_scale * down, people + self._interval_scale * up
        if xp.any(offset.named):
            per_ppm = outlook.usual_per_h / HOUR_S / outlook.person_ppm_s
            low, high = low - offset.left_ppm * per_ppm, high + offset.taken_ppm * per_ppm
        if self._seated:
            high = high - _PAST_SEATS * xp.most(high - xp.most(self._seats, people), 0.0)
        # Ventilation follows the upper end. So it stays up until the room is surely vacant, and no
        # correction draws it down.
        high = xp.clip(high, plain, 2 * self._most_people)
        return Counted(
            running=True,
            people=people * standing,
            people_low=xp.most(low, 0.0) * standing,
            people_high=high * not_(presence.vacant),
            occupant_co2=outlook.rise_ppm,
            source_ppm_s=plain * standing * outlook.person_ppm_s,
            air_changes=posterior.air_changes_per_h,
            motion_dead=presence.sensor_dead,
            far_offset=offset.named,
        )

    def _margins(
        self, people: PerZone, posterior: Posterior, outlook: Outlook, inputs: InputUncertainty
    ) -> tuple[PerZone, PerZone]:
        """To the ends of the 90 % interval."""
        xp, a_per_h, roughness = self._xp, posterior.air_changes_per_h, outlook.roughness
        person_ppm_h = outlook.person_ppm_s * HOUR_S
        aired_per_h = xp.sqrt(a_per_h * a_per_h + self._alone * roughness * _DOORS_PER_H**2)
        # In a large, well aired room, a few people raise the CO2 by less than its inlet may be off.
        hidden = inputs.inlet_sd_ppm * aired_per_h / person_ppm_h
        relative = _PERSON_SPREAD**2 + roughness * _MIXING_SPREAD**2
        relative = relative + inputs.flow_guessed * _GUESSED_FLOW_SPREAD**2
        variance = hidden * hidden + relative * people * people
        # Open doors can only hide people.
        aired = (aired_per_h - a_per_h) * outlook.rise_ppm / person_ppm_h
        below = xp.most(posterior.people - posterior.low, 0.0)
        above = xp.most(posterior.high - posterior.people, 0.0)
        return (
            xp.sqrt(below * below + Z_90**2 * variance),
            xp.sqrt(above * above + Z_90**2 * (variance + posterior.chance * aired * aired)),
        )
