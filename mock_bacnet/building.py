"""Controllers and their zones, on one mock clock that moves only when told to."""

from collections import Counter
from collections.abc import Sequence
from typing import Self

from .device import Device, DeviceSpec
from .zone import Zone


class Building:
    """An async context manager: the devices answer while it is open.

    `devices` and `zones` are keyed by name. `start_s` counts from a Monday's midnight.
    """

    def __init__(self, specs: Sequence[DeviceSpec], start_s: float = 0.0, seed: int = 0) -> None:
        _refuse_repeats("device id", [spec.device_id for spec in specs])
        _refuse_repeats("device name", [spec.name for spec in specs])
        _refuse_repeats("zone name", [zone.name for spec in specs for zone in spec.zones])
        self.time_s = start_s
        self.zones = {zone.name: Zone(zone, start_s, seed) for spec in specs for zone in spec.zones}
        self.devices = {
            spec.name: Device(spec, [self.zones[zone.name] for zone in spec.zones])
            for spec in specs
        }

    async def __aenter__(self) -> Self:
        try:
            for device in self.devices.values():
                await device.open()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *exception: object) -> None:
        for device in self.devices.values():
            await device.close()

    def advance(self, seconds: float) -> None:
        """Move every zone on, and put the new readings on the network."""
        for zone in self.zones.values():
            zone.advance(seconds)
        self.time_s += seconds
        for device in self.devices.values():
            device.publish()

    def true_counts(self) -> dict[str, int]:
        return {name: zone.people for name, zone in self.zones.items()}


def _refuse_repeats(what: str, values: Sequence[object]) -> None:
    for value, uses in Counter(values).items():
        if uses > 1:
            raise ValueError(f"{what} {value!r} is used {uses} times")
