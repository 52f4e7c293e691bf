"""Result files that are either whole or untouched."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ..errors import InputError


@contextmanager
def write_atomically(path: Path, inputs: Iterable[Path] = ()) -> Iterator[TextIO]:
    """A UTF-8 file that takes the place of `path` once the block ends without an error."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder: give the name of a file to write")
    if path.is_file() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path}: is also an input, and would be lost: choose another name")
    if path == Path("/dev/stdout") or (path.exists() and not path.is_file()):
        # A pipe or a device such as /dev/null must be written to, never replaced.
        try:
            with path.open("a", encoding="utf-8", newline="") as file:
                yield file
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        return
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("x", encoding="utf-8", newline="") as file:
            if target.exists():
                shutil.copymode(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        cause = error.strerror if target.parent.is_dir() else "its folder does not exist"
        raise InputError(f"{path}: cannot be written: {cause}") from None
    finally:
        if partial.exists():
            partial.unlink()
