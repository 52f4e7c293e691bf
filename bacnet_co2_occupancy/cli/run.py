"""`run SITE`: the gateway, until it is told to stop."""

import argparse
import asyncio
import gc
import logging
import signal
from contextlib import AsyncExitStack, suppress
from datetime import datetime
from pathlib import Path

from ..gateway import Gateway
from ..gateway.heartbeat import Heartbeat
from ..gateway.schedule import run_on_schedule
from ..gateway.watchdog import keep_pinging, notify
from ..pointmap import Site, load_site
from ..words import some
from .journal import start_logging

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file (TOML)")
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="count and serve as usual, but only log what would be written to controllers",
    )


def run(args: argparse.Namespace) -> int:
    start_logging()
    asyncio.run(_serve(load_site(args.site), args.dry_run))
    return 0


async def _serve(site: Site, dry_run: bool) -> None:
    own = site.gateway
    stop = asyncio.Event()
    # SIGHUP is a closed terminal, which must release the written points like any other end.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # As by nohup.
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    if own.status_page:
        # Only then, for aiohttp's memory, and before the device has readers to keep waiting.
        from ..gateway.status import StatusPage
    async with Gateway(site, dry_run=dry_run) as gateway, AsyncExitStack() as stack:
        _log.info(
            "serving %s as device %d on %s, every %g s%s",
            some(len(site.zones), "zone"),
            own.device_id,
            own.address,
            own.period_s,
            " (dry run: nothing is written to controllers)" if dry_run else "",
        )
        heartbeat = Heartbeat(own.period_s)
        if own.status_page:
            await stack.enter_async_context(StatusPage(own.status_page, gateway, heartbeat))
        # What exists by now stays to the end. Each full collection would stall readers to see so.
        gc.collect()
        gc.freeze()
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
    _log.info("stopped")
