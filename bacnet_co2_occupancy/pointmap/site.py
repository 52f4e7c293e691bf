"""Reads a site file."""

import tomllib
from pathlib import Path

from .models import Device, Gateway, Site, Zone


def load_site(path: Path) -> Site:
    """Read and validate a site file."""
    raw = tomllib.loads(path.read_text("utf-8-sig"))
    gateway = Gateway.model_validate(raw["gateway"])
    state_dir = path.absolute().parent / gateway.state_dir
    return Site(
        gateway.model_copy(update={"state_dir": state_dir}),
        {key: Device.model_validate(keys) for key, keys in raw["devices"].items()},
        [Zone.model_validate(raw.get("defaults", {}) | keys) for keys in raw["zones"]],
    )
