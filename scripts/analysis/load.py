"""SQL that sends the files to the server and reads them there."""

import argparse
import base64
import gzip
import re
import sys
from pathlib import Path

from analysis.programs import literal

# base64 has to fit in one of PostgreSQL's values.
LARGEST_FILE = 750_000_000
GENOTYPE_SUFFIXES = {".vcf", ".gen", ".genepop", ".str", ".stru", ".structure", ".fa", ".fas", ".fasta", ".fna"}
METRIC_SUFFIXES = {".mdist", ".dist", ".mibs", ".diffs", ".ibsmat", ".phy"}


def companion(data: Path, *suffixes: str) -> Path | None:
    """The file that PLINK or EEMS keeps beside `data`."""
    beside = [path for suffix in suffixes for path in (Path(f"{data}{suffix}"), data.with_suffix(suffix))]
    return next((path for path in beside if path.is_file()), None)


def read_ids(path: Path) -> list[str]:
    """One id a line; PLINK's lists have the family first."""
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith(("#FID", "#IID"))]
    return [line.split()[:2][-1] for line in lines] if path.suffix in (".fam", ".id") else lines


def upload(role: str, path: Path) -> str:
    content = path.read_bytes()
    if len(content) > LARGEST_FILE:
        content = gzip.compress(content, compresslevel=1)
    if len(content) > LARGEST_FILE:
        sys.exit(f"{path} is too large to send, even compressed. Thin it out, or convert it to PLINK's .bed.")
    return (
        f"COPY pg_temp.upload FROM STDIN;\n{role}\t{base64.b64encode(content).decode()}\n\\.\n"
        f"CREATE TEMP VIEW {role}_file AS SELECT decode(content, 'base64') AS bytes"
        f" FROM pg_temp.upload WHERE role = '{role}';\n"
    )


def data_kind(arguments: argparse.Namespace) -> str | None:
    suffix = Path(re.sub(r"\.b?gz$", "", arguments.data.name)).suffix.lower()
    if arguments.kind:
        return str(arguments.kind)
    if arguments.format or arguments.method or suffix in GENOTYPE_SUFFIXES:
        return "genotypes"
    return "metric" if suffix in METRIC_SUFFIXES else None


def loading_sql(arguments: argparse.Namespace) -> str:
    """Leaves the temporary tables samples and metric."""
    is_plink = arguments.data.suffix.lower() == ".bed"
    sql = "CREATE TEMP TABLE upload (role text, content text);\n"
    sql += "ALTER TABLE pg_temp.upload ALTER content SET STORAGE EXTERNAL;\n"
    sql += upload("samples", arguments.samples) + upload("data", arguments.data)
    if is_plink:
        sql += upload("fam", companion(arguments.data, ".fam") or arguments.data.with_suffix(".fam"))
    ids_file = arguments.ids or companion(arguments.data, ".id", ".order")
    ids = f"ARRAY[{', '.join(map(literal, read_ids(ids_file)))}]" if ids_file else "NULL"
    kind = "plink" if is_plink else data_kind(arguments)
    sql += (
        f"CREATE TEMP VIEW choices AS SELECT {literal(kind)}::text AS kind, {literal(arguments.srid)}::integer AS srid,"
        f" {ids}::text[] AS ids, {literal(arguments.format)}::text AS format,"
        f" {literal(arguments.method)}::text AS method;\n"
    )
    return sql + Path(__file__).with_suffix(".sql").read_text()
