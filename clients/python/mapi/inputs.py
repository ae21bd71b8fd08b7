"""The files that an analysis has read, which its output must not replace."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mapi.declared import ANALYSES
from mapi.errors import MapiError
from mapi.tables import TemporaryTable

# The options that may name a file, of the analyses and of their figures.
FILE_TYPES = {"area", "layer", "layers", "table", "pairs", "surface", "surfaces"}
FILE_OPTIONS = {
    option.name
    for each in ANALYSES.values()
    for option in [*each.options, *each.look_options]
    if option.type in FILE_TYPES
}


def file_and_layer(name: str) -> tuple[Path, str | None] | None:
    """For FILE or FILE:LAYER; None if there is no such file. Either part may have colons of its own."""
    if os.path.exists(name):
        return Path(name), None
    for colon in reversed([at for at, letter in enumerate(name) if letter == ":"]):
        if os.path.exists(name[:colon]):
            return Path(name[:colon]), name[colon + 1 :] or None
    return None


def files_among(*sources: Any) -> list[Path]:
    """Each source is what a user passed, a list of such, or a dict of options."""
    found = []
    for source in sources:
        if isinstance(source, dict):
            values = [source.get(name) for name in FILE_OPTIONS]
            # Layers may come as a dict, by their names.
            found += files_among(*(list(value.values()) if isinstance(value, dict) else value for value in values))
        elif isinstance(source, list | tuple):
            found += files_among(*source)
        elif isinstance(source, TemporaryTable):
            found += files_among(source.source)
        elif isinstance(source, str | os.PathLike) and (parts := file_and_layer(os.fspath(source))):
            found.append(parts[0].absolute())
    return found


def check_none_is_replaced(inputs: Iterable[Path], folder: Path, names: Iterable[str]) -> None:
    present = [path for name in names if (path := folder / name).exists()]
    for source in inputs:
        for path in present:
            if source.exists() and path.samefile(source):
                raise MapiError(
                    f"{source} is an input, and the result's file {path.name} would replace it",
                    "Write the result to another directory, or rename the input.",
                )
