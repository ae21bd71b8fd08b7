"""What relations may look like, and what becomes of faulty rows."""

import numpy as np
import pytest

from harness.data import load_study, sample_id
from support import close, refused

RUN = "SELECT gid, nb_ell, avg_value, proba FROM mapi_run_auto(%s, %s, n_permutations => 40, seed => 3)"
AUTO = "SELECT * FROM mapi_run_auto('samples', 'metric'{})"


@pytest.fixture
def clean(db):
    load_study(db, 12)
    return db.rows(RUN, "samples", "metric")


@pytest.mark.parametrize(
    "view",
    [
        'SELECT ind AS "ID", x AS "X", y AS "Y", 1 AS extra FROM samples',
        "SELECT ' ' || ind || ' ' AS sample, x::text, y::text::numeric FROM samples ORDER BY random()",
        "SELECT ind::char(12) AS name, ST_Point(x, y) AS place, 0 AS x, 0 AS y FROM samples",
        "SELECT ind, ST_Multi(ST_MakePoint(x, y, 5)) AS geom, NULL::float8 AS error_radius FROM samples",
        'SELECT ind AS "row.names", x, y, \'NA\' AS "errRad" FROM samples',
    ],
)
def test_forms_of_samples(db, clean, view):
    db.rows(f'CREATE VIEW "odd ""name" AS {view}')
    assert db.rows(RUN, '"odd ""name"', "metric") == clean


@pytest.mark.parametrize(
    "definition",
    [
        'CREATE VIEW other AS SELECT ind2 AS "IND1", ind1 AS ind2, value::text FROM metric ORDER BY random()',
        "CREATE MATERIALIZED VIEW other AS TABLE metric UNION ALL SELECT ind2, ind1, value FROM metric",
        "CREATE TEMP TABLE other AS TABLE metric UNION ALL TABLE metric UNION ALL SELECT ind, ind, NULL FROM samples",
        """CREATE TABLE other (LIKE metric) PARTITION BY HASH (ind1);
           CREATE TABLE part_0 PARTITION OF other FOR VALUES WITH (MODULUS 2, REMAINDER 0);
           CREATE TABLE part_1 PARTITION OF other FOR VALUES WITH (MODULUS 2, REMAINDER 1);
           INSERT INTO other TABLE metric""",
        """CREATE DOMAIN amount AS numeric;
           CREATE VIEW other AS SELECT ind1, ind2, value::text::amount AS value FROM metric""",
    ],
)
def test_forms_of_metric(db, clean, definition):
    db.rows(definition)
    assert db.rows(RUN, "samples", "other") == clean
    assert not db.messages


def test_foreign_table(db, server, clean):
    db.rows(
        f"""CREATE EXTENSION postgres_fdw;
            CREATE SERVER itself FOREIGN DATA WRAPPER postgres_fdw
                OPTIONS (host '{server.directory}/socket', dbname 'mapi');
            CREATE USER MAPPING FOR mapi SERVER itself OPTIONS (user 'mapi');
            CREATE FOREIGN TABLE remote (ind1 text, ind2 text, value float8) SERVER itself
                OPTIONS (table_name 'metric')"""
    )
    assert db.rows(RUN, "samples", "remote") == clean
    db.rows("DROP EXTENSION postgres_fdw CASCADE")


@pytest.mark.parametrize("triangle", [False, True])
def test_square_metric(db, triangle):
    _, values = load_study(db, 12)
    rows = [
        (sample_id(a), *(None if triangle and b >= a else v for b, v in enumerate(row))) for a, row in enumerate(values)
    ]
    db.table("square", ", ".join(['"row.names" text', *(f'"{sample_id(b).upper()}" float8' for b in range(12))]), rows)
    assert db.rows(RUN, "samples", "square") == db.rows(RUN, "samples", "metric")
    assert not db.said("WARNING")


def test_ids_of_different_types_and_names_that_r_changed(db):
    db.table("samples", "id integer, x integer, y real", [(1, 0, 0), (2, 900, 0), (3, 0, 900)])
    db.table("metric", "ind1 float8, ind2 text, value smallint", [(1, "2", 1), (1, "3", 2), (2, "3", 3)])
    db.table("square", 'id text, "X1" int, "X2" int, "X3" int', [("1", 0, 1, 2), ("2", 1, 0, 3), ("3", 2, 3, 0)])
    assert db.rows(RUN, "samples", "square") == db.rows(RUN, "samples", "metric") != []


