"""Builds one file from which a gateway with no internet is installed or upgraded.

    python3 deploy/bundle.py [--machine x86_64|aarch64] [--python 3.11] [--output FOLDER]

Run it on Linux, where pip reaches its package index. The machine need not be the gateway's kind.
"""

import argparse
import hashlib
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parent.parent
# Debian 10 and Red Hat 8 have glibc 2.28. pip wants each older tag to be named as well.
_GLIBC_MINORS = range(17, 29)
_ALSO = ("LICENSE", "README.md", "deploy/co2-occupancy.service", "deploy/co2-occupancy.sysusers")


def _pip(*words: str | Path) -> None:
    if subprocess.run([sys.executable, "-m", "pip", "--quiet", *words], check=False).returncode:
        raise SystemExit("error: pip failed, as it says above, so no bundle was written")


def _fill(folder: Path, machine: str, python: str) -> None:
    wheels = folder / "wheels"
    _pip("wheel", "--no-deps", "--wheel-dir", wheels, ROOT)
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in _GLIBC_MINORS)]
    _pip(
        *("download", "--dest", wheels, "--only-binary", ":all:", "--python-version", python),
        *(f"--platform={tag}_{machine}" for tag in tags),
        *wheels.glob("*.whl"),
        "pip",  # Debian's Python has none until another package is installed.
    )
    shutil.copytree(ROOT / "docs", folder / "docs")
    (folder / "deploy").mkdir()
    for name in _ALSO:
        shutil.copy(ROOT / name, folder / name)
    shutil.copy(ROOT / "deploy/install.sh", folder)
    (folder / "TARGET").write_text(f"{machine} {python}\n")
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    sums = (
        f"{hashlib.sha256(x.read_bytes()).hexdigest()}  {x.relative_to(folder)}\n" for x in files
    )
    (folder / "SHA256SUMS").write_text("".join(sums))


def _unowned(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return entry


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0], allow_abbrev=False)
    parser.add_argument(
        "--machine",
        choices=("x86_64", "aarch64"),
        default="x86_64",
        help="what `uname -m` prints on the gateway (default x86_64)",
    )
    parser.add_argument("--python", default="3.11", help="the gateway's Python (default 3.11)")
    parser.add_argument("--output", type=Path, default=Path("dist"), metavar="FOLDER")
    args = parser.parse_args()
    if not re.fullmatch(r"3\.(1[1-9]|[2-9]\d)", args.python):
        parser.error(f"--python {args.python}: give 3.11 or later, with two numbers")
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    name = f"co2-occupancy-{version}-{args.machine}-python{args.python}"
    with TemporaryDirectory() as scratch:
        _fill(Path(scratch, name), args.machine, args.python)
        with tarfile.open(packed := Path(scratch, f"{name}.tar.gz"), "w:gz") as archive:
            archive.add(Path(scratch, name), name, filter=_unowned)
        args.output.mkdir(parents=True, exist_ok=True)
        bundle = Path(shutil.move(packed, args.output / packed.name))
    print(f"Wrote {bundle}: {bundle.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
