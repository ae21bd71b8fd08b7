"""The command mapi, which lends QGIS a private server."""

from __future__ import annotations

import os
import shutil
import subprocess
from pathlib import Path

from qgis.core import QgsProcessingException

# A QGIS that brings its own Python and libraries sets these, and a conda environment has others.
OWN_TO_QGIS = ["PYTHONHOME", "PYTHONPATH", "LD_LIBRARY_PATH"]


def find_command() -> str | None:
    """A desktop activates no conda environment, but conda, mamba and micromamba list theirs in a file, the newest last."""
    if chosen := os.environ.get("MAPI_COMMAND"):
        return shutil.which(chosen)
    listing = Path.home() / ".conda" / "environments.txt"
    homes = os.fsdecode(listing.read_bytes()).splitlines() if listing.is_file() else []
    candidates = ["mapi", *(os.path.join(home, "bin", "mapi") for home in reversed(homes) if home)]
    return next(filter(None, map(shutil.which, candidates)), None)


def private_server() -> str:
    """Starts one unless a suitable one runs, and returns its connection string. The plugin keeps no tables."""
    if os.name == "nt":
        raise QgsProcessingException("The private server does not run on Windows.\nChoose a database.")
    command = find_command()
    if command is None:
        raise QgsProcessingException(
            "There is no command mapi to start the private server.\n"
            "Choose a database, or install mapi's conda or Debian package."
        )
    is_of_conda = (Path(command).resolve().parent.parent / "conda-meta").is_dir()
    variables = {name: value for name, value in os.environ.items() if not (is_of_conda and name in OWN_TO_QGIS)}
    lend = [command, "server", "lend", "any", str(os.getpid())]
    done = subprocess.run(lend, env=variables, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        raise QgsProcessingException(done.stderr)
    return done.stdout.splitlines()[0]
