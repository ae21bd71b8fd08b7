"""Timing our calls and the peers'."""

import os
import shutil
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from harness import ROOT
from harness.server import Server

# PEERS=no leaves out the peers, which take minutes.
WITH_PEERS = os.environ.get("PEERS") != "no"


@dataclass
class Timing:
    seconds: float
    # The backend's highest resident memory, shared buffers included.
    megabytes: float

    def __str__(self) -> str:
        return duration(self.seconds)


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "not run"
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def ratio(peer: float | None, ours: Timing) -> str:
    return "" if peer is None else f"{peer / ours.seconds:,.{0 if peer > 20 * ours.seconds else 1}f}"


def time_call(server: Server, call: str, threads: int = 0) -> Timing:
    """The median of up to nine runs on a new connection, as many as start within five seconds."""
    with server.connect() as database:
        database.rows(f"LOAD 'mapi'; SET mapi.threads = {threads}; SELECT ST_Point(0, 0)")
        times: list[float] = []
        while len(times) < 9 and sum(times) < 5:
            start = time.perf_counter()
            database.rows(f"SELECT count(*) FROM {call}")
            times.append(time.perf_counter() - start)
        return Timing(statistics.median(times), database.status("VmHWM") / 1024)


def settle(server: Server) -> None:
    """Keeps the first read of new tables, and autovacuum, out of the timings."""
    with server.connect() as database:
        database.rows("VACUUM (FREEZE, ANALYZE)")
        database.rows("CHECKPOINT")


def rust_bench(name: str) -> str:
    command = ["cargo", "bench", "--locked", "--quiet", "--bench", name]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def time_in_r(package: str, *arguments: object) -> float | None:
    """The seconds that benches/peers/<package>.R reports, if R has that package."""
    probe = ["Rscript", "-e", f"library({package})"]
    if not WITH_PEERS or not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    command = ["Rscript", str(Path(__file__).parent / "peers" / f"{package}.R"), *map(str, arguments)]
    return float(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()[-1])
