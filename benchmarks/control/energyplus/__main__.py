"""A working week in EnergyPlus, with the gateway in control over BACnet/IP beside other controls.

python -m benchmarks.control.energyplus [--seeds N ...] [--jobs N] [--count-high]
"""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from statistics import fmean

from benchmarks.control.energyplus.controls import co2_control, fixed_air, perfect_counter
from benchmarks.control.energyplus.link import GatewayControl
from benchmarks.control.energyplus.model import OFFICE, SCHOOL, Case
from benchmarks.control.energyplus.plant import Result, simulate
from benchmarks.control.rooms import CO2, COUNTER, FIXED, GATEWAY, LEAST_AIR, print_head, print_row

_PLAIN = {FIXED: fixed_air, CO2: co2_control, COUNTER: perfect_counter}
_RULES = {LEAST_AIR: "least_air", GATEWAY: "count_high"}


def week(case: Case, control: str, seed: int) -> Result:
    logging.getLogger("bacnet_co2_occupancy").setLevel(logging.ERROR)
    if control in _PLAIN:
        return simulate(case, partial(_PLAIN[control], seed=seed), seed)
    with ExitStack() as stack:
        control_of = partial(GatewayControl, seed=seed, rule=_RULES[control], stack=stack)
        return simulate(case, control_of, seed)


def print_case(case: Case, found: dict[str, list[Result]]) -> None:
    person_h = fmean(each.person_h for each in found[FIXED])
    print_head(
        f"{case.name}: the mean week, of {person_h:,.0f} person-hours",
        *("Control", "kWh", "Saved, kWh", "Person-hours under", "Saved, by seed", "Under, by seed"),
    )
    for name, weeks in found.items():
        saved_kwh = [fixed.kwh - own.kwh for fixed, own in zip(found[FIXED], weeks, strict=True)]
        under_h = [each.under_person_h for each in weeks]
        print_row(
            *(name, f"{fmean(each.kwh for each in weeks):,.0f}", f"{fmean(saved_kwh):,.0f}"),
            f"{fmean(under_h):,.0f} ({sum(under_h) / sum(each.person_h for each in weeks):.1%})",
            *(" / ".join(f"{each:,.0f}" for each in values) for values in (saved_kwh, under_h)),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--seeds", type=int, nargs="+", default=[10, 11, 12], help="of attendance and sensor errors"
    )
    parser.add_argument("--jobs", type=int, default=2, help="weeks to run at once")
    parser.add_argument("--count-high", action="store_true", help="run that rule too")
    options = parser.parse_args()
    controls = [FIXED, CO2, LEAST_AIR, *[GATEWAY] * options.count_high, COUNTER]
    with ProcessPoolExecutor(options.jobs) as pool:
        for case in (SCHOOL, OFFICE):
            runs = {
                control: [pool.submit(week, case, control, seed) for seed in options.seeds]
                for control in controls
            }
            print_case(case, {name: [run.result() for run in own] for name, own in runs.items()})


if __name__ == "__main__":
    main()
