"""The command line of a benchmark whose parts can be run alone."""

import argparse
from collections.abc import Collection


def chosen(parts: Collection[str], description: str | None) -> list[str]:
    """The parts that the command line names, or all of them."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(parts)}")
    names: list[str] = parser.parse_args().parts
    # Before Python 3.12, argparse's own `choices` refuses an empty list.
    if unknown := [name for name in names if name not in parts]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(parts)}")
    return names or [*parts]
