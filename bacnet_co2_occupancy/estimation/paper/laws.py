"""The paper's identifiers as they run on sensors: each is one linear equation, filtered and fitted.

Offsets, noise and idle weeks would lead the printed laws astray: see docs/paper.md.
"""

import numpy as np

from ...model import swapping
from ...model.parameters import Parameters
from ..signals import HOUR_S, Array
from .filters import Band, Spans
from .fit import Fit, Term

REACH = 20.0
"""No estimate goes further than this factor from its starting value."""

# Slower polls miss the shape of a decay, and of a passage through the room.
_LONGEST_DECAY_SPAN_S, _LONGEST_TRANSIT_SPAN_S = 1000.0, 330.0
# Changes slower than this are taken for drift. The supply's is short, to shut out people's CO2.
_STEADY_S, _STEADY_PROFILE_S, _STEADY_SUPPLY_S = 3 * HOUR_S, HOUR_S, 600.0
# Some hours after people last came or went, what still moves the reading is not their CO2.
_SETTLED_S = 4 * HOUR_S
# Air whose CO2 changes more slowly shows no delay that two sensors' drift could not mimic.
_LEAST_SLOPE_PPM_S = 15 / HOUR_S
_LEAST_PEOPLE = 0.1
# Where v's noise is under w times this, w's own noise shrinks T by no more than 6 %.
_NOISY_TRANSIT_S = 190.0
# The unit of the lag with which CO2 follows a count.
_LAG_S = 300.0


class SourceLaw:
    """dy/dt = −a·y + gain·N for a count N: the law for a, and Lemma 1 at x = 1, as one.

    On X, the gain is one person's V. On the return's rise, with N averaged over the last T, it is
    b_X·T times that. A third term takes up the lag of sensor and counter, which would bias both.
    """

    def __init__(self, a_per_s: Array, gain_ppm_s: Array) -> None:
        self._a_per_s, self._gain_ppm_s = a_per_s, gain_ppm_s
        self._spans, self._band = Spans(_LONGEST_DECAY_SPAN_S), Band(_STEADY_S)
        self._each_ppm = gain_ppm_s / a_per_s
        self._settled_s = np.full_like(a_per_s, np.inf)
        self.fit = Fit(
            len(a_per_s),
            0.7,
            Term(1 / REACH, REACH, least_ppm=10.0, uncertainty=0.15),
            Term(1 / REACH, REACH, least_ppm=_LEAST_PEOPLE * self._each_ppm, uncertainty=0.15),
            Term(-2.0, 3.0, least_ppm=_LEAST_PEOPLE / 4 * self._each_ppm, start=0.0),
            # A real room is calmest when empty, with its fans off: those hours must not prevail.
            even_ppm=10.0,
        )

    def step(self, elapsed_s: float, level_ppm: Array, people: Array) -> None:
        span_s, mean, slope = self._spans.step(elapsed_s, np.array((level_ppm, people)))
        stirred = np.isnan(people) | (np.abs(slope[1]) > 1e-6)
        self._settled_s = np.where(stirred, 0.0, self._settled_s + elapsed_s)
        each_ppm = self._each_ppm
        rows = -mean[0], each_ppm * mean[1], -each_ppm * _LAG_S * slope[1], slope[0] / self._a_per_s
        band = self._band.step(span_s, np.array(rows))
        self.fit.add(span_s * (self._settled_s < _SETTLED_S), band[:, None])

    @property
    def a_per_s(self) -> Array:
        return self._a_per_s * self.fit.estimate[:, 0]

    @property
    def gain_ppm_s(self) -> Array:
        return self._gain_ppm_s * self.fit.estimate[:, 1]


class DelayLaw:
    """u(1,t) = u₀(t − T) while y is calm: the footnote's delay, to first order in T − T̂.

    The first coefficient is how much of the mirrored supply arrives. A room that mixes its air,
    and so has no such delay, fails its bounds.
    """

    def __init__(self, transit_s: Array) -> None:
        self._transit_s = transit_s
        self._spans, self._band = Spans(_LONGEST_TRANSIT_SPAN_S), Band(_STEADY_SUPPLY_S)
        self.fit = Fit(
            len(transit_s),
            0.4,
            Term(0.3, 1.2, least_ppm=0.5),
            Term(1 / REACH, REACH, least_ppm=_LEAST_SLOPE_PPM_S * transit_s, uncertainty=0.02),
        )

    def step(self, elapsed_s: float, return_ppm: Array, delayed_ppm: Array, used_s: Array) -> None:
        """`delayed_ppm` is u₀ as it was `used_s` ago."""
        span_s, mean, slope = self._spans.step(elapsed_s, np.array((return_ppm, delayed_ppm)))
        rows = mean[1], -self._transit_s * slope[1], mean[0] - used_s * slope[1]
        self.fit.add(span_s, self._band.step(span_s, np.array(rows))[:, None])

    @property
    def transit_s(self) -> Array:
        return self._transit_s * self.fit.estimate[:, 1]


class ProfileLaw:
    """The swapping identifier's w = b·v + b_X·p, solved for v: v = −T·w + b_X·T·p.

    v is a difference of two sensors, and holds nearly all the noise. As a regressor it would shrink
    b and b_X; as the target it biases nothing. This is to take w and p as instruments.
    """

    def __init__(self, start: Parameters, points: int) -> None:
        self._start = start
        self._x = np.linspace(0, 1, points + 2)
        self._spans, self._band = Spans(_LONGEST_TRANSIT_SPAN_S), Band(_STEADY_PROFILE_S)
        self._filters = np.zeros((3, len(self._x), len(start.b_per_s)))
        self._units = np.array((-start.transit_s, start.coupling, np.ones_like(start.b_per_s)))
        self.fit = Fit(
            len(start.b_per_s),
            1.0,
            Term(
                1 / REACH, REACH, least_ppm=_LEAST_SLOPE_PPM_S * start.transit_s, uncertainty=0.025
            ),
            Term(1 / REACH, REACH, least_ppm=1.0, uncertainty=0.05),
            judged_at=_NOISY_TRANSIT_S / start.transit_s,
        )

    def step(self, elapsed_s: float, profile_ppm: Array, local_ppm: Array) -> None:
        """`profile_ppm` runs from u₀ to the return."""
        span_s, mean, slope = self._spans.step(elapsed_s, np.vstack((profile_ppm, local_ppm)))
        inputs = swapping.gather(self._x, mean[:-1], slope[:-1], mean[-1])
        inputs = self._band.step(span_s, inputs.reshape(-1, len(span_s))).reshape(inputs.shape)
        transits = span_s / self.transit_s
        self._filters = swapping.carry(self._x, self._filters, inputs, transits)
        self.fit.add(span_s, self._filters[::-1, 1:] * self._units[:, None])

    @property
    def transit_s(self) -> Array:
        return self._start.transit_s * self.fit.estimate[:, 0]

    @property
    def coupling(self) -> Array:
        return self._start.coupling * self.fit.estimate[:, 1]
