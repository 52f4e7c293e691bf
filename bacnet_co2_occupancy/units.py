"""Units as BACnet names them and as people write them, and the factors between them."""

import re
import unicodedata

_M3_PER_FT3 = 0.3048**3
_VOLUMES_M3 = {
    ("m3", "cubicmeters", "cubicmeter", "cbm"): 1.0,
    ("l", "liters", "liter", "dm3"): 1e-3,
    ("ml", "milliliters"): 1e-6,
    ("ft3", "cubicfeet", "cuft"): _M3_PER_FT3,
}
_TIMES_H = {
    ("s", "sec", "second"): 1 / 3600,
    ("min", "minute"): 1 / 60,
    ("h", "hr", "hour"): 1.0,
    ("d", "day"): 24.0,
}
AIRFLOW_M3H = {
    f"{volume}/{time}": m3 / hours
    for volumes, m3 in _VOLUMES_M3.items()
    for volume in volumes
    for times, hours in _TIMES_H.items()
    for time in times
} | {
    **dict.fromkeys(("cfm", "scfm", "acfm"), _M3_PER_FT3 * 60),
    **dict.fromkeys(("cmh", "m3h", "m3h1", "m3ph", "m3/u"), 1.0),
    **dict.fromkeys(("lps", "ls1"), 3.6),
    **dict.fromkeys(("m3s", "m3s1"), 3600.0),
    "kcfm": _M3_PER_FT3 * 60_000,
    "cfh": _M3_PER_FT3,
}
# Controllers often leave a CO2 input at no-units. Reading that as ppm is safe, since a value on
# another scale is screened out. An airflow or a damper on another scale would pass unnoticed.
CO2_PPM = {
    "ppm": 1.0,
    "ppmv": 1.0,
    "parts/million": 1.0,
    "μmol/mol": 1.0,
    "umol/mol": 1.0,
    "nounits": 1.0,
    "ppb": 1e-3,
    "parts/billion": 1e-3,
}

ZERO_CELSIUS_K = 273.15
TEMPERATURE_C = {
    name: scale
    for names, scale in {
        "°c c degc degreesc celsius degreescelsius": (1.0, 0.0),
        "°f f degf degreesf fahrenheit degreesfahrenheit": (5 / 9, -32 * 5 / 9),
        "k kelvin degreeskelvin": (1.0, -ZERO_CELSIUS_K),
    }.items()
    for name in names.split()
}
"""The factor to °C, and what to add after it."""

_SHORT_UNITS = {
    "parts-per-million": "ppm",
    "liters-per-second": "L/s",
    "cubic-meters-per-hour": "m3/h",
    "cubic-feet-per-minute": "cfm",
    "percent": "%",
    "no-units": "",
}


def airflow_factor(from_unit: str, to_unit: str) -> float | None:
    """None where either is no unit of airflow. A point with no units takes a flow as it is."""
    if to_unit == "no-units":
        return 1.0
    from_m3h, to_m3h = (AIRFLOW_M3H.get(spelt_plainly(each)) for each in (from_unit, to_unit))
    return from_m3h / to_m3h if from_m3h and to_m3h else None


def short_unit(bacnet_name: str) -> str:
    """For a message or a table."""
    return _SHORT_UNITS.get(bacnet_name, bacnet_name)


def to_m3(unit_name: str) -> float | None:
    """The factor from a unit to m³, or None where it is no unit of volume."""
    name = spelt_plainly(unit_name)
    return next((m3 for names, m3 in _VOLUMES_M3.items() if name in names), None)


def spelt_plainly(unit_name: str) -> str:
    # NFKC turns ³ into 3.
    name = unicodedata.normalize("NFKC", unit_name).casefold()
    name = re.sub(r"[\s_.^·−-]", "", name).replace("litre", "liter").replace("metre", "meter")
    return re.sub(r"per(?!cent|sons)", "/", name)
