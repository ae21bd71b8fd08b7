"""Running other programs, never through a shell."""

import os
import shutil
import subprocess
from pathlib import Path

from mapi import conda
from mapi.errors import MapiError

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


def run(program: str, *arguments: str | Path) -> str:
    """Returns the program's output."""
    found = find(program)
    variables = os.environ | conda.variables_for(found)
    done = subprocess.run([found, *arguments], env=variables, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        raise MapiError(done.stderr.strip() or f"{program} failed with status {done.returncode}")
    return done.stdout
