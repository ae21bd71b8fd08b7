"""How soon calls on very large or odd input stop, and how well they keep to the memory limit."""

import time
from collections.abc import Iterator, Sequence

import psycopg

from benches.timing import duration, settle
from harness import long_calls
from harness.data import load_study, store_multitude
from harness.long_calls import SECONDS_INTO_PHASE
from harness.server import Database, Server

TABLES = """
    CREATE TABLE points AS SELECT random() * 1e4 AS x, random() * 1e4 AS y, (random() * 9)::int AS count
        FROM generate_series(1, 3000000);
    CREATE VIEW degrees AS SELECT x / 200 AS lon, y / 200 AS lat FROM points;
    CREATE VIEW sites AS SELECT x, y, 1 + (x::int % 5) AS count FROM samples;
    CREATE TABLE strips AS SELECT 0 AS utp, 1 AS ltp, 9 AS swq, geom FROM generate_series(0, 1998, 2) AS n,
        unnest(ARRAY[ST_MakeEnvelope(n, 0, n + 1, 1999), ST_MakeEnvelope(0, n, 1999, n + 1)]) AS geom;
    CREATE TABLE squares AS SELECT row_number() OVER () AS gid, random() AS avg_value, random() / 12 AS utp, 1 AS ltp,
        9 AS swq, ST_MakeEnvelope(x, y, x + 10, y + 10) AS geom
        FROM generate_series(0, 9990, 10) AS x, generate_series(0, 9990, 10) AS y;
    CREATE TABLE star AS SELECT 1 AS avg_value, 0 AS utp, 1 AS ltp, 9 AS swq, ST_MakePolygon(ST_MakeLine(ST_Point(
        5e3 + (9e3 + 500 * sin(9 * turn)) * cos(turn), 5e3 + (9e3 + 500 * sin(9 * turn)) * sin(turn)) ORDER BY n)) AS geom
        FROM generate_series(0, 2000000) AS n, LATERAL (SELECT 2 * pi() * (n % 2000000) / 2e6) AS t(turn);
    CREATE TABLE large AS SELECT array_fill('red'::text, '{10000000}') AS texts, repeat('"', 20000000) AS title,
        ARRAY(SELECT generate_series(1, 10000000)::float8) AS numbers,
        '\\x6c1b01'::bytea || convert_to(repeat(repeat('j', 81) || '*', 3000000), 'UTF8') AS bed,
        (SELECT convert_to(string_agg(format(E'f i%s 0 0 0 0\\n', n), ''), 'UTF8') FROM generate_series(1, 327) n) AS fam;
    CREATE TABLE genotypes AS SELECT ind, ARRAY(SELECT (2 * random() + 0 * x)::int FROM generate_series(1, 20000)) AS dosages
        FROM samples;
    CREATE TABLE crowd AS SELECT n AS ind, random() * 1e4 AS x, random() * 1e4 AS y, (random() * 9)::int AS count
        FROM generate_series(1, 1500) AS n;
    CREATE TABLE crowd_metric AS SELECT a.ind AS ind1, b.ind AS ind2, random() + abs(a.x - b.x) / 1e4 AS value
        FROM crowd AS a JOIN crowd AS b ON a.ind < b.ind;
    CREATE TABLE crowd_genotypes AS SELECT ind, ARRAY(SELECT (2 * random() + 0 * x)::int FROM generate_series(1, 2000)) AS dosages
        FROM crowd;
    CREATE TABLE crowd_cells AS SELECT *, random() AS avg_value FROM mapi_grid_auto('crowd');
    CREATE TABLE cells AS SELECT * FROM mapi_run_auto('samples', 'metric', beta => 1)"""
