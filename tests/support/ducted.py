"""A floor of mixed rooms on one recirculating air handler, as arrays, and the estimator over it."""

from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import numpy as np

from bacnet_co2_occupancy.estimation import HANDLER_ROLES, ROLES, Estimator, ZoneSettings
from mock_bacnet import AirHandler, floor
from mock_bacnet.points import HANDLER_POINTS, USUAL_POINTS

POLL_S = 300
HOUR, DAY = 12, 288
"""In polls."""
METERED = frozenset({"return_co2", "airflow"})
CASES = {
    "supply": (METERED, {"supply_co2", "fan"}),
    "flows": (METERED, {"supply_airflow", "outdoor_airflow", "fan"}),
    "boxes": (METERED, set()),
    "sensors": ({"return_co2"}, {"fan"}),
}
"""The roles of each zone, and those of the handler."""
SENSOR_LAG_S = 150
"""Of a wall sensor, with the time that its zone's air takes to mix."""


@dataclass(frozen=True)
class Floor:
    """Readings have a row for each poll, from a Monday's midnight."""

    volume_m3: np.ndarray
    seats: np.ndarray
    people: np.ndarray
    zones: np.ndarray
    handler: np.ndarray
    offset_ppm: np.ndarray | None = None

    def copy(self):
        return replace(self, zones=self.zones.copy(), handler=self.handler.copy())

    def zone(self, role):
        return self.zones[..., ROLES.index(role)]

    def plant(self, role):
        return self.handler[:, HANDLER_ROLES.index(role)]


def timetable(random, seats, days, weekends):
    """Zone 0 is never used. Odd zones are booked by the hour, and the rest empty in stages."""
    people = np.zeros((days, 24, len(seats)))
    staged = np.array([0.3, 0.9, 1, 1, 0.5, 0.9, 1, 0.9, 0.6, 0.2])[:, None]
    staged = staged * random.uniform(0.4, 0.9, (days, 1, len(seats)))
    booked = (random.random(staged.shape) < 0.5) * random.uniform(0.3, 1, staged.shape)
    people[:, 8:18] = np.round(seats * np.where(np.arange(len(seats)) % 2, booked, staged))
    people[:, :, 0] = 0
    people[(np.arange(days) % 7 > 4) & weekends] = 0
    return people.reshape(-1, len(seats)).repeat(HOUR, axis=0)


