"""`replay --site --prime`: from the replay's last step to the gateway's first."""

import argparse
from typing import TextIO

from ..errors import InputError
from ..estimation import Estimator
from ..pointmap import Site
from ..trends import Trend
from ..words import listed, some


def check_priming(args: argparse.Namespace) -> None:
    if not args.site:
        raise InputError("--prime saves into a site's store: give the site file as --site")
    if args.hindsight:
        raise InputError("--prime learns as the gateway does, live: leave out --hindsight")


def refuse_if_running(site: Site) -> None:
    from ..gateway import priming  # Only then, since it loads all of BACnet.

    priming.refuse_if_running(site)


def prime(site: Site, trend: Trend, estimator: Estimator, messages: TextIO) -> None:
    from ..gateway import priming

    primed, wiser = priming.prime(site, estimator, float(trend.times_s[trend.is_step][-1]))
    said = [f"Primed {some(len(primed), 'zone')} in {site.gateway.state_dir}"]
    if wiser:
        said.append(
            f"left as they are, having learnt for longer: {listed([z.name for z in wiser])}"
        )
    if unread := {z.name for z in site.zones} - {z.name for z in (*primed, *wiser)}:
        said.append(f"not primed, with no count in the trend: {listed(sorted(unread))}")
    logged = trend.roles_of([zone.name for zone in primed])
    differing = [
        f"{zone.name} {role}"
        for zone, roles in zip(primed, logged, strict=True)
        for role in sorted((roles ^ zone.points.keys()) - {"occupants"})
    ]
    if differing:
        said.append(
            "in only one of the trend and the site file, so what rests on it is learnt anew: "
            + listed(differing)
        )
    print(*said, sep="\n  ", file=messages)
