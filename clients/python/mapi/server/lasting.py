"""The server that keeps the user's tables, in MAPI_SERVER_DIR."""

import contextlib
import math
import os
import signal
import socket
import subprocess
from typing import Any

import psycopg

from mapi import catalog
from mapi.errors import MapiError
from mapi.server import account, claims, cluster, keeper, locks, postmaster
from mapi.server.claims import OnAnotherNodeError
from mapi.server.directory import Directory
from mapi.server.installation import Installation, find_installation
from mapi.server.postmaster import Postmaster
from mapi.server.program import Program
from mapi.version import __version__, release_of

IDLE_SECONDS = 600
# The next job may run on another node, and should find the directory free.
IDLE_SECONDS_IN_A_JOB = 5
# A server that is starting or stopping holds the lock, but does not answer, for at most about this long.
PATIENCE_SECONDS = 60
# A backend outlives its client by some milliseconds.
LEAVING_SECONDS = 0.3


def idle_seconds() -> float:
    chosen = os.environ.get("MAPI_SERVER_IDLE")
    if not chosen:
        return IDLE_SECONDS_IN_A_JOB if claims.current_job() else IDLE_SECONDS
    with contextlib.suppress(ValueError):
        if 1 <= float(chosen) < math.inf:
            return float(chosen)
    raise MapiError(
        f"MAPI_SERVER_IDLE is {chosen}, which is no number of seconds from 1 up", "Set it to one, as in 600."
    )


def make_directory(directory: Directory) -> None:
    path = directory.path
    if problem := directory.socket_problem():
        raise MapiError(f"{path} {problem}", "Set MAPI_SERVER_DIR to a shorter, plain path.")
    names = os.listdir(path) if path.exists() else []
    if set(names) - {"lost+found"} and not directory.stamp.exists():
        raise MapiError(f"{path} holds other files", "Set MAPI_SERVER_DIR to a new directory.")
    for parent in reversed(path.parents):
        if not parent.exists():
            parent.mkdir(exist_ok=True)
            parent.chmod(0o755)
    account.make_callers_folder(path)
    if not account.can_enter(path):
        hint = "Set MAPI_SERVER_DIR to a directory under /var/lib or /tmp."
        raise MapiError(f"root's server runs as another user, who cannot enter {path}", hint)


def is_on_local_disk(directory: Directory) -> bool:
    listing = subprocess.run(["df", "-P", "-l", directory.path], env=account.environment(), capture_output=True)
    return len(listing.stdout.splitlines()) > 1


def check_for_earlier_release(directory: Directory) -> None:
    """Releases 0.1.0 and 0.2.0 held no lock and named no node, so their server may be running on any other."""
    pid_file = directory.data / "postmaster.pid"
    last_command = postmaster.lines_of(directory.data / "postmaster.opts")[0]
    if pid_file.exists() and "--listen_addresses=" not in last_command and not is_on_local_disk(directory):
        raise MapiError(
            f"a server that an earlier mapi started in {directory.path} may be running on another node",
            f"Stop it there by: mapi server stop. If you are sure that it runs nowhere, remove {pid_file}.",
        )


def running_here(directory: Directory) -> Postmaster | None:
    """None if no server has the directory. It waits for one that is starting or stopping on this node."""
    found = None

    def is_settled() -> bool:
        nonlocal found
        found = postmaster.find(directory)
        claim = claims.latest(directory)
        if found and found.pid is None:
            raise OnAnotherNodeError(directory, claim)
        if found:
            # A file that names another process says nothing of this one.
            return postmaster.status(directory) == "ready" or postmaster.stated_pid(directory) != found.pid
        if not locks.is_held(directory.lock):
            if claims.is_kept_up(directory, claim):
                raise OnAnotherNodeError(directory, claim)
            return True
        if claim and not claim.has_ended and claim.node not in ("", socket.gethostname()):
            raise OnAnotherNodeError(directory, claim)
        return False

    if not postmaster.wait_until(is_settled, PATIENCE_SECONDS) and not found:
        raise MapiError(
            f"{directory.path} is held by a server that does not answer, on this or another node",
            f"Wait for its last call to end, or end its postgres processes. See {directory.log}",
        )
    return found


def value(connection: psycopg.Connection[Any], query: str) -> Any:
    row = connection.execute(query).fetchone()
    return row[0] if row else None


def is_in_use(directory: Directory) -> bool:
    with postmaster.connect(directory, "postgres") as connection:
        return not postmaster.wait_until(lambda: value(connection, keeper.OTHER_CLIENTS) == 0, LEAVING_SECONDS)


def needs_new_program(directory: Directory, installation: Installation) -> bool:
    """A caller who has no extension, or an older one, leaves the directory the one that it has."""
    is_later = Program(directory.program, installation).extension_release() > release_of(__version__)
    if not installation.extension_files or is_later:
        return False
    return directory.stamp.read_text().strip() != installation.checksum


def is_outdated(directory: Directory) -> bool:
    """Whether the running server should get the caller's copy of the extension."""
    major = cluster.major_version(directory)
    try:
        installation = find_installation(major)
    except MapiError:
        return False
    return installation.major == major and needs_new_program(directory, installation)


