"""A call for each phase of the work that can take long. The tests stop each, and the benchmark times the stop."""

import io
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import openpyxl

from harness.data import lattice, load_sites, load_study, store_multitude
from harness.server import Database, Server

IN_SCHEMA = "-c search_path=heavy,public"
# By then each call is in its phase.
SECONDS_INTO_PHASE = 0.4
FOREVER = "n_permutations => 2000000000"
# Each call spends its first seconds in the phase that it is named for.
LONG_CALLS = {
    "reading samples": "mapi_grid_auto('slow_samples')",
    "reading a metric": "mapi_run_auto('samples', 'endless_metric')",
    "building a grid": "mapi_grid_hexagonal('samples', 2.8)",
    "shaping an adaptive grid": "mapi_grid_adaptive('samples', beta => 0.02)",
    "weighing pairs": "mapi_run_auto('samples', 'metric', segments => 1000, error_radius => 900)",
    "tracing runs": "mapi_run_on_grid('samples', 'metric', 'stars', segments => 1000, error_radius => 0)",
    "permuting a map": f"mapi_analyse('samples', 'metric', 'stopped', {FOREVER})",
    "writing tables": "mapi_analyse('samples', 'metric', 'slowly', beta => 1, n_permutations => 9)",
    "returning rows": "mapi_ellipses('samples', 'metric', segments => 1000)",
    "dissolving tails": "mapi_tails('chequers')",
    "parsing a file": "upload, mapi_read_metric(file, ARRAY(SELECT generate_series(1, 9000)::text))",
    "unpacking PLINK": "plink, mapi_read_plink(bed, fam)",
    "streaming a genome": "plink, mapi_import('stopped', sheet, bed, fam, method => 'rousset_a')",
    "streaming its parts": "plink, mapi_import('stopped', sheet, fam => fam, data_parts => 'parts', method => 'rousset_a')",
    "comparing pools": "pools, mapi_import('stopped', sheet, frequencies)",
    "reading a workbook": "book, mapi_read_genotypes(file)",
    "plotting": "mapi_plot('endless_cells')",
    "drawing an overlay": "mapi_draw_map('chequers', value_column => 'noise', overlays => '{endless_cells}')",
    "comparing genotypes": "mapi_genetic_distance('octoploids', 'euclidean')",
    "permuting a variogram": "mapi_variogram('samples', 'metric', n_permutations => 9000000)",
    "mapcomp": "mapi_mapcomp('sites', '{40}', 0.5, n_permutations => 9000000)",
    "sadie": "mapi_sadie('sites', 20000)",
    "fitting a trend": "mapi_barriers('crowd', 'chain', 'stopped', beta => 1)",
    "flipping signs": "mapi_barriers('samples', 'metric', 'stopped', beta => 1, n_permutations => 900000)",
    "testing covariates": "mapi_covariate_test('samples', 'metric', 'coarse', '{x}', n_permutations => 900000)",
    "Mantel's test": f"mapi_distance_decay('samples', 'metric', {FOREVER})",
    "choosing lambda": "mapi_migration('samples', 'diploids', 'stopped', folds => 400)",
    "fitting migration": "mapi_migration('samples', 'metric', 'stopped', halfwidth => 60, lambda => 1e-3)",
    "resampling loci": "mapi_migration('samples', 'diploids', 'stopped', halfwidth => 900, lambda => 9, n_bootstraps => 900000)",
    "solving a circuit": """mapi_run('resistance', 'samples', 'metric', 'stopped',
        '{"layers": ["coarse"], "fields": ["coarse.x"], "continuous": ["coarse"], "cell_size": 25, "snap": 9000}')""",
    "moving a window": "mapi_diversity('samples', 'diploids', halfwidth => 6, radius => 3000)",
    "permuting kinship": "mapi_kinship_decay('samples', 'diploids', n_permutations => 9000000)",
    "associating counts": "mapi_sadie_association('sites', 'x', 20000)",
    "checking a landscape": "mapi_landscape_check('coarse', '{x}', 'y', n_draws => 2000000000)",
    "measuring for a run": "mapi_run('barriers', 'samples', 'octoploids', 'stopped', '{\"method\": \"euclidean\"}')",
    "permuting in a run": "mapi_run('counts', 'sites', NULL, 'stopped', '{\"n_permutations\": 9000000}')",
    "looking for relatives": "mapi_run('screen', 'samples', 'octoploids', 'stopped')",
    "gathering sites": "mapi_run('decay', 'multitude', 'multitude', 'stopped', '{\"pool\": 5000}')",
    "screening a multitude": "mapi_run('screen', 'multitude', 'multitude', 'stopped')",
    "a part of a study": """mapi_run('study', 'samples', 'metric', 'stopped', '{"n_permutations": 900000}')""",
    "one of the groups": """mapi_run('decay', 'samples', 'metric', 'stopped',
        '{"by": "half", "n_permutations": 2000000000}')""",
    "rerunning a search": """mapi_run('barriers', 'samples', 'metric', 'stopped',
        '{"robustness": true, "beta": 2, "n_permutations": 99}')""",
    "reporting": "mapi_report('small', '{\"overlays\": [\"endless_cells\"]}')",
    "landscape": "mapi_landscape_model('chequers', '{x}', 'noise', 1)",
}


