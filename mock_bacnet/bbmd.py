"""A BBMD: it lets foreign devices take part in the mock's broadcasts, even on loopback."""

import time
from collections.abc import Sequence

from .port import DISTRIBUTE, FORWARDED, REGISTER, RESULT, Endpoint, Port, pack

_DONE, _REGISTER_NAK, _DISTRIBUTE_NAK = b"\x00\x00", b"\x00\x30", b"\x00\x60"
_GRACE_S = 30


class Bbmd(Port):
    """Closing it is an outage, in which it forgets its foreign devices."""

    def __init__(self, host: str, members: Sequence[Port]) -> None:
        super().__init__("the BBMD", host, 0, lambda *_: None)
        self.accepts_registrations = True
        self._members = members
        self._expiries_s: dict[Endpoint, float] = {}
        for member in members:
            member.forward = self._to_foreign_devices

    @property
    def foreign_devices(self) -> list[Endpoint]:
        return [each for each, end_s in self._expiries_s.items() if end_s > time.monotonic()]

    async def close(self) -> None:
        self._expiries_s.clear()
        await super().close()

    def _receive(self, function: int, payload: bytes, source: Endpoint) -> None:
        if function == REGISTER:
            if self.accepts_registrations:
                lifetime_s = int.from_bytes(payload[:2], "big")
                self._expiries_s[source] = time.monotonic() + lifetime_s + _GRACE_S
            self.send(_DONE if self.accepts_registrations else _REGISTER_NAK, source, RESULT)
        elif function == DISTRIBUTE and source not in self.foreign_devices:
            self.send(_DISTRIBUTE_NAK, source, RESULT)
        elif function == DISTRIBUTE:
            self._to_foreign_devices(payload, source)
            for member in self._members:
                if member.is_open:
                    member.hear(payload, source, True)

    def _to_foreign_devices(self, npdu: bytes, origin: Endpoint) -> None:
        for foreign in self.foreign_devices:
            if foreign != origin:
                self.send(pack(origin) + npdu, foreign, FORWARDED)
