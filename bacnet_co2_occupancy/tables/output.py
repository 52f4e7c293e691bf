"""Result files that are either whole or untouched."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ..errors import InputError


def _refuse_to_lose(path: Path, inputs: Iterable[Path]) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder: give the name of a file to write")
    if path.is_file() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path}: is also an input, and would be lost: choose another name")


def _is_stream(path: Path) -> bool:
    return path == Path("/dev/stdout") or (path.exists() and not path.is_file())


def sync_folder(folder: Path) -> None:
    """Until its folder is on the disk, a power cut can undo a rename."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # A folder may allow writing but not reading, and network shares cannot sync one.
        if error.errno not in (errno.EACCES, errno.EINVAL, errno.ENOTSUP):
            raise


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """An empty file that takes the place of `path` once the block ends without an error."""
    _refuse_to_lose(path, inputs)
    if _is_stream(path):
        raise InputError(f"{path}: is a pipe or a device: give the name of a file to write")
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("x") as file:
            yield partial
            os.fsync(file.fileno())
        partial.replace(target)
        sync_folder(target.parent)
    except OSError as error:
        cause = error.strerror if target.parent.is_dir() else "its folder does not exist"
        raise InputError(f"{path}: cannot be written: {cause}") from None
    finally:
        if partial.exists():
            partial.unlink()


@contextmanager
def write_atomically(path: Path, inputs: Iterable[Path] = ()) -> Iterator[TextIO]:
    """As `replacing`, for UTF-8 text. A pipe or a device such as /dev/null is written to."""
    if not _is_stream(path):
        with (
            replacing(path, inputs) as partial,
            partial.open("w", encoding="utf-8", newline="") as file,
        ):
            if path.exists():
                shutil.copymode(path, partial)
            yield file
        return
    _refuse_to_lose(path, inputs)
    try:
        with path.open("a", encoding="utf-8", newline="") as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
