"""`export-points SITE --output FILE`: the gateway's own objects, for a front end or a model."""

import argparse
import sys
from datetime import date
from importlib.util import find_spec
from pathlib import Path

from ..bacnet.device.served import served_points
from ..errors import InputError
from ..pointmap import load_site, site_files
from ..pointmap.lists.ede import ede_text, state_texts
from ..tables import write_atomically
from ..words import some


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file (TOML)")
    parser.add_argument(
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="NAME.csv for EDE, with NAME_StateTexts.csv beside it; NAME.ttl for Brick",
    )


def run(args: argparse.Namespace) -> int:
    output, suffix = args.output, args.output.suffix.lower()
    if suffix not in (".csv", ".ttl"):
        raise InputError(f"--output {output}: end the name in .csv for EDE, or .ttl for Brick")
    if suffix == ".ttl" and find_spec("rdflib") is None:
        raise InputError(
            f"Brick needs rdflib: install it with `{sys.executable} -m pip install rdflib`"
        )
    site = load_site(args.site)
    points = served_points(site)
    if suffix == ".ttl":
        from ..pointmap.lists.brick import turtle_text

        files = {output: turtle_text(site, points)}
    else:
        companion = output.with_name(f"{output.stem.removesuffix('_EDE')}_StateTexts.csv")
        files = {output: ede_text(site.gateway, points, date.today())}
        files[companion] = state_texts(points)
    inputs = site_files(args.site, site)
    for path, text in files.items():
        with write_atomically(path, inputs) as file:
            file.write(text)
    print(f"Wrote {some(len(points), 'object')} to {' and '.join(map(str, files))}")
    return 0