def test_rows_left_out_get_one_warning_a_kind(db, clean):
    db.rows(
        """INSERT INTO samples VALUES ('nowhere', NULL, 1), ('nowhere2', 'NaN', 1), ('alone', 99999, 99999);
           INSERT INTO metric VALUES ('nowhere', 's00001', 1), ('ghost', 's00001', 1), (NULL, 's00002', 1),
               ('alone', 's00001', NULL), ('alone', 's00002', 'NaN')"""
    )
    assert db.rows(RUN, "samples", "metric") == clean
    assert db.said("WARNING") == [
        "samples without coordinates, left out (2): nowhere, nowhere2",
        "pairs with an unknown id, left out (2): ghost, NULL",
        "pairs with a missing (NULL or NaN) value, left out (2): (alone, s00001), (alone, s00002)",
        "samples without any pair, left out (1): alone",
    ]


def test_flows_are_averaged(db, clean):
    db.store("flows", "SELECT ind1, ind2, 2 * value AS value FROM metric UNION ALL SELECT ind2, ind1, 0 FROM metric")
    assert db.rows(RUN, "samples", "flows") == clean
    [notice] = db.said("NOTICE")
    assert "replaced by their mean (66)" in notice


FAULTS = [
    ("INSERT INTO samples VALUES ('s00003 ', 1, 1)", "duplicate_ids", "23505", "s00003"),
    ("INSERT INTO metric VALUES ('s00001', 's00002', 7)", "conflicting_pairs", "23505", "(s00001, s00002)"),
    (
        "INSERT INTO metric VALUES ('s00002', 's00001', 7), ('s00002', 's00001', 8)",
        "conflicting_pairs",
        "23505",
        "7 and 8",
    ),
    ("UPDATE metric SET value = 'infinity' WHERE ind2 = 's00001'", "infinite_numbers", "22003", "s00001"),
    ("UPDATE samples SET y = '-infinity' WHERE ind = 's00004'", "infinite_numbers", "22003", "s00004"),
    ("ALTER TABLE metric ALTER value TYPE text USING '1,5'", "unreadable_numbers", "22P02", "1,5"),
    ("DELETE FROM metric", "no_usable_pair", "22000", "no usable pair"),
    ("DELETE FROM samples", "no_usable_pair", "22000", "no usable pair"),
    ("UPDATE samples SET y = 0.1 * x + 5e6", "collinear_samples", "22000", "one line"),
    ("ALTER TABLE samples ADD errrad float8 DEFAULT -1", "negative_error_radius", "22003", "s00000"),
    (
        "ALTER TABLE samples ADD err_rad float8 DEFAULT 0; UPDATE samples SET x = 5, y = 5 WHERE ind < 's00002'",
        "coincident_samples_without_radius",
        "22000",
        "(s00000, s00001)",
    ),
    ("ALTER TABLE samples ADD geom geometry DEFAULT 'LINESTRING(0 0, 1 1)'", "not_points", "42804", "ST_Centroid"),
    (
        "ALTER TABLE samples RENAME x TO lon; ALTER TABLE samples RENAME y TO lat; UPDATE samples SET lon = 45, lat = 120",
        "impossible_coordinates",
        "22003",
        "swapped",
    ),
]


@pytest.mark.parametrize(("damage", "finding", "state", "words"), FAULTS)
def test_faults_are_raised_and_listed(db, damage, finding, state, words):
    load_study(db, 12)
    db.rows(damage)
    refused(db, AUTO.format(""), state=state, says=words)
    db.messages.clear()
    findings = {
        row["finding"]: row["severity"] for row in db.rows("SELECT * FROM mapi_check_data('samples', 'metric')")
    }
    assert (findings[finding], findings["samples_used"], findings["pairs_used"]) == ("error", "info", "info")
    assert not db.messages


def test_check_of_clean_data(db, clean):
    found = db.rows("SELECT finding, n, examples FROM mapi_check_data('samples', 'metric')")
    assert [tuple(row.values()) for row in found] == [("samples_used", 12, []), ("pairs_used", 66, [])]


@pytest.mark.parametrize(
    "argument",
    [
        *["beta => 0", "beta => 'NaN'", "buffer => -1e6", "buffer => 'infinity'", "srid => 987654", "srid => -1"],
        *["eccentricity => 0", "eccentricity => 1", "error_radius => -1", "segments => 0", "min_distance => -1"],
        *["max_distance => 'NaN'", "n_permutations => -1", "correction => 'holm'", "detrend => 'cubic'"],
    ],
)
def test_arguments_out_of_range(db, clean, argument):
    name = argument.split()[0]
    refused(db, AUTO.format(f", {argument}"), state="22023", says="SRID" if name == "srid" else name)


