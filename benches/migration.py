"""Maps of migration and diversity."""

import json
import os
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benches.timing import WITH_PEERS, duration, ratio, settle, time_call
from harness import REFERENCE
from harness.data import alleles_of, load_genotypes, load_samples
from harness.server import Server
from harness.spatial.populations import GaussianSnps, Survey

WOLVES = REFERENCE / "distances" / "wolvesadmix"
WOLF_GRAPH = REFERENCE / "migration" / "wolves"
TEN_LAMBDAS = ",".join(map(str, np.geomspace(100, 0.001, 10)))
IMPORT = "mapi_import('wolves', coord, bed, fam, srid => {}, overwrite => true)"
# As FEEMS, which takes degrees for a plane.
ON_ITS_GRAPH = "srid => 0, nodes => 'nodes', edges => 'edges'"


def time_feems() -> dict[str, float] | None:
    """FEEMS_PYTHON names a Python that can import FEEMS 2.0, which needs NumPy 1.26."""
    python = os.environ.get("FEEMS_PYTHON")
    if not WITH_PEERS or not python:
        return None
    command = [python, str(Path(__file__).parent / "peers" / "feems_times.py"), str(WOLVES), str(WOLF_GRAPH)]
    return dict(json.loads(subprocess.run(command, check=True, capture_output=True, text=True).stdout))


def fit(arguments: str, tables: str = "'wolves_samples', 'wolves_genotypes'") -> str:
    return f"mapi_migration({tables}, 'timed', seed => 1, overwrite => true, {arguments})"


def beside_feems(server: Server) -> Iterator[Sequence[object]]:
    yield "111 wolves, 17,729 SNPs", "mapi", "peak memory", "FEEMS", "ratio"
    if not WOLF_GRAPH.is_dir():
        yield "skipped, the reference data are absent", "", "", "", ""
        return
    with server.connect() as database:
        contents = [WOLVES.with_suffix(suffix).read_bytes() for suffix in [".coord", ".bed", ".fam"]]
        database.store("files", "SELECT %b AS coord, %b AS bed, %b AS fam", *contents)
        for table in ["nodes", "edges"]:
            database.load_csv(table, WOLF_GRAPH / f"{table}.csv")
    feems = time_feems()
    validated = f"{ON_ITS_GRAPH}, folds => 5, lambdas => '{{{TEN_LAMBDAS}}}'"
    everything = ["set-up", "cross-validation", "fit"]
    for work, srid, arguments, steps in [
        ("from the files to a map, with our defaults", 4326, "srid => 4326", everything),
        ("the same on FEEMS's graph, with five folds of ten lambdas", 0, validated, everything),
        ("of which the fitting", 0, validated, everything[1:]),
        ("one fit, at lambda 2", 0, f"{ON_ITS_GRAPH}, lambda => 2", everything[2:]),
        ("with 100 bootstraps", 0, f"{ON_ITS_GRAPH}, lambda => 2, n_bootstraps => 100", []),
    ]:
        reading = time_call(server, f"files, {IMPORT.format(srid)}")
        ours = time_call(server, fit(arguments))
        ours.seconds += reading.seconds if steps == everything else 0
        theirs = sum(feems[step] for step in steps) if feems and steps else None
        yield work, ours, f"{ours.megabytes:.0f} MB", duration(theirs) if steps else "", ratio(theirs, ours)


def larger(server: Server) -> Iterator[Sequence[object]]:
    yield "samples with 5,000 SNPs", "`mapi_migration`", "peak memory", "`mapi_diversity`", "peak memory"
    random = np.random.default_rng(1)
    population = GaussianSnps(random, lambda distance: 0.5 * np.exp(-distance / 8))
    for size in [200, 1000]:
        points, genotypes = Survey(5000, samples=size).type_samples(random, population)
        with server.connect() as database:
            load_samples(database, points)
            load_genotypes(database, alleles_of(genotypes))
        settle(server)
        calls = [fit("srid => 0", "'samples', 'genotypes'"), "mapi_diversity('samples', 'genotypes', srid => 0)"]
        timings = [time_call(server, call) for call in calls]
        yield size, *(cell for timing in timings for cell in (timing, f"{timing.megabytes:.0f} MB"))
