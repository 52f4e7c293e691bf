"""`run SITE`: the gateway, until it is told to stop."""

import argparse
import asyncio
import ctypes
import gc
import logging
import signal
from contextlib import AsyncExitStack, suppress
from datetime import datetime
from pathlib import Path

from ..errors import InputError, OccupancyError
from ..gateway import Gateway
from ..gateway.control_socket import taking_requests
from ..gateway.heartbeat import Heartbeat
from ..gateway.schedule import run_on_schedule
from ..gateway.watchdog import keep_pinging, notify
from ..pointmap import Site, load_site
from ..words import some
from .journal import start_logging

_log = logging.getLogger(__name__)

_M_ARENA_MAX = -8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file (TOML)")
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="count and serve as usual, but only log what would be written to controllers",
    )


def run(args: argparse.Namespace) -> int:
    start_logging()
    _share_one_heap()
    asyncio.run(_serve(args.site.absolute(), args.dry_run))
    return 0


async def _serve(path: Path, dry_run: bool) -> None:
    gateway = Gateway(load_site(path), dry_run=dry_run)
    own = gateway.site.gateway
    stop = asyncio.Event()
    # SIGHUP is a closed terminal, which must release the written points like any other end.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # As by nohup.
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    if own.status_page:
        # Only then, for aiohttp's memory, and before the device has readers to keep waiting.
        from ..gateway.status import StatusPage
    async with gateway, AsyncExitStack() as stack:
        _log.info(
            "serving %s as device %d on %s, every %g s%s",
            some(len(gateway.site.zones), "zone"),
            own.device_id,
            own.address,
            own.period_s,
            " (dry run: nothing is written to controllers)" if dry_run else "",
        )
        heartbeat = Heartbeat(own.period_s)
        if own.status_page:
            await stack.enter_async_context(StatusPage(own.status_page, gateway, heartbeat))
        crashes: list[Exception] = []
        turn = asyncio.Lock()

        async def reload(asked: Path) -> str:
            if asked.resolve() != path.resolve():
                raise InputError(f"{asked}: the gateway reads {path}: change and reload that file")
            async with turn:
                site = await asyncio.to_thread(_load, path)
                try:
                    said = await gateway.reload(site)
                except OccupancyError:
                    raise
                except Exception as error:  # As in a cycle: better to stop than to be half changed.
                    crashes.append(error)
                    stop.set()
                    raise
            _log.info("reloaded %s. %s", path, said)
            _settle_memory()
            return said

        await stack.enter_async_context(taking_requests(own.state_dir, reload))
        _settle_memory()
        notify("READY=1")

        async def cycle(elapsed_s: float, now: datetime) -> None:
            with heartbeat.beat():
                await gateway.cycle(elapsed_s, now)

        pings = asyncio.create_task(keep_pinging(heartbeat))
        # Only the schedule is cancelled, so a second signal cannot cut the closing short.
        schedule = asyncio.create_task(run_on_schedule(cycle, own.period_s))
        schedule.add_done_callback(lambda _: stop.set())
        await stop.wait()
        notify("STOPPING=1")
        pings.cancel()
        schedule.cancel()
        with suppress(asyncio.CancelledError):
            await schedule
    if crashes:
        raise crashes[0]
    _log.info("stopped")


def _load(path: Path) -> Site:
    try:
        return load_site(path)
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror}") from None


def _share_one_heap() -> None:
    """glibc gives each thread a heap of its own, and those that reloads use would grow in turn."""
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _settle_memory() -> None:
    """What is left stays until a reload. Each full collection would stall readers to see so."""
    gc.unfreeze()
    gc.collect()
    gc.freeze()
