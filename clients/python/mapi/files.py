"""A data file on its way to the server: the files beside it, and its bytes in parts.

The QGIS plugin has a copy of this module, so it needs only the standard library.
"""

from __future__ import annotations

import base64
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from .declared import CATALOGUE

# The data go in parts, since no value can hold over 1 GB, and neither end then holds the whole file.
PART_SIZE = 4 << 20
# EXTERNAL spares the time of compressing them.
CREATE_PARTS = (
    "CREATE TABLE {0} (part integer, bytes bytea, file integer); ALTER TABLE {0} ALTER bytes SET STORAGE EXTERNAL"
)
# These options of an analysis decide what an import makes for it, so the import is told of them too.
FORETOLD = CATALOGUE["foretold"]


def foretold(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in FORETOLD if options.get(name) is not None}


def as_option(content: bytes) -> str:
    """The bytes of a small file, as an option takes them."""
    return "\\x" + content.hex()


def companions_of(data: Path) -> list[Path]:
    """The server decides which of them belong to the data, and what they say."""
    stem = data.with_name(re.sub(r"(\.[^.]*)?(\.b?gz)?$", "", data.name, count=1) or data.name)
    beside = [Path(f"{start}{ending}") for start in {data, stem} for ending in CATALOGUE["companion_endings"]]
    return [path for path in beside if path != data and path.is_file()]


def described(paths: list[Path], storable: Callable[[str], str]) -> dict[str, Any]:
    """The options of mapi_load that name the data's files, and hold the files beside them."""
    beside = [companion for path in paths for companion in companions_of(path)]
    if len(paths) == 1:
        return {"companions": {storable(path.name): path.read_bytes() for path in beside}}
    # The files of a genome may have one name, in a folder for each chromosome.
    companions = {storable(str(path)): path.read_bytes() for path in beside}
    return {"data_files": [storable(str(path)) for path in paths], "companions": companions}


def numbered_parts(files: Iterable[Path | bytes]) -> Iterator[tuple[int, bytes, int]]:
    """The rows of the table of parts."""
    for file, data in enumerate(files, start=1):
        yield from ((number, part, file) for number, part in enumerate(parts_of(data)))


def parts_of(data: Path | bytes) -> Iterator[bytes]:
    if isinstance(data, bytes):
        yield from (data[start : start + PART_SIZE] for start in range(0, len(data), PART_SIZE))
        return
    with data.open("rb") as file:
        yield from iter(lambda: file.read(PART_SIZE), b"")


def figures_in(report: str) -> dict[str, str]:
    """The SVG of each figure by its name. Taking them from the report spares drawing them twice."""
    found = re.findall(r'<img data-figure="(\w+)" src="data:image/svg\+xml;base64,([^"]*)"', report)
    return {name: base64.b64decode(encoded).decode() for name, encoded in found}
