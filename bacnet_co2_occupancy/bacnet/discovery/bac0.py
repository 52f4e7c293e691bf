"""BAC0, started so that it leaves no trace: no files, no log, and no announcement of itself."""

import asyncio
import io
import logging
import os
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, chdir, redirect_stdout
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from bacpypes3.pdu import IPv4Address

from ...errors import OccupancyError
from ..link.broadcasts import hear_broadcasts
from ..link.guest import spare_address
from ..node import Identity, open_client

_REGISTRATION_S = 60
_REGISTRATION_TRIES = 4
_REGISTERED = 0


@cache
def _bac0() -> Any:
    """Importing it reads ./.env and makes ~/.BAC0, so both places are an empty folder meanwhile."""
    environment = dict(os.environ)
    with tempfile.TemporaryDirectory() as nowhere, chdir(nowhere), redirect_stdout(io.StringIO()):
        os.environ.update(HOME=nowhere, USERPROFILE=nowhere)
        try:
            module = import_module("BAC0")
        finally:
            for name in ("HOME", "USERPROFILE"):
                del os.environ[name]
            os.environ.update(environment)
    for name, logger in logging.root.manager.loggerDict.items():
        if name.startswith("BAC0") and isinstance(logger, logging.Logger):
            logger.handlers.clear()
            logger.disabled = True
    return module


@asynccontextmanager
async def open_bac0(address: str, bbmd: str | None, timeout_s: float) -> AsyncIterator[Any]:
    """BAC0's network object at `address`, or on a spare port if that one is taken."""
    spare = spare_address(address)
    async with open_client(spare or address):
        pass  # It says what is wrong with an address, where BAC0 would hang or not say.
    local, module, identity = IPv4Address(spare or address), _bac0(), Identity()
    quiet = type("Quiet", (module.lite,), {"i_am": lambda _: None})
    network = quiet(
        ip=local.addrTuple[0],
        mask=32,  # `hear_broadcasts` gives it its subnet.
        port=local.addrPort,
        bbmdAddress=bbmd and "{}:{}".format(*IPv4Address(bbmd).addrTuple),
        bbmdTTL=_REGISTRATION_S if bbmd else 0,
        ping=False,
        deviceId=identity.device_id,
        localObjName=f"{identity.name} discover",
        modelName=identity.name,
        # Its own defaults, and not those that a user of BAC0 may keep in ~/.BAC0.
        json_file=str(Path(module.__file__).parent / "core" / "app" / "device.json"),
    )
    app = network.this_application.app
    app.device_object.vendorIdentifier = identity.vendor_id
    app.device_object.vendorName = identity.name
    try:
        with hear_broadcasts(app, address):
            if bbmd:
                await _wait_for_registration(app, bbmd, timeout_s)
            yield network
    finally:
        await network.disconnect()
        await asyncio.sleep(0)  # Sockets close on the loop's next turn.


async def _wait_for_registration(app: Any, bbmd: str, timeout_s: float) -> None:
    (link,) = app.link_layers.values()
    clock_s = asyncio.get_running_loop().time
    for _ in range(_REGISTRATION_TRIES):
        end_s = clock_s() + timeout_s / _REGISTRATION_TRIES
        while link.bbmdRegistrationStatus < _REGISTERED and clock_s() < end_s:
            await asyncio.sleep(0.02)
        if link.bbmdRegistrationStatus == _REGISTERED:
            return
        if link.bbmdRegistrationStatus > _REGISTERED:
            raise OccupancyError(f"BBMD {bbmd} refused: let it accept foreign devices")
        link.register(IPv4Address(bbmd), _REGISTRATION_S)
    raise OccupancyError(f"BBMD {bbmd} did not answer in {timeout_s:g} s: check its address")
