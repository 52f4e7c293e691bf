"""The commands, run as a user runs them, while a mock answers on the test's event loop."""

import asyncio
import csv

from bacnet_co2_occupancy.cli.main import main


async def command(*words):
    return await asyncio.to_thread(main, [str(word) for word in words])


def sheet_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def fill_in_volumes(path, volumes_m3):
    rows = sheet_rows(path)
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(
            row | {"volume_m3": volume} for row, volume in zip(rows, volumes_m3, strict=True)
        )
