"""The command mapi on a file of 327 individuals x 3 million SNPs, beside plink1.9's distances."""

import gzip
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benches.timing import WITH_PEERS, Timing, duration
from harness import ROOT, plink
from harness.data import Array
from harness.server import Server

INDIVIDUALS = 327
SNPS = 3_000_000
MISSING = 0.05
# The files repeat so many SNPs, far more than gzip's window or any cache holds.
DISTINCT_SNPS = 100_000
IDS = [f"i{at}" for at in range(INDIVIDUALS)]
SIDE = 100_000
RUNS = 3
LIMITS = "options='-c mapi.max_memory=500MB -c mapi.threads=2'"


def draw_study(folder: Path) -> Array:
    """Writes places.csv, and returns individuals x SNPs of dosages that follow gentle clines."""
    random = np.random.default_rng(1)
    places = random.random((INDIVIDUALS, 2))
    (folder / "places.csv").write_text(plink.sheet(IDS, places * SIDE))
    clines = (places - 0.5) @ random.uniform(-0.05, 0.05, (2, DISTINCT_SNPS))
    copies = random.binomial(2, random.uniform(0.05, 0.5, DISTINCT_SNPS) + clines)
    return np.where(random.random(copies.shape) < MISSING, -1, copies)


def write_bed(path: Path, dosages: Array, snps: int) -> Path:
    return plink.write(path, IDS, [plink.packed(dosages)] * (snps // DISTINCT_SNPS))


def write_vcf(path: Path, dosages: Array) -> None:
    header = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t" + "\t".join(IDS) + "\n"
    calls = np.array([b"\t0/0", b"\t0/1", b"\t1/1", b"\t./."])[dosages.T]
    text = b"".join(b"1\t%d\t.\tA\tC\t.\t.\t.\tGT%b\n" % (at + 1, row.tobytes()) for at, row in enumerate(calls))
    with path.open("wb") as vcf:
        vcf.writelines([gzip.compress(header.encode()), *[gzip.compress(text, 6)] * (SNPS // DISTINCT_SNPS)])


def seconds(command: Sequence[object]) -> float:
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - start


def measured(server: Server, command: Sequence[object]) -> Timing:
    """The time of a command, and the highest resident memory of its backend."""
    peak = 0
    with server.connect() as database, ThreadPoolExecutor() as threads:
        running = threads.submit(seconds, command)
        while not running.done():
            for row in database.rows("SELECT pid FROM pg_stat_activity WHERE application_name = 'mapi'"):
                try:
                    status = Path(f"/proc/{row['pid']}/status").read_text()
                    peak = max(peak, int(status.split("VmHWM:")[1].split()[0]))
                except (OSError, IndexError):
                    continue
            time.sleep(0.05)
    return Timing(running.result(), peak / 1024)


def beside_plink(server: Server) -> Iterator[Sequence[object]]:
    yield "file", "method", "plink1.9 --distance", "mapi map", "times plink", "peak memory"
    database = f"{server.dsn} {LIMITS}"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        dosages = draw_study(folder)
        write_bed(folder / "snps.bed", dosages, SNPS)
        write_vcf(folder / "snps.vcf.gz", dosages)
        for file, methods in [
            ("snps.bed", ["shared_alleles", "rousset_a", "loiselle"]),
            ("snps.vcf.gz", ["shared_alleles"]),
        ]:
            path = folder / file
            source = ["--bfile", path.with_suffix("")] if path.suffix == ".bed" else ["--vcf", path]
            distances = [
                "plink1.9",
                *source,
                "--distance",
                "1-ibs",
                "flat-missing",
                "--threads",
                2,
                "--out",
                folder / "out",
            ]
            peer = statistics.median(seconds(distances) for _ in range(RUNS)) if WITH_PEERS else None
            label = f"{''.join(path.suffixes)}, {path.stat().st_size / 1e6:,.0f} MB"
            for method in methods:
                words = ["map", folder / "places.csv", path, "--method", method, "--database", database]
                runs = [measured(server, [ROOT / "scripts" / "mapi", *words]) for _ in range(RUNS)]
                taken, peak = statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs)
                times = f"{taken / peer:.2f}" if peer else ""
                yield label, method, duration(peer), duration(taken), times, f"{peak:.0f} MB"


def every_analysis(server: Server) -> Iterator[Sequence[object]]:
    yield "from the .bed file", "time", "peak memory"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = [folder / "places.csv", write_bed(folder / "snps.bed", draw_study(folder), SNPS)]
        heights = np.random.default_rng(1).random((20, 20))
        header = f"ncols 20\nnrows 20\nxllcorner 0\nyllcorner 0\ncellsize {SIDE / 20}"
        np.savetxt(folder / "height.asc", heights, header=header, comments="")
        for analysis, *flags in [
            ["screen"],
            ["barriers"],
            ["diversity"],
            ["kinship"],
            ["resistance", "--layer", str(folder / "height.asc")],
            ["migration", "--bootstraps", "100"],
        ]:
            words = [analysis, *files, *flags, "--srid", 0, "--database", f"{server.dsn} {LIMITS}"]
            ours = measured(server, [ROOT / "scripts" / "mapi", *words])
            label = " ".join(["mapi", analysis, *flags]).replace(f"{folder}/", "")
            yield f"`{label}`", ours, f"{ours.megabytes:.0f} MB"
