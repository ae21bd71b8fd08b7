"""What lies beside a data file, what its name says, and its bytes in parts.

The QGIS plugin has a copy of this module, so it needs only the standard library.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# The data go in parts, since no value can hold over 1 GB, and neither end then holds the whole file.
PART_SIZE = 4 << 20
# EXTERNAL spares the time of compressing them.
CREATE_PARTS = "CREATE TABLE {0} (part integer, bytes bytea); ALTER TABLE {0} ALTER bytes SET STORAGE EXTERNAL"
GENOTYPE_SUFFIXES = {".vcf", ".gen", ".genepop", ".str", ".stru", ".structure", ".fa", ".fas", ".fasta", ".fna"}
METRIC_SUFFIXES = {".mdist", ".dist", ".mibs", ".diffs", ".ibsmat", ".phy"}
# The file that names the individuals of a format that does not.
FAM_SUFFIXES = {".bed": ".fam", ".geno": ".ind", ".eigenstratgeno": ".ind"}


def unpacked_name(path: Path) -> Path:
    return path.with_name(re.sub(r"\.b?gz$", "", path.name))


def companion(data: Path, *suffixes: str) -> Path | None:
    """The file that PLINK, EIGENSOFT or EEMS keeps beside `data`."""
    beside = [
        path for suffix in suffixes for path in (Path(f"{data}{suffix}"), unpacked_name(data).with_suffix(suffix))
    ]
    return next((path for path in beside if path.is_file()), None)


def fam_beside(data: Path) -> Path | None:
    suffix = unpacked_name(data).suffix.lower()
    found = companion(data, FAM_SUFFIXES[suffix]) if suffix in FAM_SUFFIXES else None
    if found is None and suffix == ".bed":
        # So that the error names the file that is missing.
        return unpacked_name(data).with_suffix(".fam")
    return found


def read_ids(path: Path) -> list[str]:
    """One id a line; PLINK's lists have the family first."""
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith(("#FID", "#IID"))]
    # bed2diffs writes EEMS's .order as PLINK would, but people write it too.
    has_families = path.suffix in (".fam", ".id") or (
        path.suffix == ".order" and all(len(set(line.split())) == 1 for line in lines)
    )
    return [line.split()[:2][-1] for line in lines] if has_families else lines


def completed_options(data: Path, given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of mapi_import: those given, and those that the file's name and neighbours imply."""
    options = {name: value for name, value in given.items() if value is not None}
    if "fam" not in options and (fam := fam_beside(data)):
        options["fam"] = fam.read_bytes()
    if "ids" not in options and (ids := companion(data, ".id", ".order")):
        options["ids"] = read_ids(ids)
    suffix = unpacked_name(data).suffix.lower()
    if suffix == ".sites" and options.get("kind") != "metric":
        options.setdefault("format", "eems")
    if not options.keys() & {"kind", "format", "method"}:
        if suffix in GENOTYPE_SUFFIXES:
            options["kind"] = "genotypes"
        elif suffix in METRIC_SUFFIXES:
            options["kind"] = "metric"
    return options


def parts_of(data: Path | bytes) -> Iterator[bytes]:
    if isinstance(data, bytes):
        yield from (data[start : start + PART_SIZE] for start in range(0, len(data), PART_SIZE))
        return
    with data.open("rb") as file:
        yield from iter(lambda: file.read(PART_SIZE), b"")
