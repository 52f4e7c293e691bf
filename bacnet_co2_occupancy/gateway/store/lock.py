"""Keeps a second writer out of a state folder."""

import errno
import os
import sys
from pathlib import Path

from ...errors import InputError


def lock_folder(folder: Path) -> int:
    """The folder itself is locked: that needs no room, and ends when the process does."""
    if sys.platform == "win32":
        raise InputError(f"{folder}: only Linux can write a store: do this on the gateway")
    import fcntl  # Here, since those who only read a store may be on Windows.

    try:
        folder.mkdir(parents=True, exist_ok=True)
        # A file system that has turned read-only is a failing disk, not a mistake.
        if not os.access(folder, os.W_OK) and not os.statvfs(folder).f_flag & os.ST_RDONLY:
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise InputError(
            f"{folder}: cannot be the state folder ({error.strerror}): set state_dir under "
            "[gateway] to a folder that this user can write to"
        ) from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        if isinstance(error, BlockingIOError):
            raise InputError(
                f"{folder}: another gateway is running on this state folder: stop it first, or "
                "choose another state_dir"
            ) from None
        raise
    return descriptor