CALLS = {
    "tails of 1,000 by 1,000 crossing strips": "mapi_tails('strips')",
    "tails of 600,000 squares": "mapi_tails('squares')",
    "tails of a cell of 2 million vertices": "mapi_tails('star')",
    "a map on a million squares": "mapi_run_on_grid('samples', 'metric', 'squares')",
    "a map on a cell of 2 million vertices": "mapi_run_on_grid('samples', 'metric', 'star')",
    "a plot of a million squares": "mapi_plot('squares')",
    "a plot of a cell of 2 million vertices": "mapi_plot('star')",
    "a plot with 10 million colours": "large, mapi_plot('cells', palette => texts)",
    "a plot with a title of 20 million quotes": "large, mapi_plot('cells', title => title)",
    "a sheet with 10 million ids": "large, mapi_read_samples('1 2', ids => texts)",
    "a matrix with 10 million ids": "large, mapi_read_metric(E'0 1\\n1 0', ids => texts)",
    "a variogram with 10 million breaks": "large, mapi_variogram('samples', 'metric', numbers)",
    "a variogram with 10 million bounds": "large, mapi_variogram('samples', 'metric', bounds => numbers)",
    "MAPCOMP in a domain of 2 million vertices": "star, mapi_mapcomp('sites', '{900}', 200, geom, n_permutations => 9)",
    "MAPCOMP on 3 million sites": "mapi_mapcomp('points', '{90}', 30, n_permutations => 9)",
    "an adaptive grid over 3 million points": "mapi_grid_adaptive('points', beta => 50)",
    "an adaptive grid of 750,000 cells": "mapi_grid_adaptive('degrees', beta => 2)",
    "migration in a habitat of 2 million vertices": "star, mapi_migration('samples', 'metric', 'fit', geom, overwrite => true)",
    "migration on 18,000 nodes": "mapi_migration('samples', 'metric', 'fit', halfwidth => 47, overwrite => true)",
    "diversity in a million squares": "mapi_diversity('samples', 'genotypes', 'squares')",
    "barriers among 1,500 samples": "mapi_barriers('crowd', 'crowd_metric', 'found', n_permutations => 200, overwrite => true)",
    "covariates of 1,500 samples": "mapi_covariate_test('crowd', 'crowd_metric', 'crowd_cells', '{x}', n_permutations => 200)",
    "the decay of 1,500 samples": "mapi_distance_decay('crowd', 'crowd_metric')",
    "the screening of 1,500 samples": """mapi_run('screen', 'crowd', 'crowd_genotypes', 'pg_temp.screened', '{"overwrite": true}')""",
    "the screening of 100,000 samples": """mapi_run('screen', 'multitude', 'multitude', 'pg_temp.screened', '{"overwrite": true}')""",
    "barriers among 100,000 samples": """mapi_run('barriers', 'multitude', 'multitude', 'pg_temp.pooled', '{"overwrite": true}')""",
    "the kinship of 1,500 samples": "mapi_kinship_decay('crowd', 'crowd_genotypes')",
    "SADIE on 1,500 sites": "mapi_sadie('crowd', 100)",
    "a landscape of 24,000 cells": "mapi_landscape_model('crowd_cells', '{x}')",
    "PLINK, 327 by 3 million SNPs": "large, mapi_read_plink(bed, fam)",
}
IN_SCHEMA = "options='-c search_path=large,public'"
LIMITS_IN_MB = [20, 100, 500]
LONGEST_WAIT = 12.0
STOPS = 5


def attempt(database: Database, call: str, timeout: float) -> tuple[float, bool]:
    """The seconds that the call took, and whether it ended before the timeout."""
    database.rows(f"SET statement_timeout = {round(1000 * timeout)}")
    start = time.perf_counter()
    try:
        database.rows(f"SELECT count(*) FROM {call}")
    except psycopg.errors.QueryCanceled:
        return time.perf_counter() - start, False
    except (psycopg.errors.ProgramLimitExceeded, psycopg.DataError):
        pass
    return time.perf_counter() - start, True


def slowest_stop(server: Server, call: str) -> float:
    with server.connect(IN_SCHEMA) as database:
        whole, ended = attempt(database, call, LONGEST_WAIT)
        delays = [0.0 if ended else whole - LONGEST_WAIT]
        for stop in range(1, STOPS + 1):
            timeout = min(whole, LONGEST_WAIT) * stop / (STOPS + 1)
            delays.append(attempt(database, call, timeout)[0] - timeout)
    return max(delays)


def growth_in_mb(server: Server, call: str, limit: int) -> int:
    """Of the backend's peak resident size, without the shared buffers and libraries that it touched."""
    with server.connect(IN_SCHEMA) as database:
        database.rows(f"SET mapi.max_memory = '{limit}MB'; SET work_mem = '4MB'; SELECT ST_Point(0, 0)")
        before = database.status("RssAnon")
        attempt(database, call, LONGEST_WAIT)
        shared = database.status("RssShmem") + database.status("RssFile")
        return max(0, database.status("VmHWM") - shared - before) // 1024


def slowest_stop_of_phase(server: Server, call: str) -> float:
    """After a timeout, and after the client has gone."""
    connection = f"options='{long_calls.IN_SCHEMA} -c client_connection_check_interval=50'"
    with server.connect(connection) as database:
        after_timeout = attempt(database, call, SECONDS_INTO_PHASE)[0] - SECONDS_INTO_PHASE
    with server.connect(connection) as database:
        return max(after_timeout, long_calls.leave_during(database, f"SELECT count(*) FROM {call}", SECONDS_INTO_PHASE))


def on_large_input(server: Server) -> Iterator[Sequence[object]]:
    yield "work", "slowest stop", *(f"MB used under a limit of {limit}" for limit in LIMITS_IN_MB)
    with server.connect(IN_SCHEMA) as database:
        database.rows("CREATE SCHEMA large")
        database.rows("SET search_path = large")
        load_study(database, 30)
        store_multitude(database, 2048)
        database.rows("RESET search_path")
        database.rows(TABLES)
    settle(server)
    for work, call in CALLS.items():
        yield work, duration(slowest_stop(server, call)), *(growth_in_mb(server, call, limit) for limit in LIMITS_IN_MB)
    with server.connect(IN_SCHEMA) as database:
        database.rows("DROP SCHEMA large CASCADE")
    with long_calls.heavy_tables(server):
        settle(server)
        for phase, call in long_calls.LONG_CALLS.items():
            yield f"phase: {phase}", duration(slowest_stop_of_phase(server, call)), *("" for _ in LIMITS_IN_MB)
