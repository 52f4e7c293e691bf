"""A one-zone site file, and the controller's inputs that match it."""

from tests.support.rusty import LITRES_PER_S, PPM

DEVICE_ID = 389001
# 111.1 L/s × (888 − 420) ppm is 5.2e-5 m³/s of CO2: ten adults at 5.2e-6 m³/s each.
TEN_PEOPLE = [(888.0, PPM), (420.0, PPM), (111.1, LITRES_PER_S)]


def write_site(folder, address, controller_address, *, period_s=60, status_page="off", more=""):
    """`more` continues the zone's table."""
    path = folder / "site.toml"
    path.write_text(f"""
[gateway]
address = "{address}"
device_id = {DEVICE_ID}
period_s = {period_s}
status_page = "{status_page}"

[devices.vav1]
id = 1001
address = "{controller_address}"

[[zones]]
id = 1
name = "Conference"
volume_m3 = 120
return_co2 = "vav1/analog-input:1"
supply_co2 = "vav1/analog-input:2"
airflow = "vav1/analog-input:3"
{more}
""")
    return path
