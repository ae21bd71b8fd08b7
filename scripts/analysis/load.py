"""Sending the files to the server, and the call that reads them there."""

import argparse
import re
import struct
from collections.abc import Iterator
from pathlib import Path

from analysis.options import READING
from analysis.programs import literal

# The data go in parts, since no value can hold over 1 GB, and neither end then holds the whole file.
PART_SIZE = 4 << 20
GENOTYPE_SUFFIXES = {".vcf", ".gen", ".genepop", ".str", ".stru", ".structure", ".fa", ".fas", ".fasta", ".fna"}
METRIC_SUFFIXES = {".mdist", ".dist", ".mibs", ".diffs", ".ibsmat", ".phy"}
# The file that names the individuals of a format that does not.
COMPANION_SUFFIXES = {".bed": ".fam", ".geno": ".ind", ".eigenstratgeno": ".ind"}
SAMPLES_TABLE = "pg_temp.input_samples"
METRIC_TABLE = "pg_temp.input_metric"
# Before the upload, which may take minutes.
REQUIRE_IMPORT = """DO $$ BEGIN IF to_regproc('mapi_import') IS NULL THEN
                        RAISE 'this database has no mapi, or an older one' USING HINT =
                            'Have a superuser run CREATE EXTENSION mapi CASCADE, or ALTER EXTENSION mapi UPDATE.';
                    END IF; END $$"""
# A binary COPY holds a thousand rows in memory, however large, unless it has a volatile condition.
UPLOAD = """CREATE TEMP TABLE upload (role text, part integer, bytes bytea);
            ALTER TABLE pg_temp.upload ALTER bytes SET STORAGE EXTERNAL;
            CREATE TEMP VIEW data_parts AS SELECT part, bytes FROM pg_temp.upload WHERE role = 'data';
            COPY pg_temp.upload FROM STDIN (FORMAT binary) WHERE random() < 2"""


def unpacked_name(path: Path) -> Path:
    return path.with_name(re.sub(r"\.b?gz$", "", path.name))


def companion(data: Path, *suffixes: str) -> Path | None:
    """The file that PLINK, EIGENSOFT or EEMS keeps beside `data`."""
    beside = [
        path for suffix in suffixes for path in (Path(f"{data}{suffix}"), unpacked_name(data).with_suffix(suffix))
    ]
    return next((path for path in beside if path.is_file()), None)


def find_companions(arguments: argparse.Namespace) -> None:
    """Fills in --fam and --ids, where they were left out and such a file lies beside DATA."""
    suffix = unpacked_name(arguments.data).suffix.lower()
    if not arguments.fam and suffix in COMPANION_SUFFIXES:
        arguments.fam = companion(arguments.data, COMPANION_SUFFIXES[suffix])
    if not arguments.fam and suffix == ".bed":
        # So that the error names the file that is missing.
        arguments.fam = unpacked_name(arguments.data).with_suffix(".fam")
    arguments.ids = arguments.ids or companion(arguments.data, ".id", ".order")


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


def upload_row(role: str, part: int, content: bytes) -> Iterator[bytes]:
    """Three fields, each after its length."""
    yield struct.pack(f"!hi{len(role)}siii", 3, len(role), role.encode(), 4, part, len(content))
    yield content


def upload_rows(arguments: argparse.Namespace) -> Iterator[bytes]:
    """The input of UPLOAD, in the binary format of COPY."""
    yield b"PGCOPY\n\xff\r\n\0" + struct.pack("!ii", 0, 0)
    yield from upload_row("samples", 1, arguments.samples.read_bytes())
    if arguments.fam:
        yield from upload_row("fam", 1, arguments.fam.read_bytes())
    for number, name in enumerate(read_ids(arguments.ids) if arguments.ids else []):
        yield from upload_row("id", number, name.encode())
    with arguments.data.open("rb") as data:
        for number, part in enumerate(iter(lambda: data.read(PART_SIZE), b"")):
            yield from upload_row("data", number, part)
    yield struct.pack("!h", -1)


def import_call(arguments: argparse.Namespace) -> str:
    """Writes SAMPLES_TABLE and METRIC_TABLE from the upload."""
    options = {name: getattr(arguments, name) for name, _, _ in READING}
    suffix = unpacked_name(arguments.data).suffix.lower()
    if suffix == ".sites" and arguments.kind != "metric":
        options["format"] = arguments.format or "eems"
    if not (arguments.kind or arguments.format or arguments.method):
        options["kind"] = (
            "genotypes" if suffix in GENOTYPE_SUFFIXES else "metric" if suffix in METRIC_SUFFIXES else None
        )
    given = "".join(f", {name} => {literal(value)}" for name, value in options.items() if value is not None)
    return f"""mapi_import('pg_temp.input', (SELECT bytes FROM pg_temp.upload WHERE role = 'samples'),
                   fam => (SELECT bytes FROM pg_temp.upload WHERE role = 'fam'),
                   ids => (SELECT array_agg(convert_from(bytes, 'UTF8') ORDER BY part) FROM pg_temp.upload WHERE role = 'id'),
                   data_parts => 'pg_temp.data_parts'{given})"""
