"""Where a controller is, and proof that the one answering there is the one meant."""

import logging
from contextlib import suppress
from typing import Any

from ...pointmap.addresses import is_routed
from ..link.values import ANY_DEVICE
from .requests import Client, NoAnswer, ObjectId, Refused

_log = logging.getLogger(__name__)

_MSTP_APDU = 480


class WrongDevice(NoAnswer):
    """Another controller has the address."""


class Contact:
    """`address` is where the device last was, or else where it is said to be."""

    def __init__(self, client: Client, device_id: int, given_address: str | None) -> None:
        self.identity = ObjectId("device", device_id)
        self.address = given_address
        self.max_apdu = _MSTP_APDU
        self._client = client
        self._given_address = given_address
        self._name: str | None = None

    async def establish(self) -> str:
        """Return the address at which the device answers now, or raise NoAnswer."""
        failure = None
        for address in dict.fromkeys(filter(None, (self._given_address, self.address))):
            try:
                return await self._settle(address)
            except NoAnswer as error:
                failure = failure or error
        try:
            # The answer also renews the route, where the router has moved.
            found = await self._client.find(self.identity.instance)
        except NoAnswer as error:
            raise failure or error from None
        if self._given_address is None:
            return await self._settle(found)
        assert failure
        if self._client.same_address(found, self._given_address):
            raise failure
        # An address is sometimes given because two controllers share an instance. The name tells
        # a controller that has moved from its twin.
        if self._name is None or self._name != await self._optional(found, "object-name"):
            raise type(failure)(f"{failure}; if it is the one at {found}, correct its address")
        await self._settle(found)
        _log.warning("%s has moved to %s: correct its address", self.identity, found)
        return found

    async def answers(self) -> bool:
        """Whether the device is where it last was, by one short request and no broadcast."""
        if self.address is None:
            return False
        with suppress(NoAnswer, Refused):
            await self._client.read(self.address, self.identity, "object-identifier", brief=True)
            return True
        return False

    async def verify(self, address: str) -> None:
        """Raise NoAnswer unless the device is at the address."""
        try:
            if await self._client.read(address, self.identity, "object-identifier") == (
                self.identity
            ):
                return
        except Refused as refusal:
            if "unknown-object" not in refusal.reason:
                raise NoAnswer(str(refusal)) from None
        other = "another device"
        with suppress(NoAnswer, Refused):
            answer = await self._client.read(address, ANY_DEVICE, "object-identifier", brief=True)
            if isinstance(answer, ObjectId):
                other = f"device {answer.instance}"
        raise WrongDevice(
            f"{address} is {other}, not device {self.identity.instance}: correct the id or address"
        )

    async def _settle(self, address: str) -> str:
        await self.verify(address)
        if self._name is None or address != self.address:
            limit = await self._optional(address, "max-apdu-length-accepted")
            name = await self._optional(address, "object-name")
            self._name = name if isinstance(name, str) else None
            if isinstance(limit, int):
                # A router may carry less than the device behind it accepts.
                self.max_apdu = min(limit, _MSTP_APDU if is_routed(address) else 1476)
        self.address = address
        return address

    async def _optional(self, address: str, name: str) -> Any:
        with suppress(NoAnswer, Refused):
            return await self._client.read(address, self.identity, name)
        return None
