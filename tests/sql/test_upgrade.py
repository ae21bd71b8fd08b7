"""From release 0.1.0, as built from its commit, to this version."""

import json
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from families import CALLS, FIRST_CALLS, WRITING, call_all, load
from harness import FIRST_RELEASE, ROOT
from harness.data import load_study
from harness.server import Server, throwaway_server
from support import EXAMPLE, analyse, dump, new_database, restore, style_in_qgis

pytestmark = pytest.mark.skipif(not FIRST_RELEASE.is_dir(), reason="scripts/build-release has not built 0.1.0")

FIRST_WRITING = {name: WRITING[name] for name in ["mapi_analyse", "mapi_make_layer"]}
LAYERS = ["study_cells", "study_tails", "study_points"]
RELATIONS = [*LAYERS, *(f"{kind}_{name}" for kind in ["view", "stored"] for name in FIRST_CALLS)]
VERSION = "SELECT extversion FROM pg_extension WHERE extname = 'mapi'"


def fill(db):
    load(db)
    call_all(db, FIRST_WRITING)
    for name, arguments in FIRST_CALLS.items():
        db.rows(f"CREATE VIEW view_{name} AS SELECT * FROM {name}({arguments})")
        db.rows(f"CREATE MATERIALIZED VIEW stored_{name} AS SELECT * FROM {name}({arguments})")
    db.rows(
        f"""CREATE VIEW rerun AS SELECT mapi_analyse({FIRST_WRITING["mapi_analyse"]});
            CREATE VIEW restyle AS SELECT mapi_make_layer('study_cells'::text::regclass, 'z_score')::text;
            GRANT SELECT ON study_cells, view_mapi_tails, cells TO reader;
            REVOKE EXECUTE ON FUNCTION mapi_sadie FROM PUBLIC"""
    )


def contents(db):
    """A figure that is drawn anew may look better, so only its kind and title have to stay."""
    found = {relation: db.rows(f"TABLE {relation}") for relation in RELATIONS}
    for relation in [relation for relation in RELATIONS if "_plot" in relation]:
        svg = ElementTree.fromstring(db.value(f"TABLE {relation}"))
        found[relation] = (svg.tag, svg.find("{*}title").text)
    return found


def members(db):
    """Everything in the extension, without OIDs and privileges."""
    return db.rows(
        """SELECT pg_describe_object(classid, objid, 0) AS name, pg_get_functiondef(p.oid) AS definition,
                  obj_description(objid) AS comment
           FROM pg_depend LEFT JOIN pg_proc p ON p.oid = objid AND classid = 'pg_proc'::regclass
           WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'mapi') ORDER BY 1"""
    )


@pytest.fixture(scope="module")
def upgraded():
    """A private server that 0.1.0 made and filled, and that this version then started."""
    with throwaway_server(FIRST_RELEASE) as old:
        with old.connect() as db:
            assert db.value(VERSION) == "0.1.0"
            db.rows("CREATE ROLE reader LOGIN")
            fill(db)
            before = SimpleNamespace(contents=contents(db), dump=dump(db), styles=db.rows("TABLE layer_styles"))
            before.figure = db.value("TABLE stored_mapi_plot")
        with new_database(old, "left_behind") as db:
            db.rows("CREATE EXTENSION mapi CASCADE")
            fill(db)
        server = Server(old.directory)
        server.control("start")
        yield SimpleNamespace(server=server, before=before)
        assert "terminated by signal" not in server.log()


def assert_all_works(db, upgraded):
    assert contents(db) == upgraded.before.contents
    for name in FIRST_CALLS:
        db.rows(f"REFRESH MATERIALIZED VIEW stored_{name}")
    assert db.value("TABLE rerun")["counts"]["samples"] == 20
    db.rows("TABLE restyle")
    assert contents(db) == upgraded.before.contents
    assert [style_in_qgis(db, layer) for layer in LAYERS] == ["mapi"] * 3
    assert db.value("SELECT count(*) FROM layer_styles") == 3
    assert not db.value("SELECT has_function_privilege('reader', 'mapi_sadie'::regproc, 'EXECUTE')")
    with upgraded.server.connect(f"{db.dsn} user=reader") as reader:
        assert reader.rows("TABLE study_cells") and reader.rows("TABLE view_mapi_tails")
        assert style_in_qgis(reader, "study_cells") == "mapi"


def test_the_install_script_of_the_first_release_is_unchanged():
    [built, *_] = FIRST_RELEASE.glob("target/pg*/mapi--0.1.0.sql")
    assert (ROOT / "sql" / built.name).read_bytes() == built.read_bytes()


def test_maps_large_enough_for_32_bit_terms_have_the_p_values_of_the_first_release(db):
    def tested(database):
        load_study(database, 420, step=0.02)
        call = "mapi_run_auto('samples', 'metric', beta => 0.5, n_permutations => 200, seed => 1, correction => %s)"
        return [database.columns(f"SELECT proba, ltp, utp, z_score FROM {call}", name) for name in ["by", "max_t"]]

    with throwaway_server(FIRST_RELEASE) as first, first.connect() as old:
        before = tested(old)
    for then, now in zip(before, tested(db), strict=True):
        assert all(np.array_equal(then[name], now[name]) for name in ["proba", "ltp", "utp"])
        assert 0 < np.abs(then["z_score"] - now["z_score"]).max() < 1e-5


def test_an_existing_private_server_is_updated_to_a_fresh_extension(db, upgraded):
    with upgraded.server.connect() as updated:
        assert updated.value(VERSION) == db.value(VERSION) != "0.1.0"
        assert members(updated) == members(db)
        assert updated.value("SHOW shared_preload_libraries") == "mapi"
        assert updated.rows("TABLE layer_styles") == upgraded.before.styles
        assert updated.value("TABLE stored_mapi_plot") == upgraded.before.figure
        assert json.loads(updated.value("SELECT obj_description('study_cells'::regclass)"))["version"] == "0.1.0"
        assert_all_works(updated, upgraded)


def test_a_database_works_before_its_update_and_after(db, upgraded):
    with upgraded.server.connect("dbname=left_behind") as old:
        assert old.value(VERSION) == "0.1.0"
        assert_all_works(old, upgraded)
        refusal = analyse(upgraded.server, *EXAMPLE, "--database", old.dsn, check=False).stderr
        assert "ALTER EXTENSION mapi UPDATE" in refusal
        old.rows("ALTER EXTENSION mapi UPDATE")
        assert members(old) == members(db)
        assert_all_works(old, upgraded)
        assert all(call_all(old, CALLS | WRITING).values())


def test_a_dump_of_the_first_release_is_restored(db, upgraded):
    with new_database(upgraded.server, "restored") as restored:
        restore(restored, upgraded.before.dump)
        assert members(restored) == members(db)
        assert restored.value("SELECT mapi_repair_styles()") == 3
        with upgraded.server.connect("dbname=restored user=reader") as reader:
            assert [style_in_qgis(reader, layer) for layer in LAYERS] == ["mapi"] * 3
        assert_all_works(restored, upgraded)


def test_a_restart_adds_the_functions_that_an_earlier_build_of_this_version_lacked(db, upgraded):
    with upgraded.server.connect() as earlier:
        earlier.rows("ALTER EXTENSION mapi DROP FUNCTION mapi_import; DROP FUNCTION mapi_import")
    upgraded.server.control("stop")
    upgraded.server.control("start")
    with upgraded.server.connect() as refreshed:
        assert (refreshed.value(VERSION), members(refreshed)) == (db.value(VERSION), members(db))
        assert_all_works(refreshed, upgraded)
