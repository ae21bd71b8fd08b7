"""Stopping long calls, and refusing absurd ones. How soon they stop is measured in benches/limits.py."""

import contextlib
import re
import resource
import threading
import zlib

import numpy as np
import psycopg
import pytest

from families import load
from harness.long_calls import (
    FOREVER,
    IN_SCHEMA,
    LONG_CALLS,
    SECONDS_INTO_PHASE,
    heavy_tables,
    leave_during,
    with_sheet,
)
from nodes import eventually
from support import refused


@pytest.fixture(scope="module")
def heavy(server):
    with heavy_tables(server) as db:
        yield db


@pytest.mark.parametrize("how", ["statement_timeout", "pg_cancel_backend", "pg_terminate_backend"])
@pytest.mark.parametrize("phase", LONG_CALLS)
def test_a_call_is_stopped_and_leaves_nothing(server, heavy, phase, how):
    with server.connect("options='-c search_path=heavy,public'") as db:
        if how == "statement_timeout":
            db.rows(f"SET statement_timeout = '{SECONDS_INTO_PHASE}s'")
        else:
            threading.Timer(SECONDS_INTO_PHASE, heavy.rows, [f"SELECT {how}({db.pid})"]).start()
        with pytest.raises(psycopg.errors.AdminShutdown if "terminate" in how else psycopg.errors.QueryCanceled):
            db.rows(f"SELECT count(*) FROM {LONG_CALLS[phase]}")
        if "terminate" not in how:
            # The kernel lists a joined thread for a moment longer.
            eventually(lambda: db.status("Threads") == 1)
            assert db.value("SELECT mapi_estimate_halfwidth('samples')") > 0
    assert heavy.value("SELECT count(*) FROM pg_class WHERE relname ~ '^(stopped|slowly)_'") == 0


@pytest.mark.parametrize("check_interval", [0, 50])
@pytest.mark.parametrize("phase", LONG_CALLS)
def test_stops_when_its_client_is_gone(server, heavy, phase, check_interval):
    """Without the check, the backend learns of it when it sends its first progress notice, after two seconds."""
    if phase == "writing tables" and not check_interval:
        pytest.skip("the event trigger that holds it up sends nothing")
    logged = len(server.log())
    with server.connect(
        f"options='-c search_path=heavy,public -c client_connection_check_interval={check_interval}'"
    ) as db:
        leave_during(db, f"SELECT count(*) FROM {LONG_CALLS[phase]}", SECONDS_INTO_PHASE)
    assert "connection to client lost" in server.log()[logged:]
    assert heavy.value("SELECT count(*) FROM pg_class WHERE relname ~ '^(stopped|slowly)_'") == 0


@pytest.mark.parametrize("check_interval", [0, 50])
def test_a_client_that_leaves_during_a_parse_harms_no_other(server, db, check_interval):
    db.store(
        "upload",
        r"""SELECT convert_to(
                E'##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t'
                || (SELECT string_agg('s' || i, E'\t') FROM generate_series(1, 2000) i) || E'\n'
                || repeat(E'1\t1\t.\tA\tG\t.\t.\t.\tGT' || repeat(E'\t0/1', 2000) || E'\n', 50000), 'UTF8') AS file""",
    )
    with server.connect() as leaver:
        leaver.rows(f"SET client_connection_check_interval = {check_interval}")
        leave_during(leaver, f"SELECT count(*) FROM {db.schema}.upload, mapi_read_genotypes(file)", 1)
    assert "terminated by signal" not in server.log()
    assert db.value("SELECT count(*) FROM pg_stat_activity WHERE pid = %s", leaver.pid) == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (f"mapi_run_auto('samples', 'metric', {FOREVER})", "permuting.*% done.*left"),
        ("plink, mapi_read_plink(bed, fam)", "."),
        ("mapi_grid_auto('slow_samples')", "."),
    ],
    ids=["with the time left", "few slow rows out", "few slow rows in"],
)
def test_a_long_call_reports_progress(server, heavy, call, words):
    def cancel_once_told(notice):
        if re.search(words, notice.message_primary):
            heavy.rows(f"SELECT pg_cancel_backend({db.pid})")

    with server.connect(f"options='{IN_SCHEMA} -c statement_timeout=120s'") as db:
        db.connection.add_notice_handler(cancel_once_told)
        with contextlib.suppress(psycopg.errors.QueryCanceled):
            db.rows(f"SELECT count(*) FROM {call}")
        assert any(re.search(words, notice) for notice in db.said("NOTICE"))


