"""Finding, starting and stopping the main process of a directory's server. No pid is trusted without its socket."""

import contextlib
import dataclasses
import json
import os
import socket
import struct
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psycopg

from mapi import conda
from mapi.errors import MapiError
from mapi.server import account, keeper, locks
from mapi.server.directory import PORT, Directory
from mapi.server.program import Program

# The lines of postmaster.pid, and of a socket's lock file.
PID_LINE, DATA_LINE, PORT_LINE, SOCKET_LINE, ADDRESS_LINE, STATUS_LINE = 0, 1, 3, 4, 5, 7
LOG_LINES_SHOWN = 4
# The user's options are meant for the analyses, and a table that the user has locked must hold up no start or stop.
OWN_OPTIONS = (
    "-c client_min_messages=error -c statement_timeout=0 -c lock_timeout=1s -c default_transaction_read_only=off"
)


@dataclasses.dataclass(frozen=True)
class Postmaster:
    socket: Path
    # It is None if the server belongs to another container, where processes have other numbers.
    pid: int | None
    has_tcp: bool


def lines_of(path: Path) -> list[str]:
    """Those that the file lacks are empty."""
    try:
        lines = os.fsdecode(path.read_bytes()).split("\n")
    except OSError:
        lines = []
    return [line.strip() for line in lines] + [""] * (STATUS_LINE + 1)


def listening_at(path: Path, has_tcp: bool) -> Postmaster | None:
    with socket.socket(socket.AF_UNIX) as probe:
        try:
            probe.connect(str(path))
        except OSError:
            return None
        stated = lines_of(Path(f"{path}.lock"))[PID_LINE]
        pid = int(stated) if stated.isdecimal() else None
        # Systems without this option have no containers that number their processes apart.
        if hasattr(socket, "SO_PEERCRED"):
            seen, _, _ = struct.unpack("3i", probe.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
            pid = seen if seen and pid in (seen, None) else None
    return Postmaster(path, pid, has_tcp)


def find(directory: Directory) -> Postmaster | None:
    """The one that answers on the directory's socket, or where a half-made cluster of release 0.2.0 had it listen."""
    lines = lines_of(directory.data / "postmaster.pid")
    has_tcp = lines[ADDRESS_LINE] != ""
    if found := listening_at(directory.socket, has_tcp):
        return found
    elsewhere = Path(lines[SOCKET_LINE], f".s.PGSQL.{lines[PORT_LINE]}")
    with contextlib.suppress(OSError):
        served = lines_of(Path(f"{elsewhere}.lock"))[DATA_LINE]
        if served and directory.data.samefile(served):
            return listening_at(elsewhere, has_tcp)
    return None


def connect(directory: Directory, database: str = "mapi") -> psycopg.Connection[Any]:
    return psycopg.connect(directory.dsn, dbname=database, options=OWN_OPTIONS, client_encoding="UTF8", autocommit=True)


def wait_until(condition: Callable[[], object], seconds: float = float("inf")) -> bool:
    """False if the time ran out."""
    start = time.monotonic()
    while not condition():
        waited = time.monotonic() - start
        if waited > seconds:
            return False
        time.sleep(min(0.002 + waited / 20, 0.2))
    return True


def forced_settings(directory: Directory) -> dict[str, str]:
    """They go on the command line, which no file can override."""
    return {
        "listen_addresses": "",
        "port": str(PORT),
        "unix_socket_directories": '"' + str(directory.socket.parent).replace('"', '""') + '"',
        "unix_socket_permissions": "0700",
        "unix_socket_group": "",
        # systemd removes a user's POSIX shared memory at logout.
        "dynamic_shared_memory_type": "mmap",
    }


def launch(directory: Directory, program: Program, lock: int, settings: dict[str, str], **order: Any) -> None:
    """Starts a keeper, which inherits the lock that proves the directory free. `order` has more fields of its Order."""
    account.make_servers_folder(directory.socket.parent)
    # After a reboot these may name a stranger, whom PostgreSQL would take for a running server.
    for stale in (directory.data / "postmaster.pid", directory.socket, Path(f"{directory.socket}.lock")):
        stale.unlink(missing_ok=True)
    command = [str(program.tool("postgres")), "-D", str(directory.data)]
    command += [f"--{name}={value}" for name, value in (settings | forced_settings(directory)).items()]
    psql = [
        str(program.installation.bindir / "psql"),
        "-XqAtw",
        "-d",
        f"{directory.dsn} client_encoding=UTF8 options='{OWN_OPTIONS}'",
    ]
    orders = keeper.Order(command, account.identity(), lock, psql, str(directory.socket), **order)
    with open(os.open(directory.log, os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NOFOLLOW, 0o600), "ab") as log:
        account.hand_over(log.fileno())
        # In a session of its own, the server does not get the Ctrl-C that is meant for one call.
        subprocess.run(
            [sys.executable, "-I", "-S", keeper.__file__],
            input=json.dumps(dataclasses.asdict(orders)).encode(),
            stdout=log,
            stderr=log,
            cwd="/",
            env=account.environment() | conda.variables_for(program.installation.bindir / "postgres"),
            pass_fds=[lock],
            start_new_session=True,
        )


def status(directory: Directory) -> str:
    """As PostgreSQL states it, in any language: starting, ready or stopping."""
    return lines_of(directory.data / "postmaster.pid")[STATUS_LINE]


def stated_pid(directory: Directory) -> int | None:
    line = lines_of(directory.data / "postmaster.pid")[PID_LINE]
    return int(line) if line.isdecimal() else None


def wait_for_start(directory: Directory) -> None:
    """The caller has closed its own copy of the lock. Recovery from a crash may take any time."""
    log = b""
    with contextlib.suppress(FileNotFoundError), directory.log.open("rb") as file:
        wait_until(lambda: status(directory) == "ready" or not locks.is_held(directory.lock))
        if status(directory) == "ready":
            return
        file.seek(max(os.fstat(file.fileno()).st_size - 2000, 0))
        log = file.read()
    last_words = "\n".join(log.decode(errors="replace").splitlines()[-LOG_LINES_SHOWN:])
    raise MapiError(f"The server did not start.\n{last_words}".strip(), f"See {directory.log}")


def is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError:
        return False
    return True


def stop(directory: Directory, pid: int, how: int) -> None:
    """`how` is the signal that tells PostgreSQL the kind of shutdown."""
    with contextlib.suppress(ProcessLookupError):
        os.kill(pid, how)

    def has_stopped() -> bool:
        # The servers of earlier releases hold no lock. Removing this file is their last act.
        has_pid_file = stated_pid(directory) == pid
        return not locks.is_held(directory.lock) and not (has_pid_file and is_alive(pid))

    wait_until(has_stopped)
