"""The simulated files of the tutorial."""

import os
from pathlib import Path

from mapi.errors import MapiError

FILES = [
    "barrier/samples.csv",
    "barrier/genotypes.csv",
    "barrier/river.geojson",
    "barrier/height.tif",
    "stand/trees.xy",
    "stand/trees.gen",
    "traps/counts.csv",
]


def source_folder() -> Path:
    """An installed package holds them; a checkout has them at its root."""
    package = Path(__file__).resolve().parent
    return package / "examples" if (package / "examples").is_dir() else package.parents[2] / "examples"


def copy_examples(folder: str | os.PathLike[str] = ".") -> list[Path]:
    """Writes the example files into `folder`, and returns their paths. It replaces no file."""
    contents = {Path(folder, Path(name).name): (source_folder() / name).read_bytes() for name in FILES}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise MapiError(f"{path} exists, and is not the example's", "Name another directory.")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)
    return list(contents)
