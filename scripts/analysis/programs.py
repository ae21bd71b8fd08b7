"""Running psql and other programs, never through a shell."""

import subprocess
import sys
from pathlib import Path


def literal(value: object) -> str:
    if value is None:
        return "NULL"
    return "E'" + str(value).replace("\\", "\\\\").replace("'", "''") + "'"


def run(*command: str | Path, text: str | None = None) -> str:
    """The command's output; its messages go to ours, and so does its failure."""
    done = subprocess.run(command, input=text, stdout=subprocess.PIPE, encoding="utf-8")
    if done.returncode:
        sys.exit(1)
    return done.stdout


def query(database: str, sql: str) -> str:
    flags = ["-X", "-q", "-At", "-v", "ON_ERROR_STOP=1", "-v", "SHOW_CONTEXT=never"]
    return run("psql", *flags, "-d", database, text=f"SET client_encoding = 'UTF8';\n{sql};\n")
