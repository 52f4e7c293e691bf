"""Controllers and their zones, on one mock clock that moves only when told to."""

from collections import Counter
from collections.abc import Sequence
from typing import Self

from .air_handler import AirHandler
from .bbmd import Bbmd
from .device import Device, DeviceSpec
from .port import HOST
from .router import Router
from .zone import Zone


class Building:
    """An async context manager: the devices answer while it is open.

    `devices`, `zones` and `air_handlers` are keyed by name. `start_s` counts from a Monday's
    midnight. `router` is open if any device has a station, and `bbmd` if asked for.
    """

    def __init__(
        self,
        specs: Sequence[DeviceSpec],
        start_s: float = 0.0,
        seed: int = 0,
        *,
        bbmd: bool = False,
    ) -> None:
        _refuse_repeats("device id", [spec.device_id for spec in specs])
        _refuse_repeats("device name", [spec.name for spec in specs])
        rooms = [zone for spec in specs for zone in spec.zones]
        units = [spec.air_handler for spec in specs if spec.air_handler]
        _refuse_repeats("zone name", [room.name for room in rooms])
        _refuse_repeats("air handler name", [unit.name for unit in units])
        self.time_s = start_s
        self.air_handlers = {
            unit.name: AirHandler(
                unit, [room for room in rooms if room.air_handler == unit.name], start_s, seed
            )
            for unit in units
        }
        if unknown := {room.air_handler for room in rooms} - {None, *self.air_handlers}:
            raise ValueError(f"no device has the air handler {unknown.pop()!r}")
        self._alone = [Zone(room, start_s, seed) for room in rooms if room.air_handler is None]
        served = (zone for unit in self.air_handlers.values() for zone in unit.zones)
        running = {zone.spec.name: zone for zone in (*self._alone, *served)}
        self.zones = {room.name: running[room.name] for room in rooms}
        stations = [spec for spec in specs if spec.station is not None]
        _refuse_repeats("station", [spec.station for spec in stations])
        # The router stands where its first station's spec says.
        self.router = Router(stations[0].host, stations[0].port) if stations else Router(HOST, 0)
        self.devices = {
            spec.name: Device(
                spec,
                [self.zones[zone.name] for zone in spec.zones],
                self.router,
                self.air_handlers[spec.air_handler.name] if spec.air_handler else None,
            )
            for spec in specs
        }
        self._ports = [self.router, *(device.socket for device in self.devices.values())]
        for port in self._ports:
            port.seed(seed)
        self.bbmd = Bbmd(HOST, self._ports) if bbmd else None

    async def __aenter__(self) -> Self:
        try:
            for device in self.devices.values():
                await device.open()
            if self.router.stations:
                await self.router.open()
            if self.bbmd:
                await self.bbmd.open()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *exception: object) -> None:
        for device in self.devices.values():
            await device.close()
        await self.router.close()
        if self.bbmd:
            await self.bbmd.close()

    def lose(self, share: float) -> None:
        """From now on, drop this share of the datagrams to and from each device and the router."""
        for port in self._ports:
            port.loss = share

    def advance(self, seconds: float) -> None:
        """Move every zone on, and put the new readings on the network."""
        for device in self.devices.values():
            device.pass_commands()
        for zone in self._alone:
            zone.advance(seconds)
        for unit in self.air_handlers.values():
            unit.advance(seconds)
        self.time_s += seconds
        for device in self.devices.values():
            device.publish()
            device.log(self.time_s)

    def true_counts(self) -> dict[str, int]:
        return {name: zone.people for name, zone in self.zones.items()}


def _refuse_repeats(what: str, values: Sequence[object]) -> None:
    for value, uses in Counter(values).items():
        if uses > 1:
            raise ValueError(f"{what} {value!r} is used {uses} times")
