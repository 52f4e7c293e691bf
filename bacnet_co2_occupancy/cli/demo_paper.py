"""`demo --paper`: the paper's identifiers find the parameters of the mock's PDE room."""

import math
from pathlib import Path

from mock_bacnet import Device, PaperPhysics, office
from mock_bacnet.points import PAPER_POINTS
from mock_bacnet.schedule import HOUR_S, clock_text

from ..errors import OccupancyError
from ..estimation.signals import IDENTIFIED
from .demo_rig import DEVICE_ID, open_rig, point

END_S = 19 * HOUR_S
# Well under the time that air takes through the room, or b would come out low.
PERIOD_S = 60
# Each start over the truth.
WRONG_BY = {"a_per_s": 2.0, "b_per_s": 0.5, "bx_per_s": 2.0}
# The count, and then IDENTIFIED, of zone 1.
_INSTANCES = (101, 107, 108, 109)
# Rows fall late in the hour, when a count has settled.
_ROW_OFFSET_S = 50 * 60

(_SPEC,) = (spec for spec in office() if isinstance(spec.zones[0].physics, PaperPhysics))
_TRUTH = [float(getattr(_SPEC.zones[0].physics, key)) for key in IDENTIFIED]


async def play(site_path: Path, duration_s: float, keep_open: bool) -> None:
    async with open_rig(site_path, [_SPEC], _zone_keys, PERIOD_S, keep_open) as rig:
        (device,), (room,) = rig.building.devices.values(), rig.building.zones.values()
        print(
            "A simulated Monday in the paper's room, over real BACnet/IP. The gateway reads\n"
            f"a counter and six CO2 sensors at {device.address}, and starts with each parameter\n"
            f"wrong by a factor of two. All is read from device {DEVICE_ID} at {rig.address}.\n"
        )
        print(f"{'people':>16}{'count':>6}{''.join(f'{key:>11}   error' for key in IDENTIFIED)}")
        values = [math.nan]
        async for time_s in rig.polls(END_S, duration_s):
            if time_s % HOUR_S == _ROW_OFFSET_S:
                count, *values = await rig.read(_INSTANCES)
                print(
                    f"{clock_text(time_s):<10}{room.people:6}{count:6.1f}{_cells(values)}",
                    flush=True,
                )
        print(f"{'truth':<22}{'        '.join(f'{value:11.2e}' for value in _TRUTH)}")
        if any(map(math.isnan, values)):
            raise OccupancyError("the gateway ended with no parameters")
        print("\nEach moves once an hour, and only if the readings showed it. For your own room,")
        print("set identify = true and use `co2-occupancy replay --use-counts`.", flush=True)


def _cells(values: list[float]) -> str:
    pairs = zip(values, _TRUTH, strict=True)
    return "".join(f"{value:11.2e}{100 * (value / truth - 1):+z6.0f} %" for value, truth in pairs)


def _zone_keys(device: Device, _: int) -> list[str]:
    local, *profile = PAPER_POINTS
    starts = zip(IDENTIFIED, _TRUTH, strict=True)
    return [
        'method = "paper"',
        "identify = true",
        f"publish = {['count', 'health', *IDENTIFIED]}",
        *(f"{key} = {WRONG_BY[key] * truth}" for key, truth in starts),
        *(
            f"{key} = {point(device, key)}"
            for key in ("return_co2", "supply_co2", "occupants", local)
        ),
        f"profile_co2 = [{', '.join(point(device, key) for key in profile)}]",
    ]
