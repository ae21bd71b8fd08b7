"""Running other programs, never through a shell."""

import shutil
import subprocess
from pathlib import Path

from mapi.errors import MapiError

DEBIAN_PACKAGES = {
    "ogr2ogr": "gdal-bin",
    "gdalinfo": "gdal-bin",
    "ogrinfo": "gdal-bin",
    "gdal_translate": "gdal-bin",
    "gdal_rasterize": "gdal-bin",
    "rsvg-convert": "librsvg2-bin",
}


class MissingProgramError(MapiError):
    """A result can do without some of its files."""


def require(*programs: str) -> None:
    for program in programs:
        if not shutil.which(program):
            package = DEBIAN_PACKAGES.get(program, program)
            raise MissingProgramError(f"the program {program} is missing", f"Install it; Debian has it in {package}.")


def run(program: str, *arguments: str | Path) -> str:
    """Returns the program's output."""
    require(program)
    done = subprocess.run([program, *arguments], capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        raise MapiError(done.stderr.strip() or f"{program} failed with status {done.returncode}")
    return done.stdout
