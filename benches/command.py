"""Whole commands, beside those of the second release, and a study beside its parts."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benches.timing import duration
from harness import REFERENCE, RELEASES, ROOT
from harness.data import lattice
from harness.server import Server, throwaway_server

EXAMPLE = [ROOT / "examples" / "barrier" / name for name in ("samples.csv", "genotypes.csv")]
RUNS = 15
RUNS_OF_AN_ANALYSIS = 3
REAL_DATA = REFERENCE / "distances"
STUDIES = {
    "230 sifakas, 13 microsatellites": [REAL_DATA / "Sifaka.coordinates", REAL_DATA / "Sifaka.gen", "--srid=29702"],
    "111 wolves, 17,729 SNPs": [REAL_DATA / "wolvesadmix.coord", REAL_DATA / "wolvesadmix.bed", "--srid=4326"],
}


def run_command(server: Server, *arguments: object) -> float:
    """The server's temporary directory lies beside it, so that its first run finds nothing there."""
    command = [server.root / "scripts" / "mapi", *arguments]
    environment = server.environment | {"TMPDIR": str(server.directory.parent)}
    start = time.perf_counter()
    subprocess.run(list(map(str, command)), env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def beside_second_release(_: Server) -> Iterator[Sequence[object]]:
    yield "`mapi barriers` on the example", "first run", "later runs"
    words = ["barriers", *EXAMPLE, "--srid=32631", "--seed=1"]
    keeping = ["--name=kept", "--overwrite"]
    with tempfile.TemporaryDirectory(prefix="mapi-", dir="/tmp") as home:
        Path(home).chmod(0o755)
        cases = {
            "in a temporary server": (Server(Path(home, "unused")), []),
            "with `--name`, in the lasting server": (Server(Path(home, "lasting")), keeping),
        }
        if RELEASES["0.2.0"].is_dir():
            cases["0.2.0, with `--name`"] = (Server(Path(home, "earlier"), RELEASES["0.2.0"]), keeping)
        try:
            # They take turns, so that the machine's load falls on all alike.
            rounds = [
                [run_command(server, *words, *options) for server, options in cases.values()] for _ in range(1 + RUNS)
            ]
        finally:
            for server, _options in cases.values():
                server.control("stop")
    for name, (first, *later) in zip(cases, zip(*rounds, strict=True), strict=True):
        yield name, duration(first), duration(statistics.median(later))


def analyses_beside_second_release(_: Server) -> Iterator[Sequence[object]]:
    """Both servers are running already, so this times the analyses and their files alone."""
    yield "with `--out`", "now", "0.2.0"
    with throwaway_server() as now, throwaway_server(RELEASES["0.2.0"]) as then, tempfile.TemporaryDirectory() as work:
        sites = Path(work, "sites.csv")
        counts = np.random.default_rng(1).poisson(3, (150, 2))
        np.savetxt(sites, np.hstack([lattice(15, 10, 10), counts]), "%d", ",", header="x,y,count,prey", comments="")
        study = [*EXAMPLE, "--srid=32631"]
        commands: dict[str, list[object]] = {
            **{f"`mapi {name}`": [name, *study, "--seed=1"] for name in ("barriers", "map", "migration", "variogram")},
            "`mapi diversity`": ["diversity", *study],
            "`mapi kinship`": ["kinship", *study, "--seed=1"],
            "the same, 20,000 permutations": ["kinship", *study, "--seed=1", "--permutations=20000"],
            "`mapi counts --against`, 150 sites": ["counts", sites, "--srid=0", "--seed=1", "--against=prey"],
        }
        for name, words in commands.items():
            arguments = [*words, f"--out={work}/out"]
            rounds = [[run_command(server, *arguments) for server in (now, then)] for _ in range(RUNS_OF_AN_ANALYSIS)]
            yield name, *(duration(statistics.median(times)) for times in zip(*rounds, strict=True))


def study_beside_its_parts(server: Server) -> Iterator[Sequence[object]]:
    yield "with `--out`", "`mapi study`", "the four commands", "share", "`mapi study` without `--out`"
    if not REAL_DATA.is_dir():
        yield "skipped, the reference data are absent", "", "", "", ""
        return
    with tempfile.TemporaryDirectory() as work:
        for name, files in STUDIES.items():
            rounds = []
            for _ in range(RUNS_OF_AN_ANALYSIS):
                analyses = ["study", "barriers", "migration", "diversity", "kinship"]
                whole, *parts = (run_command(server, analysis, *files, f"--out={work}") for analysis in analyses)
                rounds.append([whole, sum(parts), run_command(server, "study", *files)])
            whole, four, without_files = map(statistics.median, zip(*rounds, strict=True))
            yield name, duration(whole), duration(four), f"{whole / four:.2f}", duration(without_files)
