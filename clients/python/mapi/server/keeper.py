"""The parent process of a private server. It starts the postmaster, and stops it when nobody needs it any more.

It runs as a script, with an `Order` as JSON on its standard input. It imports nothing of mapi, so that it starts at
once and stays small.
"""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HEARTBEAT_SECONDS = 2
LONGEST_POLL_SECONDS = 10
PSQL_DID_NOT_CONNECT = 2
ENDED = {"ended": True}
OTHER_CLIENTS = """SELECT count(*) FROM pg_stat_activity
                   WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"""
# This count also shows the clients that came and went between two polls.
SESSIONS = "SELECT sum(sessions) FROM pg_stat_database"
# PostGIS tells pg_dump by a condition which reference systems are the user's own.
FIND_OWN_SYSTEMS = """DO $$ DECLARE systems text; BEGIN
    EXECUTE (SELECT format('SELECT json_agg(own ORDER BY srid)::text FROM %s AS own %s',
                           extconfig[1]::regclass, extcondition[1])
             FROM pg_extension WHERE extname = 'postgis') INTO systems;
    PERFORM set_config('preferences.systems', coalesce(systems, '[]'), false);
END $$"""
PREFERENCES = """SELECT jsonb_build_object('reference_systems', current_setting('preferences.systems')::jsonb,
                                           'settings', coalesce(jsonb_object_agg(name, setting), '{}'))::text
                 FROM pg_settings WHERE name LIKE 'mapi.%' AND source <> 'default'"""


@dataclass(frozen=True)
class Order:
    postmaster: list[str]
    # The arguments of subprocess.Popen that change to the server's user.
    identity: dict[str, Any]
    # The descriptor of the directory's lock. Every process of the server inherits it.
    lock: int
    psql: list[str]
    socket: str
    idle_seconds: float
    # The files of a server that keeps tables: see Directory.
    stamp: str | None = None
    claim: str | None = None
    stays: str | None = None
    preferences: str | None = None
    # A temporary server ends with the process of its client, and its folder is then removed.
    client: int | None = None
    scratch: str | None = None


def has_ended(claim: Path) -> bool:
    try:
        return claim.read_text() == json.dumps(ENDED)
    except FileNotFoundError:
        return False


def renew(claim: Path) -> bool:
    """False once another node has taken the directory over, or the directory is gone."""
    try:
        os.utime(claim)
        return not claim.with_name(str(int(claim.name) + 1)).exists()
    except FileNotFoundError:
        return False
    except OSError:
        # A file server that fails for a moment is no reason to stop.
        return True


def write_if_changed(path: Path, text: str) -> None:
    """Readers on other nodes never see half of it."""
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        draft = path.with_name(f"{path.name}.{os.getpid()}")
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)


class Keeper:
    def __init__(self, order: Order) -> None:
        self.order = order
        # The data of a temporary server need no checkpoint.
        self.stopping = signal.SIGQUIT if order.scratch else signal.SIGINT
        self.postmaster = subprocess.Popen(
            order.postmaster, stdin=subprocess.DEVNULL, pass_fds=[order.lock], start_new_session=True, **order.identity
        )
        # Without its keeper a server would neither stop nor renew its claim, so this stops it if the keeper is killed.
        self.deputy = subprocess.Popen(
            ["sh", "-c", f"read -r farewell || kill -s {self.stopping.name.removeprefix('SIG')} {self.postmaster.pid}"],
            stdin=subprocess.PIPE,
            start_new_session=True,
        )
        self.own_sessions = 0
        self.clients_sessions = 0

    def stop(self, *_: object) -> None:
        self.postmaster.send_signal(self.stopping)

    def watch_client(self, client: int) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            while True:
                os.kill(client, 0)
                time.sleep(0.2)
        self.stop()

    def watch_files(self) -> None:
        has_listened = False
        while not self.order.claim or renew(Path(self.order.claim)):
            is_listening = os.path.exists(self.order.socket)
            if has_listened and not is_listening:
                # Nobody can connect any more, so the server makes way for a new one once its clients have left.
                self.postmaster.send_signal(signal.SIGTERM)
            has_listened = has_listened or is_listening
            time.sleep(HEARTBEAT_SECONDS if has_listened else 0.02)
        # Another server may be writing here, so this one must not write even a checkpoint.
        self.postmaster.send_signal(signal.SIGQUIT)

    def ask(self, *queries: str) -> list[str]:
        """The line that each query prints; none if the server refuses."""
        done = subprocess.run([*self.order.psql, *(f"--command={query}" for query in queries)], capture_output=True)
        if done.returncode != PSQL_DID_NOT_CONNECT:
            self.own_sessions += 1
        return [] if done.returncode else done.stdout.decode(errors="replace").split("\n")[:-1]

    def was_used(self) -> bool:
        """Whether there was any client since the last poll. A server that refuses the poll may be full."""
        answers = self.ask(OTHER_CLIENTS, SESSIONS)
        if len(answers) != 2:
            return True
        clients, sessions = map(int, answers)
        # PostgreSQL 14 counts some sessions late, so only a new highest count shows a client.
        before = self.clients_sessions
        self.clients_sessions = max(before, sessions - self.own_sessions)
        return clients > 0 or self.clients_sessions > before

    def save_preferences(self) -> None:
        if self.order.preferences and (answers := self.ask(FIND_OWN_SYSTEMS, PREFERENCES)):
            with contextlib.suppress(OSError):
                write_if_changed(Path(self.order.preferences), answers[0])

    def is_to_stay(self) -> bool:
        return self.order.stays is not None and os.path.exists(self.order.stays)

    def watch_use(self) -> None:
        last_use = time.monotonic()
        while True:
            time.sleep(min(self.order.idle_seconds / 4, LONGEST_POLL_SECONDS))
            is_overdue = time.monotonic() - last_use >= self.order.idle_seconds and not self.is_to_stay()
            with self.excluding_starts() if is_overdue else contextlib.nullcontext():
                if self.was_used():
                    last_use = time.monotonic()
                    self.save_preferences()
                elif is_overdue and not self.is_to_stay():
                    # By this signal, PostgreSQL still lets a client finish who connects at the last moment.
                    self.postmaster.send_signal(signal.SIGTERM)

    @contextlib.contextmanager
    def excluding_starts(self) -> Iterator[None]:
        """No client is then promised a server that is about to stop."""
        import fcntl

        with contextlib.ExitStack() as opened:
            if self.order.stamp:
                with contextlib.suppress(OSError):
                    fcntl.flock(opened.enter_context(open(self.order.stamp, "r+b")), fcntl.LOCK_EX)
            yield

    def keep(self) -> None:
        order = self.order
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self.stop)
        watches: list[Callable[[], None]] = [self.watch_files, self.watch_use]
        if client := order.client:
            watches.append(lambda: self.watch_client(client))
        for watch in watches:
            threading.Thread(target=watch, daemon=True).start()
        status = self.postmaster.wait()
        self.deputy.communicate(b"\n")
        if order.scratch:
            shutil.rmtree(order.scratch, ignore_errors=True)
        # The backends of a killed postmaster may still be at work, so its claim is left to lapse.
        if order.claim and status >= 0:
            with contextlib.suppress(OSError), open(order.claim, "r+") as claim:
                claim.write(json.dumps(ENDED))
                claim.truncate()


def main() -> None:
    order = Order(**json.load(sys.stdin))
    # The client waits for this first process, and so is left with no child to reap.
    if os.fork() == 0:
        Keeper(order).keep()
    os._exit(0)


if __name__ == "__main__":
    main()