def with_sheet(row: bytes, times: int = 1) -> bytes:
    """A workbook whose sheet has this XML `times` times."""
    blank, saved = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(blank)
    with zipfile.ZipFile(blank) as empty, zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as book:
        for name in empty.namelist():
            with book.open(name, "w") as part:
                rows = [b"<worksheet><sheetData>", *[row] * times, b"</sheetData></worksheet>"]
                part.writelines(rows if "worksheets/" in name else [empty.read(name)])
    return saved.getvalue()


def load(db: Database) -> None:
    db.rows("CREATE SCHEMA heavy")
    load_study(db, 400)
    store_multitude(db, 512)
    load_sites(db, lattice(40, 40, 10), count=np.random.default_rng(1).poisson(3, 1600))
    row = ",".join(["7"] * 9000).encode() + b"\n"
    db.store("upload", "SELECT %b AS file", row * 9000)
    db.store("book", "SELECT %b AS file", with_sheet(b"<row>" + b"<c><v>7</v></c>" * 1000 + b"</row>", 20_000))
    db.rows(
        """ALTER TABLE samples ADD half boolean; UPDATE samples SET half = mod(hashtext(ind), 2) = 0;
           CREATE VIEW slow_samples AS SELECT * FROM samples WHERE pg_sleep(0.05 + 0 * x) IS NOT NULL;
           CREATE VIEW endless_metric AS SELECT metric.* FROM metric, generate_series(1, 100000);
           CREATE TABLE coarse AS SELECT * FROM mapi_grid_auto('samples', 1);
           CREATE TABLE crowd AS SELECT n AS ind, random() AS x, random() AS y FROM generate_series(1, 1500) AS n;
           CREATE TABLE chain AS
               SELECT ind AS ind1, ind + gap AS ind2, random() AS value FROM crowd, generate_series(1, 9) AS gap;
           CREATE TABLE stars AS SELECT ST_Buffer(ST_Point(x, y), 900, 500) AS geom FROM samples;
           CREATE TABLE chequers AS
               SELECT x, random() AS noise, random() / 12 AS utp, 1 AS ltp, 9 AS swq,
                      ST_MakeEnvelope(x, y, x + 1, y + 1) AS geom
               FROM generate_series(1, 400) AS x, generate_series(1, 400) AS y;
           CREATE VIEW endless_cells AS SELECT noise AS avg_value, geom FROM chequers, generate_series(1, 20);
           CREATE TABLE plink AS SELECT '\\x6c1b01'::bytea || convert_to(repeat('j', 250000000), 'UTF8') AS bed,
               convert_to(string_agg(format(E'f i%s 0 0 0 0\\n', n), ''), 'UTF8') AS fam,
               convert_to(string_agg(format(E'i%1$s %1$s 900\\n', n), ''), 'UTF8') AS sheet FROM generate_series(1, 400) AS n;
           CREATE TABLE parts AS SELECT 0 AS part, '\\x6c1b01'::bytea AS bytes
               UNION ALL SELECT n, convert_to(repeat('j', 4000000), 'UTF8') FROM generate_series(1, 50) AS n;
           CREATE TABLE pools AS SELECT convert_to(string_agg(format(E'i%1$s %1$s 900\\n', n), ''), 'UTF8') AS sheet,
               convert_to('id' || (SELECT string_agg(' snp' || n, '') FROM generate_series(1, 2000) AS n)
                   || string_agg(E'\\ni' || n || repeat(' 0.5', 2000), ''), 'UTF8') AS frequencies
               FROM generate_series(1, 3000) AS n;
           CREATE TABLE octoploids AS SELECT ind, array_fill(1::smallint, '{2000,8}') AS alleles FROM samples;
           CREATE TABLE diploids AS SELECT ind,
               ARRAY(SELECT ARRAY[random() * 9 + x / 5e3, random() * 9]::int2[] FROM generate_series(1, 300)) AS alleles FROM samples;
           SELECT mapi_analyse('samples', 'metric', 'small', beta => 1, n_permutations => 0);
           CREATE FUNCTION dawdle() RETURNS event_trigger LANGUAGE plpgsql AS $$
               BEGIN PERFORM pg_sleep(9) WHERE to_regclass('heavy.slowly_tails_pkey') IS NOT NULL; END $$;
           CREATE EVENT TRIGGER dawdle ON ddl_command_end EXECUTE FUNCTION dawdle()"""
    )


@contextmanager
def heavy_tables(server: Server) -> Iterator[Database]:
    with server.connect(f"options='{IN_SCHEMA}'") as db:
        load(db)
        yield db
        db.rows("DROP SCHEMA heavy CASCADE")


def leave_during(db: Database, query: str, delay: float) -> float:
    """Closes the connection as a killed client would, and returns the seconds until its backend is gone."""
    give_up_after = 120
    db.connection.pgconn.send_query(query.encode())
    time.sleep(delay)
    db.connection.pgconn.finish()
    start = time.monotonic()
    while Path(f"/proc/{db.pid}").exists():
        if time.monotonic() - start > give_up_after:
            raise TimeoutError(f"the backend goes on without its client: {query}")
        time.sleep(0.01)
    return time.monotonic() - start
