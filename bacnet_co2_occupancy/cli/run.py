"""`run SITE`: the gateway, until it is told to stop."""

import argparse
import asyncio
import logging
import signal
from contextlib import suppress
from pathlib import Path

from ..gateway import Gateway
from ..gateway.schedule import run_on_schedule
from ..pointmap import Site, load_site

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file (TOML)")


def run(args: argparse.Namespace) -> int:
    site = load_site(args.site)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
    logging.getLogger("bacnet_co2_occupancy").setLevel(logging.INFO)
    asyncio.run(_serve(site))
    return 0


async def _serve(site: Site) -> None:
    own = site.gateway
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with Gateway(site) as gateway:
        _log.info(
            "serving %d zone(s) as device %d on %s, every %g s",
            len(site.zones),
            own.device_id,
            own.address,
            own.period_s,
        )
        # Only the schedule is cancelled, so a second signal cannot cut the closing short.
        schedule = asyncio.create_task(run_on_schedule(gateway.cycle, own.period_s))
        schedule.add_done_callback(lambda _: stop.set())
        await stop.wait()
        schedule.cancel()
        with suppress(asyncio.CancelledError):
            await schedule
    _log.info("stopped")