def test_the_first_cancel_of_a_connection_may_come_in_the_midst_of_an_allocation(server, heavy):
    """Unprepared, PostGIS's signal handler corrupts the heap in about one of five such connections."""
    for _ in range(40):
        with (
            server.connect("options='-c search_path=heavy,public -c statement_timeout=100'") as db,
            pytest.raises(psycopg.errors.QueryCanceled),
        ):
            db.rows("SELECT mapi_plot('endless_cells')")


def test_a_cancel_inside_geos_is_reported_as_a_cancel(db):
    """Thin slanting strips all have overlapping boxes, so checking them takes seconds."""
    db.store(
        "comb",
        """SELECT 0 AS utp, 1 AS ltp, 9 AS swq, ST_Collect(ST_Affine(ST_MakeEnvelope(n, 0, n + 0.5, 1e5), 1, 1, 0, 1, 0, 0)) AS geom
           FROM generate_series(1, 9000) AS n""",
    )
    db.rows("SET statement_timeout = '0.3s'")
    with pytest.raises(psycopg.errors.QueryCanceled):
        db.rows("SELECT * FROM mapi_tails('comb')")


def gzip_bomb():
    packer = zlib.compressobj(9, wbits=31)
    return (packer.compress(b"0" * 50_000_000) + packer.flush()) * 200


@pytest.fixture
def capped(db):
    """A backend that the system would refuse more than a gigabyte. The timeout keeps a failing test from hanging."""
    load(db)
    cap = (db.status("VmSize") << 10) + (1 << 30)
    try:
        resource.prlimit(db.pid, resource.RLIMIT_AS, (cap, cap))
    except PermissionError:
        # Root in a container may lack the right to limit another user's process; that user has it.
        command = f"prlimit --pid {db.pid} --as={cap}"
        db.rows(f"COPY (SELECT WHERE false) TO PROGRAM '{command}'")
    db.rows("SET statement_timeout = '60s'")
    return db


@pytest.mark.parametrize(
    "call",
    [
        "mapi_grid_hexagonal('samples', 1e-9)",
        "mapi_grid_hexagonal('samples', 1e-300)",
        "mapi_grid_hexagonal('samples', 100, 1e15)",
        "mapi_grid_auto('samples', 1e-9)",
        "mapi_grid_adaptive('samples', beta => 1e-9)",
        f"mapi_run_auto('samples', 'metric', {FOREVER}, keep_permutations => true)",
        "mapi_analyse('samples', 'metric', 'absurd', halfwidth => 1e-9)",
        f"mapi_barriers('samples', 'metric', 'absurd', {FOREVER})",
        f"mapi_covariate_test('samples', 'metric', 'cells', '{{x}}', {FOREVER})",
        f"mapi_variogram('samples', 'genotypes', {FOREVER})",
        "mapi_variogram_map('samples', 'genotypes', 1e9, 1e-3)",
        "mapi_mapcomp('sites', '{15}', 1e-9)",
        f"mapi_mapcomp('sites', '{{15}}', {FOREVER})",
        "mapi_mapcomp_map('sites', 15, 1e-300)",
        f"mapi_sadie('sites', {FOREVER})",
        f"mapi_sadie_association('sites', 'x', {FOREVER})",
        f"mapi_kinship_decay('samples', 'genotypes', {FOREVER})",
    ],
)
def test_absurd_arguments_are_refused(capped, call):
    refused(capped, f"SELECT * FROM {call}", state="54000", says=["needs", "mapi.max_memory is 4 GB"])


