"""Running other programs, never through a shell."""

import contextlib
import os
import shutil
import subprocess
import threading
from pathlib import Path
from typing import Any

from mapi import conda
from mapi.errors import MapiError

SECONDS_BETWEEN_LOOKS = 0.1
OF_GDAL = ["ogr2ogr", "gdalinfo", "ogrinfo", "gdal_translate", "gdal_rasterize"]
PACKAGES = {
    **dict.fromkeys(OF_GDAL, "Debian has it in gdal-bin, and conda-forge in libgdal-core"),
    "rsvg-convert": "Debian has it in librsvg2-bin, and conda-forge in librsvg",
}


class MissingProgramError(MapiError):
    """A result can do without some of its files."""


def find(program: str) -> str:
    if found := conda.program(program) or shutil.which(program):
        return found
    hint = f"Install it; {PACKAGES[program]}." if program in PACKAGES else "Install it."
    raise MissingProgramError(f"the program {program} is missing", hint)


def require(*programs: str) -> None:
    for program in programs:
        find(program)


def run(program: str, *arguments: str | Path, stop: threading.Event | None = None) -> str:
    """Returns the program's output. Only the main thread hears of an interrupt, so it tells another by `stop`."""
    found = find(program)
    variables = os.environ | conda.variables_for(found)
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([found, *arguments], env=variables, encoding="utf-8", errors="replace", **pipes) as process:
        try:
            output, errors = wait_for(process, stop)
        finally:
            process.terminate()
    if process.returncode:
        raise MapiError(errors.strip() or f"{program} failed with status {process.returncode}")
    return output


def wait_for(process: "subprocess.Popen[str]", stop: threading.Event | None) -> tuple[str, str]:
    while stop is None or not stop.is_set():
        with contextlib.suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=SECONDS_BETWEEN_LOOKS if stop else None)
    raise MapiError("the program was stopped")
