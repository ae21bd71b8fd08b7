"""Running psql and other programs, never through a shell."""

import contextlib
import subprocess
import sys
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from analysis.messages import relay

PSQL = ["psql", "-X", "-q", "-At", "-v", "ON_ERROR_STOP=1", "-v", "SHOW_CONTEXT=never"]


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
    return run(*PSQL, "-d", database, text=f"SET client_encoding = 'UTF8';\n{sql};\n")


def transaction(database: str, commands: list[str], copy_input: Iterable[bytes]) -> str:
    """The output of commands that are all kept or all undone. One of them copies from `copy_input`."""
    script = [part for command in ["SET client_encoding = 'UTF8'", *commands] for part in (b"-c", command.encode())]
    pipe = subprocess.PIPE
    with (
        subprocess.Popen([*PSQL, "-1", "-d", database, *script], stdin=pipe, stdout=pipe, stderr=pipe) as psql,
        ThreadPoolExecutor() as threads,
    ):
        assert psql.stdin and psql.stdout and psql.stderr
        threads.submit(relay, psql.stderr)
        output = threads.submit(psql.stdout.read)
        try:
            # If psql has failed, it has said why.
            with contextlib.suppress(BrokenPipeError):
                psql.stdin.writelines(copy_input)
        except BaseException:
            # At the end of its input, it would go on with half a file.
            psql.kill()
            raise
        finally:
            with contextlib.suppress(BrokenPipeError):
                psql.stdin.close()
    if psql.returncode:
        sys.exit(1)
    return output.result().decode()
