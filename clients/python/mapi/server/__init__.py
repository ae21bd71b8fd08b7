"""The private server: a PostgreSQL of the user's own, whose files are in MAPI_SERVER_DIR."""

import os
import shutil
from pathlib import Path

from mapi.errors import MapiError
from mapi.programs import run
from mapi.version import __version__

SCRIPT = Path(__file__).with_name("server.sh")


def command(*arguments: str) -> list[str]:
    if os.name != "posix" or not shutil.which("flock"):
        raise MapiError("the private server runs only on Linux", "Pass another server's connection string as database.")
    return ["env", f"MAPI_VERSION={__version__}", "bash", str(SCRIPT), *arguments]


def start() -> str:
    """Starts it unless it runs, and returns its connection string."""
    run(*command("start"))
    return run(*command("dsn")).strip()


def stop() -> None:
    run(*command("stop"))
