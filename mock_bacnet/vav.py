"""A pressure-independent VAV box on outdoor air: its hours, its limits and its actuator."""

from dataclasses import dataclass

from .schedule import WORKDAYS, hour_of_day, weekday


@dataclass(frozen=True)
class Vav:
    """Flows are shares of design airflow, which is also the most that the box gives.

    The fan runs on workdays from `start_h` to `stop_h`, and then gives at least `min_share`. The
    actuator takes `stroke_s` from shut to open, and rests until it is `deadband_share` off.
    """

    min_share: float = 0.2
    start_h: float = 7.0
    stop_h: float = 19.0
    stroke_s: float = 90.0
    deadband_share: float = 0.02

    def __post_init__(self) -> None:
        if not 0 <= self.min_share <= 1:
            raise ValueError(f"min_share must be from 0 to 1, not {self.min_share}")
        if not self.stroke_s > 0:
            raise ValueError(f"stroke_s must be above zero, not {self.stroke_s}")

    def target(self, asked: float, time_s: float) -> float:
        if weekday(time_s) not in WORKDAYS or not self.start_h <= hour_of_day(time_s) < self.stop_h:
            return 0.0
        # NaN fails the comparison, and so opens the box.
        return max(asked, self.min_share) if asked < 1 else 1.0

    def moved(self, opening: float, asked: float, time_s: float, seconds: float) -> float:
        """The opening after `seconds` of following what is asked."""
        target = self.target(asked, time_s)
        if abs(target - opening) <= self.deadband_share and target not in (0, self.min_share, 1):
            return opening
        reach = seconds / self.stroke_s
        return min(max(target, opening - reach), opening + reach)