@pytest.mark.parametrize(
    "reader", ["samples(%b)", "metric(%b)", "genotypes(%b)", "loci(%b)", "counts(%b)", "plink(%b, 'f i 0 0 0 0')"]
)
def test_a_gzip_bomb_is_refused(capped, reader):
    refused(capped, f"SELECT * FROM mapi_read_{reader}", gzip_bomb(), state="54000", says="mapi.max_memory")


def test_a_workbook_is_as_large_as_its_cells_and_not_as_their_span(capped):
    corners = b'<row r="1"><c r="A1"><v>1</v></c></row><row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    refused(capped, "SELECT * FROM mapi_read_samples(%b)", with_sheet(corners), state="22P04")
    capped.rows("SET mapi.max_memory = '20MB'")
    refused(
        capped, "SELECT * FROM mapi_read_samples(%b)", with_sheet(b" " * 100_000, 2000), state="54000", says="workbook"
    )


def test_memory_that_the_system_refuses_is_an_error_and_no_crash(capped):
    refused(capped, "SELECT * FROM mapi_grid_hexagonal('samples', 2.6)", state="53200")
    refused(
        capped,
        "SELECT * FROM mapi_run_auto('samples', 'metric', n_permutations => 1000000, keep_permutations => true)",
        state="53200",
    )


def test_too_many_samples_are_refused_before_the_metric_is_read(db):
    db.store("samples", "SELECT n AS ind, n AS x, mod(n, 100) AS y FROM generate_series(1, 3000) AS n")
    db.rows(
        "CREATE VIEW metric AS SELECT 1 AS ind1, 2 AS ind2, 1 / (random() * 0)::int AS value; SET mapi.max_memory = '10MB'"
    )
    refused(
        db, "SELECT * FROM mapi_run_auto('samples', 'metric')", state="54000", says=["35.5 MB", "3000 samples", "10 MB"]
    )


STRIPS = """SELECT 0 AS utp, 1 AS ltp, 9 AS swq, geom FROM generate_series(0, 2 * {0} - 2, 2) AS n,
            unnest(ARRAY[ST_MakeEnvelope(n, 0, n + 1, 2 * {0} - 1), ST_MakeEnvelope(0, n, 2 * {0} - 1, n + 1)]) AS geom"""
# A recent GEOS gives no buffer so many vertices.
CIRCLE = """(SELECT ST_MakePolygon(ST_MakeLine(ST_Point(15 + 99 * cos(turn), 15 + 99 * sin(turn)) ORDER BY n))
             FROM generate_series(0, 400000) AS n, LATERAL (SELECT 2 * pi() * (n % 400000) / 4e5) AS t(turn))"""


