"""Writes a first site file and zone sheet, with what only the user can know marked."""

import json
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ...errors import InputError
from ...tables import write_atomically
from .carried import Row, paired, sheet_text
from .grouping import DRAFTED_ROLES, DraftZone, shown_roles
from .handler_grouping import DraftHandler
from .listing import ListedDevice, one_line

MARK = "FILL IN"
FIRST_HANDLER_ID = 901
_FIRST_GATEWAY_ID = 389001


@dataclass(frozen=True)
class Draft:
    """`devices` are all that were seen; only those with a mapped point are written."""

    zones: Sequence[DraftZone]
    devices: Sequence[ListedDevice]
    address: str | None
    bbmd: str | None = None
    handlers: Sequence[DraftHandler] = ()
    carried: Sequence[Row] = ()
    """The rows of an earlier sheet, whose cells stand."""

    @property
    def used_devices(self) -> list[ListedDevice]:
        of_handlers = (each.device for handler in self.handlers for each in handler.points.values())
        return list(dict.fromkeys([*(zone.device for zone in self.zones), *of_handlers]))

    @property
    def first_handler_id(self) -> int:
        """Well clear of the zones', so that more of those can be added."""
        return FIRST_HANDLER_ID + 1000 * ((len(self.zones) + len(self.carried) + 200) // 1000)


def sheet_beside(site: Path) -> Path:
    return site.parent / ("zones.csv" if site.stem == "site" else f"{site.stem}-zones.csv")


def refuse_to_overwrite(site: Path, *, force: bool) -> None:
    """To be called before a long search as well, so that it is not made in vain."""
    if site.suffix.lower() != ".toml":
        raise InputError(f"{site}: give the site file a name that ends in .toml")
    if not site.parent.is_dir():
        raise InputError(f"{site}: cannot be written: its folder does not exist")
    for path in (site, sheet_beside(site)):
        if path.is_dir() or (not force and (path.exists() or path.is_symlink())):
            raise InputError(
                f"{path}: exists already: add to it with --update, choose another name with "
                "--output, or add --force to replace it and lose what was filled in"
            )


def write_draft(draft: Draft, site: Path, *, force: bool, inputs: Sequence[Path] = ()) -> None:
    refuse_to_overwrite(site, force=force)
    keys = device_keys(draft.used_devices)
    sheet = sheet_beside(site)
    with write_atomically(site, inputs) as site_file, write_atomically(sheet, inputs) as sheet_file:
        site_file.write(_site_text(draft, keys, site))
        sheet_file.write(_sheet_text(draft, keys))


def device_keys(
    devices: Sequence[ListedDevice], used: Collection[str] = ()
) -> dict[ListedDevice, str]:
    """Short names that need no quotes in TOML and can start no formula."""
    keys: dict[ListedDevice, str] = {}
    taken = set(used)
    for device in devices:
        plain = unicodedata.normalize("NFKD", device.name).encode("ascii", "ignore").decode()
        key = re.sub(r"[^a-z0-9]+", "-", plain.lower())[:24].strip("-")
        number = "" if device.id is None else str(device.id)
        if not key[:1].isalpha():
            key = f"device{number}"
        while key in taken:
            key += f"-{number}"
        taken.add(key)
        keys[device] = key
    return keys


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _site_text(draft: Draft, keys: dict[ListedDevice, str], site: Path) -> str:
    used = {device.id for device in draft.devices}
    gateway_id = next(number for number in count(_FIRST_GATEWAY_ID) if number not in used)
    state_dir = "state" if site.stem == "site" else f"{site.stem}-state"
    lines = [
        f"# A draft. Complete what is marked {MARK}, here and in the zone sheet, then run `check`.",
        "",
        "[gateway]",
        f"address = {quoted(draft.address)}"
        if draft.address
        else f'# address = "192.0.2.10/24"  # {MARK} this machine\'s own, and remove the first #',
        *([f"bbmd = {quoted(draft.bbmd)}"] if draft.bbmd else []),
        f"device_id = {gateway_id}  # no other device on the whole network may have it",
        'name = "CO2 occupancy"',
        f"state_dir = {quoted(state_dir)}",
        f"zone_sheet = {quoted(sheet_beside(site).name)}",
        "",
        "[defaults]",
        'outdoor_air.rule = "least_air"  # for any zone that publishes or writes outdoor_air',
        "# Do the zones get warm air from the ceiling, to heat them? Less of it reaches people, so",
        "# remove the first # below. Where only some do, give the sheet a column of that name.",
        "# outdoor_air.effectiveness = 0.8",
    ]
    for device, key in keys.items():
        lines += device_lines(device, key)
    for number, handler in enumerate(draft.handlers, draft.first_handler_id):
        lines += handler_lines(handler, number, keys)
    return "\n".join(lines) + "\n"


def device_lines(device: ListedDevice, key: str) -> list[str]:
    lines = ["", f"[devices.{key}]"]
    if device.id is None:
        lines.append(f"# id = 1001  # {MARK} the device instance, and remove the first #")
    else:
        lines.append(f"id = {device.id}")
    if device.address:
        lines.append(f"address = {quoted(device.address)}")
    else:
        lines.append('# address = "192.0.2.20"  # needed only where Who-Is does not reach it')
    if device.router:
        lines.append(f"router = {quoted(device.router)}")
    return lines


def handler_lines(
    handler: DraftHandler, number: int, keys: Mapping[ListedDevice, str]
) -> list[str]:
    return [
        *("", f"[air_handlers.{quoted(handler.name)}]", f"id = {number}"),
        *(
            f"{role} = {quoted(f'{keys[device]}/{point}')}  # {one_line(point.name)}"
            for role, (device, point) in handler.points.items()
        ),
        *(f"# {one_line(warning)}" for warning in handler.warnings),
    ]


def zone_row(zone: DraftZone, device_key: str) -> Row:
    points = {role: zone.points[role] for role in DRAFTED_ROLES if role in zone.points}
    return {
        "name": zone.name,
        **{role: f"{device_key}/{point}" for role, point in points.items()},
        **({"air_handler": zone.air_handler} if zone.air_handler else {}),
        "# point names": " | ".join(f"{role}: {each.name}" for role, each in points.items()),
        "# notes": " | ".join(zone.notes),
    }


def _sheet_text(draft: Draft, keys: dict[ListedDevice, str]) -> str:
    zones = draft.zones
    header = ["id", "name", "volume_m3", "design_airflow_m3h", *shown_roles(zones)]
    header += ["air_handler"] * bool(draft.handlers)
    header += [
        f"{role}.unit" for role in DRAFTED_ROLES if any(role in z.wrong_units for z in zones)
    ]
    header += ["# to do", "# point names", "# notes"]
    pairs, rows = paired(zones, draft.carried), []
    for at, zone in enumerate(zones):
        row = zone_row(zone, keys[zone.device])
        rows.append((row | (draft.carried[pairs[at]] if at in pairs else {}), zone.warnings))
    rows += [(row, []) for at, row in enumerate(draft.carried) if at not in pairs.values()]
    free_ids = (str(n) for n in count(1) if all(row.get("id") != str(n) for row in draft.carried))
    for row, warnings in rows:
        to_do = [f"{MARK} {key}" for key in ("volume_m3", "return_co2") if key not in row]
        if draft.handlers and "air_handler" not in row:
            to_do.append(f"{MARK} air_handler, if it is on one")
        row |= {"id": row.get("id") or next(free_ids), "# to do": " | ".join(to_do + warnings)}
    return sheet_text([row for row, _ in rows], header)
