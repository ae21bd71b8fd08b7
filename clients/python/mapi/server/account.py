"""The user who runs PostgreSQL's programs. That is the caller, but for root, whom PostgreSQL refuses."""

import contextlib
import os
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from mapi import conda
from mapi.errors import MapiError

USERS_FOR_ROOT = ["postgres", "nobody"]


def is_root() -> bool:
    return os.geteuid() == 0


def identity() -> dict[str, Any]:
    """The arguments of subprocess.Popen that change to the server's user."""
    if not is_root():
        return {}
    import pwd

    for name in USERS_FOR_ROOT:
        with contextlib.suppress(KeyError):
            entry = pwd.getpwnam(name)
            return {"user": entry.pw_uid, "group": entry.pw_gid, "extra_groups": os.getgrouplist(name, entry.pw_gid)}
    raise MapiError("PostgreSQL does not run as root, and there is no user postgres or nobody", "Run as another user.")


def environment() -> dict[str, str]:
    """The caller's PGPORT, PGOPTIONS and the like are meant for other servers, and the locale may not be installed."""
    own = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
    # A path that holds only a conda environment lacks sh, tar and df.
    return own | {"LC_ALL": "C", "PATH": os.pathsep.join([*os.get_exec_path(), os.defpath])}


def hand_over(file: Path | int) -> None:
    """Makes the server's user the owner of a path or an open file."""
    if user := identity():
        os.chown(file, user["user"], user["group"])


def make_servers_folder(path: Path) -> None:
    """A folder that only the server's user can enter."""
    path.mkdir(mode=0o700, exist_ok=True)
    path.chmod(0o700)
    hand_over(path)


def make_callers_folder(path: Path) -> None:
    """A folder that only the caller can read or change, and that the server's user can pass through."""
    path.mkdir(mode=0o700, exist_ok=True)
    path.chmod(0o711 if is_root() else 0o700)


def can_enter(folder: Path) -> bool:
    return (
        not is_root()
        or subprocess.run(["test", "-x", folder], cwd="/", env=environment(), **identity()).returncode == 0
    )


def run(command: Sequence[str | Path], lock: int, text: str = "", variables: dict[str, str] | None = None) -> str:
    """The program's output, given `text` as its input. It holds `lock`, even if the caller is killed before it ends."""
    done = subprocess.run(
        command,
        input=text,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        cwd="/",
        env=environment() | (variables or {}),
        pass_fds=[lock],
        **identity(),
    )
    if done.returncode:
        said = done.stderr.strip() or f"it ended with status {done.returncode}"
        hint = "Check that the disk has room, and that PostgreSQL and PostGIS are fully installed."
        raise MapiError(f"{Path(command[0]).name} failed while preparing the private server: {said}", hint)
    return str(done.stdout)


def nss_wrapper() -> str:
    name = "libnss_wrapper.so"
    home = conda.environment()
    return str(home / "lib" / name) if home and (home / "lib" / name).exists() else name


@contextlib.contextmanager
def with_a_name() -> Iterator[dict[str, str]]:
    """The variables that give the user a name. initdb insists on one, and containers often run a bare number."""
    import pwd

    try:
        pwd.getpwuid(os.geteuid())
    except KeyError:
        pass
    else:
        yield {}
        return
    with tempfile.TemporaryDirectory() as scratch:
        users, groups = Path(scratch, "passwd"), Path(scratch, "group")
        users.write_text(f"mapi:x:{os.geteuid()}:{os.getegid()}::/:/bin/sh\n")
        groups.write_text(f"mapi:x:{os.getegid()}:\n")
        variables = {
            "LD_PRELOAD": nss_wrapper(),
            "NSS_WRAPPER_PASSWD": str(users),
            "NSS_WRAPPER_GROUP": str(groups),
        }
        if subprocess.run(["id", "-un"], env=environment() | variables, capture_output=True).returncode:
            hint = "Install nss_wrapper (Debian has it in libnss-wrapper), or add the user to /etc/passwd."
            raise MapiError(f"the user {os.geteuid()} has no name, which PostgreSQL needs to create a server", hint)
        yield variables