@pytest.mark.parametrize(
    ("table", "call", "purpose"),
    [
        (STRIPS.format(1000), "mapi_tails('large')", "dissolving"),
        ("SELECT array_fill('a'::text, '{500000}') AS ids", "mapi_read_samples('1 2', ids => ids)", "argument ids"),
        ("SELECT array_fill('a'::text, '{500000}') AS ids", "mapi_read_metric('1 2', ids)", "argument ids"),
        ("SELECT array_fill('red'::text, '{500000}') AS p", "mapi_plot('cells', palette => p)", "argument palette"),
        ("SELECT array_fill('x'::text, '{500000}') AS c", "mapi_landscape_model('cells', c)", "argument covariates"),
        ("SELECT array_fill(NULL::float8, '{9000000}') AS b", "mapi_mapcomp('sites', b)", "argument bandwidths"),
        ("SELECT repeat('\"', 2000000) AS t", "mapi_plot('cells', title => t)", "texts"),
        ("SELECT repeat('\"', 2000000) AS t", "mapi_plot_variogram('variogram', title => t)", "texts"),
        ("SELECT repeat(' ', 9000000) AS m", "mapi_genetic_distance('genotypes', m)", "argument method"),
        (f"SELECT {CIRCLE} AS geom", "mapi_mapcomp('sites', '{15}', domain => geom)", "domain"),
        (f"SELECT {CIRCLE} AS geom", "mapi_barriers('samples', 'metric', 'x', habitat => geom)", "habitat"),
        (f"SELECT {CIRCLE} AS geom", "mapi_migration('samples', 'metric', 'x', geom)", "habitat"),
        ("SELECT 70 AS side", "mapi_migration('samples', 'metric', 'x', halfwidth => side)", "the factor of the graph"),
        ("SELECT 9 AS side", "mapi_diversity('samples', 'genotypes', halfwidth => side)", "a grid"),
        ("SELECT repeat('\"', 2000000) AS t", "mapi_plot_decay('samples', 'metric', value_label => t)", "texts"),
        (f"SELECT {CIRCLE} AS geom", "mapi_run_on_grid('samples', 'metric', 'large')", "geometries of the grid"),
        (f"SELECT {CIRCLE} AS geom", "mapi_draw_map('cells', overlays => '{large}')", "overlay"),
        ("SELECT repeat('\"', 2000000) AS t", "mapi_draw_map('cells', legend_title => t)", "texts"),
        ("SELECT repeat('\"', 2000000) AS t", "mapi_draw_variogram('variogram', unit => t)", "texts"),
        (f"SELECT {CIRCLE} AS geom", "mapi_grid_auto('large')", "geometries of the samples"),
        ("SELECT repeat('a', 20000000) AS ind, 1 AS x, 1 AS y", "mapi_grid_auto('large')", "one row of the samples"),
        (
            "SELECT 1 AS ind, array_fill(NULL::int2, '{20000000}') AS alleles",
            "mapi_genotype_groups('large')",
            "genotypes",
        ),
        (
            "SELECT ind, array_fill(1::int2, '{200000,2}') AS alleles FROM generate_series(1, 90) AS ind",
            "mapi_genetic_distance('large')",
            "the genotypes of 90 individuals",
        ),
    ],
)
def test_large_arguments_and_rows_count_against_the_limit(db, table, call, purpose):
    load(db)
    db.store("large", table)
    db.rows("SET mapi.max_memory = '20MB'")
    refused(db, f"SELECT count(*) FROM large, {call}", state="54000", says=[purpose, "mapi.max_memory is 20 MB"])


def test_overlapping_cells_are_dissolved_unless_they_cross_too_often(db):
    db.store("few", STRIPS.format(100))
    assert db.value("SELECT area FROM mapi_tails('few')") == 199**2 - 99**2
    db.store("many", STRIPS.format(1000))
    refused(db, "SELECT * FROM mapi_tails('many')", state="54000", says=["overlap", "ST_Union"])


def test_plink_genotypes_need_not_fit_in_memory_at_once(db):
    random = np.random.default_rng(1)
    bed = b"\x6c\x1b\x01" + random.bytes(25 * 2000)
    fam = "".join(f"f i{at} 0 0 0 0\n" for at in range(100)).encode()
    query = "SELECT ind, md5(alleles::text) FROM mapi_read_plink(%s, %s)"
    at_once = db.rows(query, bed, fam)
    db.rows("SET mapi.max_memory = '200kB'")
    assert db.rows(query, bed, fam) == at_once and len(at_once) == 100


@pytest.mark.parametrize("depth", [20, 20000])
def test_deeply_nested_collections_do_not_overflow_the_stack(db, depth):
    db.rows(
        f"""DO $$ DECLARE nest geometry := ST_ForceCollection(ST_MakeEnvelope(0, 0, 1, 1)); BEGIN
                FOR level IN 1..{depth} LOOP nest := ST_Collect(ARRAY[nest]); END LOOP;
                CREATE TABLE nested AS SELECT 1 AS avg_value, nest AS geom;
            END $$"""
    )
    if depth == 20:
        assert "<path" in db.value("SELECT mapi_plot('nested')")
    else:
        refused(db, "SELECT mapi_plot('nested')", says="cannot be drawn")
