"""MAPI with 1,000 permutations."""

import os
import time
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from benches import scipy_baseline
from benches.timing import WITH_PEERS, duration, ratio, rust_bench, settle, time_call, time_in_r
from harness import REFERENCE
from harness.data import load_study
from harness.server import Database, Server

TEST = "n_permutations => 1000, seed => 1"
AUTO = f"mapi_run_auto('samples', 'metric', {TEST})"


def on_grid(grid: str = "grid", samples: str = "samples", metric: str = "metric") -> str:
    return f"mapi_run_on_grid('{samples}', '{metric}', '{grid}', {TEST})"


def time_scipy(database: Database) -> float | None:
    """Times the baseline on the same tables, and checks that it makes the same map."""
    if not WITH_PEERS:
        return None
    samples = database.columns("SELECT * FROM samples ORDER BY ind")
    metric = database.columns("SELECT * FROM metric")
    number = {id_: at for at, id_ in enumerate(samples["ind"])}
    first, second = ([number[id_] for id_ in metric[column]] for column in ["ind1", "ind2"])
    values = np.zeros((len(number), len(number)))
    values[first, second] = values[second, first] = metric["value"]
    cells = shapely.from_wkb(database.columns("SELECT geom FROM grid ORDER BY gid")["geom"].tolist())
    start = time.perf_counter()
    means, _ = scipy_baseline.run(np.column_stack([samples["x"], samples["y"]]), values, cells, 1000)
    seconds = time.perf_counter() - start
    ours = database.columns("SELECT avg_value FROM mapi_run_on_grid('samples', 'metric', 'grid') ORDER BY gid")
    np.testing.assert_allclose(ours["avg_value"], means, rtol=1e-8)
    return seconds


def beside_peers(server: Server) -> Iterator[Sequence[object]]:
    yield "work", "mapi", "peer", "its time", "ratio"
    with server.connect() as database:
        lattice = REFERENCE / "mapi" / "lattice"
        if lattice.is_dir():
            database.load_csv("samples", lattice / "samples.csv")
            database.load_csv("metric", lattice / "metric.csv")
            database.store("grid", "SELECT * FROM mapi_grid_hexagonal('samples', 250)")
            settle(server)
            ours = time_call(server, on_grid())
            in_r = time_in_r("mapi", lattice / "samples.csv", lattice / "metric.csv", 250)
            for peer, seconds in [("R mapi", in_r), ("SciPy", time_scipy(database))]:
                yield "lattice, half-width 250", ours, peer, duration(seconds), ratio(seconds, ours)
        else:
            yield "lattice: skipped, the reference data are absent", "", "", "", ""
        load_study(database, 200)
        database.store("grid", "SELECT * FROM mapi_grid_auto('samples')")
        settle(server)
        ours = time_call(server, AUTO)
        seconds = time_scipy(database)
        yield "200 uniform samples", ours, "SciPy", duration(seconds), ratio(seconds, ours)


def scale(server: Server) -> Iterator[Sequence[object]]:
    """SIZES in the environment chooses the numbers of samples."""
    yield "samples", "time", "times the first", "without permutations", "peak memory", "speed-up of two threads"
    first = None
    for size in map(int, os.environ.get("SIZES", "200 1000 2000 5000").split()):
        with server.connect() as database:
            load_study(database, size)
        settle(server)
        ours = time_call(server, AUTO, threads=2)
        first = first or ours.seconds
        alone = f"{time_call(server, AUTO, threads=1).seconds / ours.seconds:.2f}" if size <= 2000 else ""
        observed = time_call(server, "mapi_run_auto('samples', 'metric')", threads=2)
        yield size, ours, f"{ours.seconds / first:.1f}", observed, f"{ours.megabytes:.0f} MB", alone


def variants(server: Server) -> Iterator[Sequence[object]]:
    yield "500 samples", "cells", "time", "times the lattice"
    with server.connect() as database:
        load_study(database, 500)
        database.store("grid", "SELECT * FROM mapi_grid_auto('samples')")
        database.store("gappy", "SELECT * FROM metric WHERE hashtext(ind1 || ind2) % 10 <> 0")
        database.store("layered", "SELECT *, (x > 5000)::integer + 2 * (y > 5000)::integer AS stratum FROM samples")
        database.store("adaptive", "SELECT * FROM mapi_grid_adaptive('samples')")
        database.store(
            "random_cells",
            """SELECT ST_Intersection((ST_Dump(ST_VoronoiPolygons(ST_GeneratePoints(hull, cells, 1)))).geom, hull) geom
               FROM (SELECT ST_ConvexHull(ST_Collect(ST_Point(x, y))) AS hull FROM samples) AS s,
                    (SELECT count(*)::integer AS cells FROM grid) AS g""",
        )
        database.store("globe", "SELECT ind, x / 500 AS lon, 35 + y / 700 AS lat FROM samples")
        database.store("globe_grid", "SELECT * FROM mapi_grid_auto('globe')")
        settle(server)
        first = None
        for name, grid, call in [
            ("hexagonal lattice", "grid", on_grid()),
            ("a tenth of the pairs missing", "grid", on_grid(metric="gappy")),
            ("four strata", "grid", on_grid(samples="layered").replace("seed", "strata => 'stratum', seed")),
            ("Voronoi cells of random points", "random_cells", on_grid("random_cells")),
            ("adaptive grid", "adaptive", on_grid("adaptive")),
            ("sphere", "globe_grid", on_grid("globe_grid", samples="globe")),
            ("max_t", "grid", on_grid().replace("seed", "correction => 'max_t', seed")),
        ]:
            ours = time_call(server, call)
            first = first or ours.seconds
            yield name, database.value(f"SELECT count(*) FROM {grid}"), ours, f"{ours.seconds / first:.2f}"


def kernel_rate(_: Server) -> Iterator[Sequence[object]]:
    yield "billion additions a second, one core", "best instructions", "AVX2", "baseline"
    for line in rust_bench("kernel_rate").splitlines():
        yield line.split("\t")
