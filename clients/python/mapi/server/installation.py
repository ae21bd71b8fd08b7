"""Finds a PostgreSQL on this machine, and the copy of the extension that it should run."""

import contextlib
import filecmp
import os
import re
import shutil
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mapi import conda
from mapi.errors import MapiError
from mapi.programs import run
from mapi.version import __version__

MAJOR_VERSIONS = range(18, 13, -1)
INSTALL_SCRIPT = f"mapi--{__version__}.sql"
REMEDY = (
    "Install its conda or Debian package, or run make install, or use another server: pass its connection string as the "
    "database."
)


@dataclass(frozen=True)
class Installation:
    major: int
    version: str
    bindir: Path
    sharedir: Path
    pkglibdir: Path
    localedir: Path

    @property
    def extensions(self) -> Path:
        return self.sharedir / "extension"

    @property
    def is_relocatable(self) -> bool:
        """A copy of conda's program still reads the installation, and so runs only a mapi that is installed there."""
        return not conda.is_environment(self.bindir.parent)

    @cached_property
    def extension_files(self) -> dict[Path, Path]:
        """Each file of mapi by its place in the installation; empty if this version is neither built nor installed.

        A checkout's scripts name its builds in MAPI_BUILDS.
        """
        if builds := os.environ.get("MAPI_BUILDS"):
            libraries = scripts = Path(builds, f"pg{self.major}")
        else:
            libraries, scripts = self.pkglibdir, self.extensions
        library = next((path for name in ("mapi.so", "mapi.dylib") if (path := libraries / name).is_file()), None)
        if library is None or not (scripts / INSTALL_SCRIPT).is_file():
            return {}
        texts = [scripts / "mapi.control", *sorted(scripts.glob("mapi--*.sql"))]
        files = {self.pkglibdir / library.name: library} | {self.extensions / path.name: path for path in texts}
        are_installed = (place.is_file() and filecmp.cmp(place, source) for place, source in files.items())
        return files if self.is_relocatable or all(are_installed) else {}

    def checksum_of(self, files: list[Path]) -> str:
        """It also changes with the version of PostgreSQL, and with the scripts that a new PostGIS brings."""
        names = sorted(name for name in os.listdir(self.extensions) if not name.startswith("mapi"))
        checksum = zlib.crc32(os.fsencode("\n".join([self.version, str(self.bindir), *names])))
        for path in files:
            checksum = zlib.crc32(path.read_bytes(), checksum)
        return f"{checksum:08x}"

    @cached_property
    def checksum(self) -> str:
        """Of all that a server runs."""
        return self.checksum_of([self.bindir / "postgres", *self.extension_files.values()])

    @property
    def checksum_of_schema(self) -> str:
        """Of what decides the contents of a new database."""
        return self.checksum_of([self.extension_files[self.extensions / INSTALL_SCRIPT]])

    def lack_of_extension(self) -> MapiError:
        if os.environ.get("MAPI_BUILDS") and not self.is_relocatable:
            return MapiError(
                f"This checkout's build is not installed in conda's PostgreSQL {self.major}, which runs no other.",
                f"Run: make install PG_CONFIG={self.bindir / 'pg_config'}",
            )
        if os.environ.get("MAPI_BUILDS"):
            return MapiError(f"The extension is not built yet for PostgreSQL {self.major}.", "Run: make build")
        return MapiError(f"The extension mapi {__version__} is not installed for PostgreSQL {self.major}.", REMEDY)


def described_by(pg_config: str) -> Installation:
    answers = run(pg_config, "--version", "--bindir", "--sharedir", "--pkglibdir", "--localedir").splitlines()
    version = re.match(r"PostgreSQL (\d+)", answers[0]) if len(answers) == 5 else None
    if version is None:
        raise MapiError(f"{pg_config} does not answer as PostgreSQL's pg_config does", "Set PG_CONFIG to another.")
    return Installation(int(version[1]), answers[0], *map(Path, answers[1:]))


def find_installation(preferred_major: int | None = None) -> Installation:
    """That of PG_CONFIG. Otherwise the preferred version, then one that has the extension, then conda's or the newest."""
    if chosen := os.environ.get("PG_CONFIG"):
        if not (found := shutil.which(chosen)):
            raise MapiError(f"PG_CONFIG={chosen} is not a program", "Set it to the path of a pg_config, or unset it.")
        return described_by(found)
    of_debian = [f"/usr/lib/postgresql/{major}/bin/pg_config" for major in MAJOR_VERSIONS]
    described = [
        described_by(program)
        for program in [conda.program("pg_config"), *of_debian]
        if program and shutil.which(program)
    ]
    if on_path := shutil.which("pg_config"):
        # Debian's pg_config on the path fails unless a server's headers are installed.
        with contextlib.suppress(MapiError):
            described.append(described_by(on_path))
    servers = [each for each in described if (each.bindir / "postgres").is_file()]
    if not servers:
        raise MapiError("No PostgreSQL server was found for mapi to run in.", REMEDY)
    return max(servers, key=lambda each: (each.major == preferred_major, bool(each.extension_files)))