def prepare_program(directory: Directory) -> Program:
    major = None if cluster.is_abandoned(directory.data) else cluster.major_version(directory)
    installation = find_installation(major)
    if major not in (None, installation.major):
        raise MapiError(
            f"{directory.path} belongs to another version of PostgreSQL: {major}, not {installation.major}",
            "Set PG_CONFIG to that one, or MAPI_SERVER_DIR to a new directory.",
        )
    program = Program(directory.program, installation)
    if needs_new_program(directory, installation) or (installation.extension_files and not program.has_extension()):
        # If this is killed halfway, the next start finds no checksum.
        directory.stamp.write_text("")
        program.lay_out()
        directory.stamp.write_text(f"{installation.checksum}\n")
    if not program.has_extension():
        raise installation.lack_of_extension()
    return program


def launch(directory: Directory) -> None:
    idle = idle_seconds()
    check_for_earlier_release(directory)
    lock = None

    def has_lock() -> bool:
        nonlocal lock
        lock = locks.take(directory.lock)
        return lock is not None

    # Asking for the status takes the lock for an instant.
    postmaster.wait_until(has_lock, LEAVING_SECONDS)
    if lock is None:
        raise OnAnotherNodeError(directory, claims.latest(directory))
    try:
        with claims.staking(directory) as claim:
            program = prepare_program(directory)
            cluster.make_ready(directory, program, lock)
            files = {"stamp": directory.stamp, "stays": directory.stays, "preferences": directory.preferences}
            paths = {name: str(path) for name, path in (files | {"claim": claim}).items()}
            postmaster.launch(directory, program, lock, {}, idle_seconds=idle, **paths)
    finally:
        os.close(lock)
    postmaster.wait_for_start(directory)


def update_database(directory: Directory) -> None:
    with postmaster.connect(directory, "postgres") as connection:
        if not value(connection, "SELECT true FROM pg_database WHERE datname = 'mapi'"):
            connection.execute("CREATE DATABASE mapi")
    with postmaster.connect(directory) as connection:
        connection.execute("CREATE EXTENSION IF NOT EXISTS mapi CASCADE; ALTER EXTENSION mapi UPDATE")
        # A dump of another database may have been restored here. Styles are no reason to fail.
        with contextlib.suppress(psycopg.Error):
            connection.execute("SELECT mapi_repair_styles()")


def save_preferences(directory: Directory) -> None:
    with contextlib.suppress(psycopg.Error), postmaster.connect(directory) as connection:
        connection.execute(keeper.FIND_OWN_SYSTEMS)
        keeper.write_if_changed(directory.preferences, value(connection, keeper.PREFERENCES))


def has_this_version(directory: Directory) -> bool:
    with postmaster.connect(directory) as connection:
        return release_of(value(connection, catalog.VERSION) or "") >= release_of(__version__)


def start(directory: Directory, stays: bool) -> bool:
    """Makes sure that the server runs. False if it goes on with an earlier mapi, because it is in use."""
    make_directory(directory)
    with locks.holding(directory.stamp):
        running = running_here(directory)
        if running is None:
            directory.stays.unlink(missing_ok=True)
        # A server of an earlier release would never have stopped by itself.
        if stays or (running and not locks.is_held(directory.lock)):
            directory.stays.touch()
        if running and running.pid:
            is_exposed = running.has_tcp or running.socket != directory.socket
            if is_exposed or is_outdated(directory):
                if not is_exposed and is_in_use(directory):
                    return has_this_version(directory)
                postmaster.stop(directory, running.pid, signal.SIGINT)
                running = None
        if running is None:
            launch(directory)
        update_database(directory)
        # From now on its keeper does this.
        if running is None or not directory.preferences.exists():
            save_preferences(directory)
    return True


def stop(directory: Directory) -> None:
    if not directory.stamp.exists():
        return
    with locks.holding(directory.stamp):
        running = running_here(directory)
        if running and running.pid:
            save_preferences(directory)
            postmaster.stop(directory, running.pid, signal.SIGINT)
        directory.stays.unlink(missing_ok=True)


def is_of_another_job(directory: Directory) -> bool:
    """A scheduler kills all processes of a job at its end, and with them a server that the job started."""
    claim = claims.latest(directory)
    return claim is not None and claim.job not in ("", claims.current_job())


def has_unknown_settings(directory: Directory) -> bool:
    """Those of an earlier release, and those edited since the last start, are known only once the server has started."""
    last_start = directory.data / "postmaster.opts"
    if not (directory.preferences.exists() and last_start.exists()):
        return directory.data.exists()
    return any(file.stat().st_mtime > last_start.stat().st_mtime for file in directory.data.glob("postgresql*.conf"))


def suits_any_run(directory: Directory) -> bool:
    """Whether a run that keeps no tables should use this server rather than one of its own."""
    found = postmaster.find(directory)
    if found is None:
        return has_unknown_settings(directory)
    return found.pid is not None and not is_of_another_job(directory)
