"""The private server: a PostgreSQL of the user's own, on a Unix socket that nobody else can reach.

The one in MAPI_SERVER_DIR keeps tables. A client that needs none of them may get a temporary one instead.
"""

import contextlib
import enum
import os
import weakref
from collections.abc import Iterator
from pathlib import Path

import psycopg

from mapi.errors import MapiError
from mapi.messages import Message
from mapi.server import cluster, lasting, postmaster, temporary
from mapi.server.claims import OnAnotherNodeError
from mapi.server.directory import Directory, users_directory
from mapi.server.installation import find_installation
from mapi.server.locks import STARTING

__all__ = [
    "STARTING",
    "Loan",
    "Need",
    "dsn",
    "lend",
    "may_have_tables",
    "psql",
    "running_in",
    "start",
    "start_lasting",
    "stop",
]

OUTDATED = Message(
    "the private server is in use, so it goes on running an earlier version of mapi",
    "Close the programs that are connected to it, or end their work by: mapi server stop",
)
OF_ANOTHER_JOB = Message(
    "the private server was started by another job, and ends with that job",
    "To keep tables from several jobs at once, give each its own MAPI_SERVER_DIR.",
)
IN_ITS_PLACE = "This connection is to a temporary server, whose tables end with it."


class Need(enum.Enum):
    """What a client asks of a server."""

    # It neither writes nor reads a kept table.
    ANY = "any"
    # It may come to do so.
    LASTING_IF_FREE = "lasting-if-free"
    LASTING = "lasting"


class Loan:
    """A server that a client may use. `warning` says what the client cannot rely on."""

    def __init__(self, directory: Directory, is_temporary: bool, warning: Message | None = None) -> None:
        self.directory = directory
        self.is_temporary = is_temporary
        self.warning = warning

    @property
    def is_running(self) -> bool:
        found = postmaster.find(self.directory)
        return found is not None and found.pid is not None

    def end_with_this_object(self) -> None:
        """A temporary server is then gone before its client's process is."""
        if self.is_temporary:
            weakref.finalize(self, stop_own, self.directory, os.getpid())


def stop_own(directory: Directory, client: int) -> None:
    """A forked child leaves its parent's server alone."""
    if os.getpid() == client:
        temporary.stop(directory)


@contextlib.contextmanager
def in_plain_words() -> Iterator[None]:
    if os.name != "posix":
        hint = "Give another server's connection string to --database or mapi.connect(), or set MAPI_DATABASE to it."
        raise MapiError("the private server does not run on Windows", hint)
    try:
        yield
    except OSError as error:
        hint = "Check that the disk has room and that the directory is yours, or set MAPI_SERVER_DIR to another."
        raise MapiError(
            f"the private server cannot use {error.filename or 'its files'}: {error.strerror}", hint
        ) from None
    except psycopg.Error as error:
        hint = "To start it anew, ending all work in it, run: mapi server stop"
        raise MapiError(f"the private server refuses: {str(error).strip()}", hint, error.sqlstate) from None


def lend_lasting() -> Loan:
    with in_plain_words():
        directory = users_directory()
        if not lasting.start(directory, stays=False):
            raise MapiError(OUTDATED.text, OUTDATED.hint)
        return Loan(directory, False, OF_ANOTHER_JOB if lasting.is_of_another_job(directory) else None)


def lend_temporary(client: int | None, warning: Message | None = None) -> Loan:
    with in_plain_words():
        directory = None
        with contextlib.suppress(MapiError):
            directory = users_directory()
        installation = find_installation()
        if installation.extension_files:
            return Loan(temporary.start(installation, client or os.getpid(), directory), True, warning)
        # The user's directory may hold a copy of the extension.
        if directory and directory.program.exists():
            return lend_lasting()
        raise installation.lack_of_extension()


def lend(need: Need, client: int | None = None) -> Loan:
    """Starts a server unless a suitable one runs. `client` is the process that will use it, if not this one."""
    if need is Need.LASTING:
        return lend_lasting()
    if need is Need.LASTING_IF_FREE:
        try:
            loan = lend_lasting()
        except OnAnotherNodeError as error:
            return lend_temporary(client, Message(error.message, IN_ITS_PLACE))
        return lend_temporary(client, Message(loan.warning.text, IN_ITS_PLACE)) if loan.warning else loan
    # Nothing that is wrong with the user's directory need stop this client.
    with contextlib.suppress(MapiError), in_plain_words():
        if lasting.suits_any_run(users_directory()) and not (loan := lend_lasting()).warning:
            return loan
    return lend_temporary(client)


def start_lasting(stays: bool) -> Message | None:
    """Starts the server in MAPI_SERVER_DIR unless it runs, whatever its version. Returns a warning, if any."""
    with in_plain_words():
        return None if lasting.start(users_directory(), stays) else OUTDATED


def start() -> str:
    """Starts the server in MAPI_SERVER_DIR, to stay until `stop`, and returns its connection string."""
    start_lasting(stays=True)
    return dsn()


def stop() -> None:
    with in_plain_words():
        lasting.stop(users_directory())


def dsn() -> str:
    with in_plain_words():
        return users_directory().dsn


def may_have_tables() -> bool:
    try:
        return os.path.exists(users_directory().data)
    except MapiError:
        return False


def running_in() -> Path | None:
    """The server's directory, if it runs on this node."""
    with in_plain_words():
        directory = users_directory()
        return directory.path if lasting.running_here(directory) else None


def psql() -> Path:
    with in_plain_words():
        return find_installation(cluster.major_version(users_directory())).bindir / "psql"
