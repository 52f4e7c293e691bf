"""The keys of a zone that shape its estimate. A parameter file holds these alone."""

from typing import Annotated, ClassVar, Literal, Self, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from .uses import USES, use_named

USUAL = {
    "damper_exponent": 1.0,
    "sensor_lead_s": 0.0,
    "count_exponent": 1.0,
    "smoothing": 0.0,
    "busy_hours_lift": 0.0,
    "late_hours_lift": 0.0,
    "arrivals_per_h": 0.3,
    "departures_per_h": 0.5,
    "interval_scale": 1.0,
}
"""The defaults of the keys that only true counts can improve on."""

# The paper's parameters, whether given or identified.
FASTEST_DECAY_PER_S = 0.1
FASTEST_B_PER_S, SLOWEST_B_PER_S = -1, -1 / 3600
LEAST_BX_PER_S, MOST_BX_PER_S = 1e-12, 1


def _known_use(written: str) -> str:
    if not use_named(written):
        raise ValueError(f"{written!r:.60} is unknown: choose from {', '.join(USES)}")
    return use_named(written)


Use: TypeAlias = Annotated[str, AfterValidator(_known_use)] | None


class ZoneSettings(BaseModel):
    """What is known about a room before any reading. None leaves a value to the estimator."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
    needs_volume: ClassVar[bool] = True

    method: Literal["adaptive", "paper"] = "adaptive"
    volume_m3: float | None = Field(None, ge=1, le=1e6)
    design_airflow_m3h: float | None = Field(None, gt=0, le=1e7)
    floor_m2: float | None = Field(None, gt=0, le=1e6)
    seats: int | None = Field(None, ge=1, le=100_000)
    air_handler: str | None = Field(None, min_length=1, max_length=200)
    fault_after_cycles: int = Field(5, ge=1, le=100_000)

    use: Use = None
    occupant_age: float | None = Field(None, ge=0, le=120)
    activity_met: float | None = Field(None, ge=0.7, le=10)
    altitude_m: float | None = Field(None, ge=-500, le=6000)

    identify: bool = False
    a_per_s: float | None = Field(None, gt=0, le=FASTEST_DECAY_PER_S)
    b_per_s: float | None = Field(None, ge=FASTEST_B_PER_S, le=SLOWEST_B_PER_S)
    bx_per_s: float | None = Field(None, ge=LEAST_BX_PER_S, le=MOST_BX_PER_S)
    ue_ppm: float | None = Field(None, ge=0, le=2000)
    person_ppm_s: float | None = Field(None, gt=0, le=1e6)

    base_air_changes_per_h: float | None = Field(None, ge=0.01, le=60)
    airflow_share: float | None = Field(None, ge=0, le=10)
    damper_exponent: float | None = Field(None, ge=0.1, le=4)
    offset_ppm: float | None = Field(None, ge=-1000, le=5000)
    supply_coupling: float | None = Field(None, ge=-1, le=1)
    sensor_lead_s: float | None = Field(None, ge=-120, le=1800)
    usual_people: float | None = Field(None, ge=1, le=1e4)
    count_exponent: float | None = Field(None, ge=0.3, le=1.5)
    smoothing: float | None = Field(None, ge=-1, le=1)
    busy_hours_lift: float | None = Field(None, ge=-1.5, le=1.5)
    late_hours_lift: float | None = Field(None, ge=-1.5, le=1.5)
    arrivals_per_h: float | None = Field(None, ge=0.01, le=10)
    departures_per_h: float | None = Field(None, ge=0.01, le=10)
    interval_scale: float | None = Field(None, ge=0.1, le=10)

    @property
    def lacks_volume(self) -> bool:
        return self.method == "adaptive" and self.volume_m3 is None

    @model_validator(mode="before")
    @classmethod
    def _with_people_of_use(cls, keys: object) -> object:
        if not isinstance(keys, dict) or not (use := USES.get(use_named(keys.get("use")))):
            return keys
        return {"occupant_age": use.occupant_age, "activity_met": use.activity_met} | keys

    @model_validator(mode="after")
    def _suits_method(self) -> Self:
        if self.method == "adaptive" and self.identify:
            raise ValueError('identify needs method = "paper": the default method always learns')
        if self.lacks_volume and self.needs_volume:
            raise ValueError("volume_m3 is missing: give the floor area times the ceiling height")
        return self
