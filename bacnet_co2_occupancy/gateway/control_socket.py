"""How `reload` reaches the running gateway: a socket in its state folder, for that user alone."""

import asyncio
import json
import logging
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, closing, contextmanager, suppress
from pathlib import Path

from ..errors import InputError, OccupancyError

_log = logging.getLogger(__name__)

RUNS_ON = "The gateway runs on as it was."

_NAME = "gateway.socket"
_REQUEST_WAIT_S = 10
# A reload waits for the cycle that is under way, which may take most of an hour's period.
_ANSWER_WAIT_S = 3600


@contextmanager
def _address(state_dir: Path) -> Iterator[str]:
    """By way of a descriptor, since a socket's path may have only 107 bytes."""
    folder = os.open(state_dir, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{folder}/{_NAME}"
    finally:
        os.close(folder)


@asynccontextmanager
async def taking_requests(
    state_dir: Path, reload: Callable[[Path], Awaitable[str]]
) -> AsyncIterator[None]:
    """The caller holds the folder. `reload` is given the site file that the asker means."""
    under_way: set[asyncio.Task[None]] = set()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        under_way.add(task := asyncio.create_task(_answer(reader, writer, reload)))
        task.add_done_callback(under_way.discard)

    listener, server = socket.socket(socket.AF_UNIX), None
    try:
        (state_dir / _NAME).unlink(missing_ok=True)  # Left by a kill.
        with _address(state_dir) as address:
            listener.bind(address)
        (state_dir / _NAME).chmod(0o600)  # No one can connect before it listens.
        server = await asyncio.start_unix_server(accept, sock=listener)
    except OSError as error:
        listener.close()
        _log.warning("reload will not work (%s: %s): restart instead", state_dir, error.strerror)
    try:
        yield
    finally:
        if server:
            server.close()
            with suppress(OSError):
                (state_dir / _NAME).unlink()
        for task in under_way:
            task.cancel()
        await asyncio.gather(*under_way, return_exceptions=True)


async def _answer(
    reader: asyncio.StreamReader,
    writer: asyncio.StreamWriter,
    reload: Callable[[Path], Awaitable[str]],
) -> None:
    with closing(writer):
        try:
            async with asyncio.timeout(_REQUEST_WAIT_S):
                path = Path(json.loads(await reader.readline())["reload"])
        except (OSError, ValueError, TypeError, KeyError):
            return
        try:
            answer = {"done": await reload(path)}
        except OccupancyError as error:
            _log.error("not reloaded, so the gateway runs on as it was: %s", error)
            answer = {"bad_input" if isinstance(error, InputError) else "refused": str(error)}
        writer.write(json.dumps(answer).encode())


def ask_to_reload(state_dir: Path, site_file: Path) -> str:
    """What the gateway says has changed. Raises what it raised."""
    try:
        with _address(state_dir) as address, socket.socket(socket.AF_UNIX) as channel:
            channel.settimeout(_ANSWER_WAIT_S)
            channel.connect(address)
            channel.sendall(json.dumps({"reload": str(site_file.absolute())}).encode() + b"\n")
            answer = json.loads(b"".join(iter(lambda: channel.recv(65_536), b"")))
    except PermissionError:
        raise OccupancyError(
            f"{state_dir}: this user may not reload the gateway: ask as root, or as its own user"
        ) from None
    except (FileNotFoundError, ConnectionRefusedError):
        raise OccupancyError(
            f"{state_dir}: no gateway is running on this state folder: start it. A change of "
            "state_dir needs a restart"
        ) from None
    except (OSError, ValueError):
        raise OccupancyError("the gateway did not answer: see its log") from None
    if "done" not in answer:
        ((kind, cause),) = answer.items()
        error = InputError if kind == "bad_input" else OccupancyError
        raise error(f"{cause}\n{RUNS_ON}")
    return str(answer["done"])
