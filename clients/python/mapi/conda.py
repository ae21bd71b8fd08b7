"""Conda environments, which are not activated when R, QGIS or a scheduler runs their programs."""

import shutil
import sys
from pathlib import Path


def is_environment(folder: Path) -> bool:
    return (folder / "conda-meta").is_dir()


def environment() -> Path | None:
    """The one that this Python belongs to."""
    home = Path(sys.base_prefix)
    return home if is_environment(home) else None


def program(name: str) -> str | None:
    home = environment()
    return shutil.which(name, path=home / "bin") if home else None


def variables_for(program: str | Path) -> dict[str, str]:
    """Those by which a program of conda finds the files of its own PROJ and GDAL.

    Some builds of PROJ find none without them, and R or QGIS may have named files of other versions.
    """
    home = Path(program).parent.parent
    folders = {"PROJ_DATA": home / "share/proj", "PROJ_LIB": home / "share/proj", "GDAL_DATA": home / "share/gdal"}
    return {name: str(folder) for name, folder in folders.items() if is_environment(home) and folder.is_dir()}