def simulate(zones=8, days=5, share=0.25, stops=True, weekends=True, doors_per_h=0.0, seed=0):
    """`share` is the outdoor air's, and may be a function of the hour. `doors_per_h` swaps gusts
    of air with the floor's mean while a room is used.
    """
    random = np.random.default_rng(seed)
    volume_m3 = random.uniform(80, 500, zones).round()
    seats = (volume_m3 / random.uniform(10, 30, zones)).round()
    people = timetable(random, seats, days, weekends)
    least_per_h, leak_per_h = random.uniform(1.5, 3, zones), np.resize([0.3, 0.2, 0.0], zones)
    offset_ppm, gain = random.normal(0, 30, zones + 3), random.normal(1, 0.05, zones + 2)
    ppm = sensed_ppm = np.full(zones, 420.0)
    rows, plant = np.full((len(people), zones, len(ROLES)), np.nan), []
    for poll, inside in enumerate(people):
        hour = poll / HOUR % 24
        fan = not stops or bool(6 <= hour < 19 and (poll // DAY % 7 < 5 or not weekends))
        fresh = share(hour) if callable(share) else share
        outdoor_ppm = 435 + 15 * np.cos((hour - 4) * np.pi / 12)
        flow_per_h = fan * least_per_h * (1 + inside / seats)
        swap_per_h = doors_per_h * (inside > 0) * random.exponential(1, zones)
        flow_m3h = flow_per_h * volume_m3
        for _ in range(5):
            return_ppm = np.average(ppm, weights=flow_m3h + 1e-9)
            supply_ppm = fresh * outdoor_ppm + (1 - fresh) * return_ppm if fan else return_ppm
            aired = flow_per_h * (supply_ppm - ppm) + swap_per_h * (return_ppm - ppm)
            leaked = (not fan) * leak_per_h * (outdoor_ppm - ppm)
            ppm = ppm + (aired + leaked + inside * 5.2 * 3600 / volume_m3) / (5 * HOUR)
            sensed_ppm = sensed_ppm - np.expm1(-60 / SENSOR_LAG_S) * (ppm - sensed_ppm)
        read = np.append(sensed_ppm, [supply_ppm, return_ppm, outdoor_ppm]) + offset_ppm
        read += random.normal(0, 4, zones + 3)
        flows = gain * np.append(flow_m3h, flow_m3h.sum() * np.array([1, fresh]))
        rows[poll, :, 0], rows[poll, :, 2] = read[:zones], flows[:zones]
        plant.append([fan, *read[-3:-1], *flows[-2:], read[-1]])
    return Floor(volume_m3, seats, people, rows, np.array(plant, float), offset_ppm[:zones])


def mock_floor(start_h, minutes):
    """The mock's own air handler and rooms, polled each minute."""
    plant, boxes = floor()
    unit, people, zones, handler = (
        AirHandler(plant.air_handler, boxes.zones, start_h * 3600),
        [],
        [],
        [],
    )
    for _ in range(minutes):
        unit.advance(60)
        people.append([zone.people for zone in unit.zones])
        zones.append([[USUAL_POINTS[role].read(zone) for role in ROLES] for zone in unit.zones])
        handler.append([HANDLER_POINTS[role].read(unit) for role in HANDLER_ROLES])
    volume_m3 = np.array([zone.volume_m3 for zone in boxes.zones], float)
    return Floor(
        volume_m3, [None] * len(volume_m3), *(np.array(x, float) for x in (people, zones, handler))
    )


@dataclass(frozen=True)
class Job:
    floor: Floor
    roles: set[str]
    handler_roles: set[str]
    keys: dict = field(default_factory=dict)

    def zones(self, name):
        return [
            ZoneSettings(**{"volume_m3": m3, "seats": seats, "air_handler": name} | self.keys)
            for m3, seats in zip(self.floor.volume_m3, self.floor.seats, strict=True)
        ]

    def estimator(self):
        zones = self.zones("ahu")
        return Estimator(zones, [self.roles] * len(zones), {"ahu": self.handler_roles})


def stepped(estimator, floor, polls):
    """The counts."""
    pairs = zip(floor.zones[polls], floor.handler[polls], strict=True)
    return np.array([estimator.step(POLL_S, own, None, plant[None]).count for own, plant in pairs])


def run(jobs):
    """For each name: Estimates' fields shaped (polls, zones), `handler`, `floor`, `parameters`."""
    estimator = Estimator(
        [zone for name, job in jobs.items() for zone in job.zones(name)],
        [job.roles for job in jobs.values() for _ in job.floor.seats],
        {name: job.handler_roles for name, job in jobs.items()},
    )
    readings = np.hstack([job.floor.zones for job in jobs.values()])
    plants = np.stack([job.floor.handler for job in jobs.values()], axis=1)
    steps = [
        (estimator.step(POLL_S, own, None, plant), estimator.handler_estimates())
        for own, plant in zip(readings, plants, strict=True)
    ]
    zones, handlers = (
        {name: np.array([getattr(step, name) for step in each]) for name in each[0].__slots__}
        for each in zip(*steps, strict=True)
    )
    results, first = {}, 0
    for index, (name, job) in enumerate(jobs.items()):
        own = range(first, first := first + len(job.floor.seats))
        results[name] = SimpleNamespace(
            **{key: series[:, own] for key, series in zones.items()},
            handler=SimpleNamespace(**{key: series[:, index] for key, series in handlers.items()}),
            floor=job.floor,
            parameters=[{each.key: each for each in estimator.parameters(zone)} for zone in own],
        )
    return results
