"""Barriers among very many samples, by the command mapi, beside plink1.9's allele frequencies of the same sites."""

import csv
import os
import statistics
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benches.genome import measured, seconds
from benches.timing import WITH_PEERS, duration
from harness import RELEASES, plink
from harness.server import Server, throwaway_server
from harness.spatial.fields import Surfaces

SNPS = 10_000
# The files repeat so many SNPs, which saves simulating them and changes no work.
DISTINCT_SNPS = 1000
MISSING = 0.02
SIDE = 100_000
SIZES = [int(size) for size in os.environ.get("SIZES", "10000 100000").split()]
RUNS = 3


def write_study(folder: Path, size: int) -> list[Path]:
    """It has isolation by distance, and a barrier across the middle. Returns the sheet and the .bed file."""
    random = np.random.default_rng(1)
    points = random.random((size, 2))
    surfaces = Surfaces()

    def some_snps(count: int) -> bytes:
        dosages = surfaces.snps(random, points, count, step=0.3)
        return plink.packed(np.where(random.random(dosages.shape, dtype=np.float32) < MISSING, -1, dosages))

    ids = [f"i{at}" for at in range(size)]
    (folder / "places.csv").write_text(plink.sheet(ids, points * SIDE))
    distinct = [some_snps(50) for _ in range(DISTINCT_SNPS // 50)]
    return [folder / "places.csv", plink.write(folder / "snps.bed", ids, distinct * (SNPS // DISTINCT_SNPS))]


def command(server: Server, analysis: str, files: list[Path], *flags: object) -> list[object]:
    database = f"{server.dsn} options='-c mapi.threads=2'"
    return [server.root / "scripts" / "mapi", analysis, *files, "--srid", 0, "--database", database, *flags]


def frequencies_by_plink(server: Server, folder: Path, files: list[Path]) -> float:
    seconds(command(server, "decay", files, "--pool", 250, "--permutations", 0, "--out", folder))
    with (folder / "pooled_samples.csv").open(encoding="utf-8-sig") as members:
        (folder / "sites").write_text("".join("{ind} {ind} {site}\n".format(**row) for row in csv.DictReader(members)))
    source = ["--bfile", files[1].with_suffix(""), "--within", folder / "sites"]
    return seconds(["plink1.9", *source, "--freq", "--threads", 2, "--out", folder / "out"])


def beside_plink(server: Server) -> Iterator[Sequence[object]]:
    """SIZES=1000000 takes a million samples."""
    yield "samples", "analysis", "time", "peak memory", "plink1.9 --freq --within", "times plink"
    for size in SIZES:
        with tempfile.TemporaryDirectory() as name:
            files = write_study(Path(name), size)
            peer = frequencies_by_plink(server, Path(name), files) if WITH_PEERS else None
            runs = [measured(server, command(server, "barriers", files)) for _ in range(RUNS if size < 500_000 else 1)]
            taken, peak = statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs)
            times = f"{taken / peer:.2f}" if peer else ""
            yield f"{size:,}", "`barriers`", duration(taken), f"{peak:,.0f} MB", duration(peer), times
            for analysis in ["decay", "migration", "diversity", "screen"] if size < 500_000 else []:
                ours = measured(server, command(server, analysis, files, *(["--pool", 250] * (analysis != "screen"))))
                yield f"{size:,}", f"`{analysis}`", ours, f"{ours.megabytes:,.0f} MB", "", ""


def beside_second_release(server: Server) -> Iterator[Sequence[object]]:
    yield "4,000 samples", "time", "peak memory", "times as fast"
    with tempfile.TemporaryDirectory() as name, throwaway_server(RELEASES["0.2.0"]) as second:
        files = write_study(Path(name), 4000)
        old = measured(second, command(second, "barriers", files))
        new = measured(server, command(server, "barriers", files, "--pool", 250))
        yield "0.2.0", old, f"{old.megabytes:,.0f} MB", ""
        yield "`--pool 250`", new, f"{new.megabytes:,.0f} MB", f"{old.seconds / new.seconds:.0f}"


def without_pooling(server: Server) -> Iterator[Sequence[object]]:
    yield "samples", "`mapi barriers`, unpooled", "peak memory"
    with tempfile.TemporaryDirectory() as name:
        ours = measured(server, command(server, "barriers", write_study(Path(name), 5000)))
        yield "5,000", ours, f"{ours.megabytes:,.0f} MB"
