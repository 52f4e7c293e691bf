"""Parameter files: one zone's keys, at the top level."""

from pathlib import Path

from ..estimation.settings import ZoneSettings
from .models import Zone
from .problems import Problems, read_toml


def load_parameters(
    path: Path | None, *, volume_m3: float | None = None, design_airflow_m3h: float | None = None
) -> ZoneSettings:
    """A file's settings, if there is one, overridden by --volume and --design-airflow.

    Keys that only a site uses (id, name, points, air_handler) are passed over, so that a zone can
    be pasted in.
    """
    gateway_only = Zone.model_fields.keys() - ZoneSettings.model_fields.keys() | {"air_handler"}
    written = read_toml(path) if path else {}
    keys = {key: value for key, value in written.items() if key not in gateway_only}
    flags = {}
    for flag, key, value in (
        ("--volume", "volume_m3", volume_m3),
        ("--design-airflow", "design_airflow_m3h", design_airflow_m3h),
    ):
        if value is not None:
            keys[key], flags[key] = value, flag
    problems = Problems()
    source = str(path) if path else "--volume M3 or --params FILE"
    settings = problems.validate(ZoneSettings, keys, lambda key: flags.get(key, source))
    problems.raise_any()
    assert settings
    return settings
