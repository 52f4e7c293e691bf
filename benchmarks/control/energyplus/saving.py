"""The saving that the building report gives, beside what a building saves in EnergyPlus.

    python -m benchmarks.control.energyplus.saving [--office] [--seed N] [--keep FOLDER]

The week runs once with the gateway in control, and the report from its store gives the saving made.
It also runs without demand control, and the report from that week's export gives the saving to be
had. That is done twice: with each intake at the design air that the site file gives, and with it
at the least that ASHRAE 62.1 allows for full rooms.
"""

import argparse
import contextlib
import csv
import io
import logging
import shutil
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from bacnet_co2_occupancy.cli.main import main as command
from benchmarks.control.energyplus.controls import Sensors, design_intakes_ls, fixed_air
from benchmarks.control.energyplus.link import GatewayControl
from benchmarks.control.energyplus.model import OFFICE, SCHOOL, Case
from benchmarks.control.energyplus.plant import Building, Control, Moment, Result, simulate
from benchmarks.control.rooms import print_head, print_row
from benchmarks.control.simulation import M3H_PER_LS, MONDAY

_LOG_EVERY_S = 300


def design_air(building: Building, seed: int) -> Control:
    return lambda _: (building.required_ls(building.seats), design_intakes_ls(building))


def in_control(case: Case, folder: Path, seed: int) -> Result:
    """Leaves the site file and the store in the folder."""
    logging.getLogger("bacnet_co2_occupancy").setLevel(logging.ERROR)
    made = []

    def control_of(building: Building) -> Control:
        made.append(GatewayControl(building, seed, "least_air", stack))
        return made[0]

    with contextlib.ExitStack() as stack:
        result = simulate(case, control_of, seed)
        made[0].flush()
        shutil.copytree(made[0].site_file.parent, folder, dirs_exist_ok=True)
    return result


def exported(case: Case, path: Path, plain, seed: int) -> Result:
    rows = []

    def control_of(building: Building) -> Control:
        sensors, control, model = Sensors(building, seed), plain(building, seed), building.model

        def logged(now: Moment):
            sensors.advance(now)
            if now.time_s % _LOG_EVERY_S == 0:
                row = {"timestamp": MONDAY + timedelta(seconds=now.time_s)}
                for box, sensor, m3h in zip(model.boxes, sensors.co2, sensors.box_m3h, strict=True):
                    row |= {f"{box.zone} return_co2": sensor.ppm, f"{box.zone} airflow": m3h}
                for at, name in enumerate(model.handlers):
                    row[f"{name} fan"] = int(now.supply_ls[at] > 0)
                    row[f"{name} supply_airflow"] = M3H_PER_LS * now.supply_ls[at]
                    row[f"{name} outdoor_airflow"] = M3H_PER_LS * now.intake_ls[at]
                rows.append(row | {"outdoor_temp": now.outdoor_c})
            return control(now)

        return logged

    result = simulate(case, control_of, seed)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return result


def reported(stem: Path, key: str, *words: object) -> list[float]:
    """The total in m³ and in kWh. The words end with the option that names the page."""
    with contextlib.redirect_stdout(io.StringIO()):
        assert command([*map(str, words), f"{stem}.html", "--csv", str(stem)]) == 0
    with (stem / "saving.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    return [sum(float(row[f"{key}_{unit}"] or 0) for row in rows) for unit in ("m3", "kwh")]


def measure(case: Case, folder: Path, seed: int) -> None:
    plains = {"design": design_air, "least": fixed_air}
    with ProcessPoolExecutor(2) as pool:
        running = pool.submit(in_control, case, folder, seed)
        before = {
            n: pool.submit(exported, case, folder / f"{n}.csv", c, seed) for n, c in plains.items()
        }
    site, after = folder / "site.toml", running.result()
    made = reported(folder / "made", "saved", "report", site, "--timezone", "UTC", "--output")
    print_head(
        case.name,
        *("Intake before", "Saving", "Air, m³", "Of the simulation's"),
        *("Heat, kWh", "Of its heating", "Of all its energy"),
    )
    for name, run in before.items():
        true = [
            getattr(run.result(), key) - getattr(after, key)
            for key in ("outdoor_m3", "heating_kwh", "kwh")
        ]
        words = "replay", folder / f"{name}.csv", "--site", site, "--report"
        possible = reported(folder / name, "possible", *words)
        for kind, (m3, kwh) in {"simulated": true[:2], "made": made, "to be had": possible}.items():
            print_row(
                *(name, kind, f"{m3:,.0f}", f"{m3 / true[0]:.2f}"),
                *(
                    f"{kwh:,.0f}",
                    f"{kwh / true[1]:.2f}" if true[1] > 0 else "–",
                    f"{kwh / true[2]:.2f}",
                ),
            )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--office", action="store_true", help="in place of the school")
    parser.add_argument("--seed", type=int, default=10, help="of attendance and sensor errors")
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="for the reports and their data"
    )
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        measure(OFFICE if options.office else SCHOOL, folder, options.seed)


if __name__ == "__main__":
    main()
