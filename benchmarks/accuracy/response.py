"""How the count answers a known source, sensor dropouts, and people who come and go.

    python -m benchmarks.accuracy.response --pump PUMP.csv --dropouts DROPOUTS.csv

PUMP.csv is a trend of a 35.7 m³ room with a `pump_on` column. DROPOUTS.csv is one of a 75 m³ room
at 240 m³/h whose sensor drops to 0 ppm. The last part needs no file: it is simulated.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from bacnet_co2_occupancy.estimation import ZoneSettings
from bacnet_co2_occupancy.trends import read_trend, replay_room
from mock_bacnet import Meeting, ZoneSpec
from tests.support.rooms import WITH_AIRFLOW, estimator_for, run, simulate


def pump(path: Path) -> None:
    trend = read_trend(path, columns={"occupants": "pump_on"})
    source = np.nan_to_num(replay_room(trend, ZoneSettings(volume_m3=35.7)).source_ppm_s)
    on, poll_s = trend.column("occupants"), np.median(np.diff(trend.times_s))
    lags = range(int(900 / poll_s))
    fits = [np.corrcoef(source[lag:], on[: len(on) - lag])[0, 1] for lag in lags]
    print(
        f"Pump: correlation {fits[0]:.2f} as it is, and {max(fits):.2f} "
        f"at a lag of {np.argmax(fits) * poll_s / 60:.1f} min"
    )


def dropouts(path: Path) -> None:
    trend, zone = read_trend(path), ZoneSettings(volume_m3=75, design_airflow_m3h=240)
    ppm, times_s = trend.column("return_co2"), trend.times_s
    dropped, good = ppm == 0, ppm > 0
    ppm[dropped] = np.interp(times_s[dropped], times_s[good], ppm[good])
    mended = replace(trend, values=np.column_stack((ppm[trend.is_step], trend.values[:, 1:])))
    as_is, without = (replay_room(each, zone).count for each in (trend, mended))
    last_s = np.maximum.accumulate(np.where(dropped, times_s, -np.inf))
    added = np.nanmax((as_is - without)[times_s - last_s <= 1800])
    print(f"Dropouts: {dropped.sum()} add at most {added:.2f} people in the half hour after them")


def response() -> None:
    """The fifth day of a 120 m³ room with airflow mapped, at 60 s polls."""
    spec = ZoneSpec(meetings=(Meeting(10, 13, 4), Meeting(11, 13, 8)))
    counts = run(estimator_for(WITH_AIRFLOW), simulate(spec, days=5, poll_s=60), 60).count
    for hour, before, after in ((10, 0, 4), (11, 4, 12), (13, 12, 0)):
        done = (counts[4 * 1440 + 60 * hour :] - before) / (after - before)
        half, most = (1 + np.argmax(done >= share) for share in (0.5, 0.8))
        print(f"From {before} to {after} people: half in {half} min, 80 % in {most} min")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pump", type=Path)
    parser.add_argument("--dropouts", type=Path)
    args = parser.parse_args()
    if args.pump:
        pump(args.pump)
    if args.dropouts:
        dropouts(args.dropouts)
    response()


if __name__ == "__main__":
    main()
