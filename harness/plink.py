"""Made-up genotypes as PLINK's files."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from harness.data import Array, sample_id

MAGIC = b"\x6c\x1b\x01"
# These are the codes of 0, 1 and 2 copies of the second allele, and last that of a missing genotype.
CODES = np.array([0, 2, 3, 1], dtype=np.uint8)


def packed(dosages: Array) -> bytes:
    """The rows of a .bed file, from individuals x loci of dosages that are -1 where missing."""
    codes = np.pad(CODES[dosages.T], ((0, 0), (0, -len(dosages) % 4))).reshape(-1, 4)
    return bytes((codes[:, 0] | codes[:, 1] << 2 | codes[:, 2] << 4 | codes[:, 3] << 6).tobytes())


def fam(ids: Sequence[str]) -> str:
    return "".join(f"{name} {name} 0 0 0 -9\n" for name in ids)


def sheet(ids: Sequence[str], points: Array) -> str:
    return "id,x,y\n" + "".join(f"{name},{x!r},{y!r}\n" for name, (x, y) in zip(ids, points.tolist(), strict=True))


def for_load(points: Array, dosages: Array) -> tuple[list[bytes], dict[str, object]]:
    """The files and the options of mapi_load. The samples are the first individuals of the data."""
    ids = [sample_id(at) for at in range(len(dosages))]
    files = [sheet(ids[: len(points)], points).encode(), MAGIC + packed(dosages)]
    return files, {"fam": "\\x" + fam(ids).encode().hex(), "srid": 0}


def write(path: Path, ids: Sequence[str], rows: Iterable[bytes]) -> Path:
    """Writes a .bed file from pieces of its rows, with its .fam and its .bim."""
    with path.open("wb") as bed:
        bed.write(MAGIC)
        bed.writelines(rows)
    path.with_suffix(".fam").write_text(fam(ids))
    snps = (path.stat().st_size - len(MAGIC)) // -(-len(ids) // 4)
    with path.with_suffix(".bim").open("w") as bim:
        bim.writelines(f"1 snp{at} 0 {at + 1} C A\n" for at in range(snps))
    return path
