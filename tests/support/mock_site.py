"""A site file for a mock building whose devices have one zone each."""

from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import DeviceSpec, ZoneSpec

ROLES = ("return_co2", "supply_co2", "airflow")


def numbered_devices(count):
    return [
        DeviceSpec(1000 + number, f"vav{number}", (ZoneSpec(f"Room {number}"),), points=ROLES)
        for number in range(1, count + 1)
    ]


def site_text(specs, gateway_keys, device_keys):
    text = f"[gateway]\ndevice_id = 389001\n{gateway_keys}\n"
    for number, spec in enumerate(specs, 1):
        text += f"[devices.{spec.name}]\nid = {spec.device_id}\n{device_keys.get(spec.name, '')}\n"
        text += f'[[zones]]\nid = {number}\nname = "{spec.name}"\nvolume_m3 = 120\n'
        for instance, role in enumerate(ROLES, 1):
            text += f'{role} = "{spec.name}/analog-input:{instance}"\n'
    return text


def mock_site(folder, building, gateway_keys, device_keys=None):
    """Each device has its address, unless `device_keys` gives other keys by device name."""
    keys = {name: f'address = "{each.address}"' for name, each in building.devices.items()}
    specs = [each.spec for each in building.devices.values()]
    path = folder / "site.toml"
    path.write_text(site_text(specs, gateway_keys, keys | (device_keys or {})))
    return load_site(path)