def test_every_argument_is_checked_for_null(db, clean):
    for name in ["beta", "buffer", "eccentricity", "error_radius", "min_distance", "max_distance", "segments"]:
        refused(db, AUTO.format(f", {name} => NULL"), state="22004", says=name)
    for name in ["ignore_weights", "n_permutations", "keep_permutations", "correction", "detrend"]:
        refused(db, AUTO.format(f", {name} => NULL"), state="22004", says=name)
    refused(db, "SELECT * FROM mapi_run_auto(NULL, 'metric')", state="22004", says="samples")


def test_relations_that_lack_something(db, clean):
    refused(
        db, "SELECT * FROM mapi_run_auto('metric', 'metric')", state="42703", says=["ind or id", "ind1, ind2, value"]
    )
    refused(db, "SELECT * FROM mapi_run_auto('samples', 'samples')", state="42703", says="ind1")
    refused(db, "SELECT * FROM mapi_run_on_grid('samples', 'metric', 'samples')", state="42703", says="geometry")
    refused(db, "SELECT * FROM mapi_run_auto('pg_class_oid_index', 'metric')", state="42804")
    refused(db, AUTO.format(", min_distance => 1e6"), state="22000", says="min_distance")


def test_srids(db, clean):
    db.store("placed", "SELECT ind, ST_SetSRID(ST_Point(x, y), 3857) AS geom FROM samples")
    db.store("grid", "SELECT * FROM mapi_grid_auto('samples', srid => 3395)")
    srid = "SELECT DISTINCT ST_SRID(geom) FROM "
    assert db.value(srid + "mapi_run_auto('samples', 'metric')") == 0
    assert db.value(srid + "mapi_run_auto('placed', 'metric')") == 3857
    assert db.value(srid + "mapi_run_on_grid('samples', 'metric', 'grid')") == 3395
    refused(db, "SELECT * FROM mapi_run_on_grid('placed', 'metric', 'grid')", says=["3857", "3395"])
    refused(db, "SELECT * FROM mapi_grid_auto('placed', srid => 2154)", says=["3857", "2154"])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ("4.8e6 + y AS x, 5e5 + x AS y", "swapped"),
        ("x / 1e3 AS x, y / 1e3 AS y", "degrees"),
        ("x + 9e6 AS x, y - 5e6 AS y", "range"),
    ],
)
def test_coordinates_that_look_wrong(db, clean, columns, words):
    db.store("odd", f"SELECT ind, {columns} FROM samples")
    assert db.rows("SELECT * FROM mapi_grid_auto('odd', srid => 32631)")
    [warning] = db.said("WARNING")
    assert words in warning


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("(99999, 'POLYGON((0 0, 9 9, 9 0, 0 9, 0 0))')", ["99999", "Self-intersection"]),
        ("(99999, 'POINT(0 0)')", ["99999", "not a polygon"]),
        ("(99999, NULL)", ["99999", "NULL"]),
        ("(99999, 'POLYGON EMPTY')", ["99999", "empty"]),
        ("(NULL, 'POLYGON((0 0, 9 9, 9 0, 0 0))')", "gid NULL"),
        ("((SELECT min(gid) FROM grid), 'POLYGON((0 0, 9 9, 9 0, 0 0))')", "duplicate gid"),
    ],
)
def test_invalid_grid_cells(db, clean, cell, words):
    db.store("grid", "SELECT gid, geom FROM mapi_grid_auto('samples')")
    db.rows(f"INSERT INTO grid VALUES {cell}")
    refused(db, "SELECT * FROM mapi_run_on_grid('samples', 'metric', 'grid')", says=words)


def test_a_grid_without_gid_is_numbered_in_row_order(db, clean):
    db.store("grid", "SELECT ST_Multi(geom) AS shape FROM mapi_grid_auto('samples') ORDER BY gid DESC")
    ours = db.columns(
        "SELECT *, GeometryType(geom) AS kind FROM mapi_run_on_grid('samples', 'metric', 'grid') ORDER BY gid DESC"
    )
    close(ours["avg_value"], [row["avg_value"] for row in clean])
    assert np.all(ours["kind"] == "MULTIPOLYGON")
