"""A server's own copy of PostgreSQL.

PostgreSQL finds its extensions relative to its program. So a copy of that program, among links to the rest of the
installation, gets mapi without a change to the system. Only conda's does not: see `Installation.is_relocatable`.
"""

import os
import re
import shutil
from pathlib import Path

from mapi.server.installation import Installation
from mapi.version import __version__, release_of

# These would resolve a link, and so look for their files in the installation.
COPIED_PROGRAMS = ["postgres", "initdb", "pg_ctl"]


class Program:
    def __init__(self, root: Path, installation: Installation) -> None:
        self.root = root
        self.installation = installation

    def place_of(self, installed: Path) -> Path:
        return self.root / installed.relative_to(installed.anchor)

    def tool(self, name: str) -> Path:
        return self.place_of(self.installation.bindir / name)

    def has_extension(self) -> bool:
        """Whether it holds this version of mapi, or a later one."""
        return self.extension_release() >= release_of(__version__)

    def extension_release(self) -> tuple[int, ...]:
        """Empty if it holds none."""
        try:
            control = self.place_of(self.installation.extensions / "mapi.control").read_text()
        except FileNotFoundError:
            return ()
        version = re.search(r"default_version = '(.*)'", control)
        return release_of(version[1]) if version else ()

    def lay_out(self, with_scripts: bool = True) -> None:
        """Only creating or updating the extension needs its scripts, which take a link for each of PostGIS's thousand."""
        installation = self.installation
        if self.root.exists():
            shutil.rmtree(self.root)
        programs = [installation.bindir / name for name in COPIED_PROGRAMS]
        copies = {path: path for path in programs} | installation.extension_files
        for place, source in copies.items():
            if place.parent == installation.extensions and not with_scripts:
                continue
            self.make_folder(place.parent)
            shutil.copyfile(source, self.place_of(place))
            self.place_of(place).chmod(0o755)
        for folder in (installation.bindir, installation.pkglibdir, installation.sharedir, installation.localedir):
            if folder.is_dir():
                self.make_folder(folder.parent)
                link_the_rest(str(folder), str(self.place_of(folder)))

    def make_folder(self, installed: Path) -> None:
        """Whatever the caller's umask, the server's user must be able to enter it."""
        for step in [*reversed(installed.parents), installed]:
            place = self.place_of(step)
            if not place.exists():
                place.mkdir()
                place.chmod(0o755)


def link_the_rest(installed: str, place: str) -> None:
    """Makes all that lies under `installed` appear under `place`, but for what is there already."""
    try:
        os.symlink(installed, place)
    except FileExistsError:
        if os.path.isdir(place) and not os.path.islink(place):
            for name in os.listdir(installed):
                link_the_rest(f"{installed}/{name}", f"{place}/{name}")
