"""Errors that pass through mapi, and text in databases that are not UTF-8."""

from xml.etree import ElementTree

import psycopg
import pytest

from families import call_all, load
from support import new_database, refused

FAILING_VIEW = """
    CREATE FUNCTION check_place(x float8) RETURNS float8 LANGUAGE plpgsql AS $$ BEGIN
        BEGIN PERFORM 1 / 0; EXCEPTION WHEN division_by_zero THEN RAISE NOTICE 'harmless'; END;
        RAISE 'données fausses' USING ERRCODE = 'XY123', DETAIL = 'à côté', HINT = 'Réessayez.', COLUMN = 'x', TABLE = 'relevés';
    END $$;
    CREATE VIEW failing AS SELECT check_place(1) AS x, 1 AS y;
    CREATE FUNCTION outermost() RETURNS float8 LANGUAGE plpgsql AS $$ BEGIN RETURN mapi_estimate_halfwidth('failing'); END $$"""
STORAGES = {
    "LATIN1": ("LATIN1", "UTF8"),
    "SQL_ASCII with a Latin-1 client": ("SQL_ASCII", "LATIN1"),
    "SQL_ASCII with a UTF-8 client": ("SQL_ASCII", "UTF8"),
}


def database_in(server, db, encoding, client):
    other = new_database(server, db.schema, f"ENCODING '{encoding}' LOCALE 'C'", f"client_encoding={client}")
    other.rows("CREATE EXTENSION mapi CASCADE")
    return other


@pytest.mark.parametrize(("encoding", "client"), [("UTF8", "UTF8"), *STORAGES.values()])
def test_an_error_from_a_views_function_arrives_whole(server, db, encoding, client):
    with database_in(server, db, encoding, client) as other:
        other.rows(FAILING_VIEW)
        with pytest.raises(psycopg.Error) as caught:
            other.rows("SELECT outermost()")
        report = caught.value.diag
        assert (report.sqlstate, report.message_primary) == ("XY123", "données fausses")
        assert (report.message_detail, report.message_hint) == ("à côté", "Réessayez.")
        assert (report.column_name, report.table_name) == ("x", "relevés")
        inner, statement, outer = report.context.splitlines()
        assert "check_place" in inner and "failing" in statement and "outermost" in outer


def test_errors_pass_through_nested_calls_and_can_be_caught(db):
    db.rows(FAILING_VIEW)
    db.rows(
        """CREATE VIEW nested AS SELECT * FROM mapi_grid_auto('failing');
           DO $$ BEGIN
               FOR turn IN 1..20 LOOP
                   BEGIN PERFORM mapi_grid_auto('nested'); EXCEPTION WHEN SQLSTATE 'XY123' THEN RAISE WARNING '%', SQLERRM; END;
               END LOOP;
           END $$"""
    )
    assert db.said("WARNING") == ["données fausses"] * 20


def test_a_view_of_itself_is_an_error_and_no_crash(db):
    db.rows(
        """CREATE VIEW itself AS SELECT 1::float8 AS x, 1::float8 AS y;
           CREATE OR REPLACE VIEW itself AS SELECT x, y FROM mapi_grid_auto('itself')"""
    )
    with pytest.raises(psycopg.errors.StatementTooComplex):
        db.rows("TABLE itself")


@pytest.mark.parametrize("storage", STORAGES)
def test_accented_names_and_ids(server, db, storage):
    load(db)
    answers = call_all(db)
    with database_in(server, db, *STORAGES[storage]) as other:
        load(other)
        if storage != "SQL_ASCII with a Latin-1 client":
            assert call_all(other) == answers
        other.rows("UPDATE samples SET ind = 'é' || ind; UPDATE metric SET ind1 = 'é' || ind1, ind2 = 'é' || ind2")
        other.rows('ALTER TABLE metric RENAME TO "métrique"; ALTER TABLE cells RENAME z_score TO "écart"')
        summary = other.value("SELECT mapi_analyse('samples', 'métrique', 'forêt') -> 'tables' ->> 'cells'")
        assert summary == 'public."forêt_cells"'
        other.rows("SELECT mapi_analyse('samples', 'métrique', 'forêt', overwrite => true)")
        assert other.value('SELECT count(*) FROM "forêt_points" JOIN samples USING (ind)') == 20
        assert other.value("SELECT count(*) FROM layer_styles WHERE f_table_name = 'forêt_cells'") == 1
        for code_page in ["utf-8", "cp1252"]:
            sheet = "ind,x,y\nés00001,1,2".encode(code_page)
            assert other.value("SELECT count(*) FROM mapi_read_samples(%s) JOIN samples USING (ind)", sheet) == 1
        svg = other.value("SELECT mapi_plot('cells', value_column => 'écart', title => 'Été')")
        assert {"écart", "Été"} <= {node.text for node in ElementTree.fromstring(svg).iter()}
        other.rows("INSERT INTO samples VALUES ('és00001', 0, 0)")
        refused(other, "SELECT * FROM mapi_grid_auto('samples')", says="és00001")


def test_a_character_that_latin1_lacks_does_not_hide_the_error(server, db):
    with database_in(server, db, "LATIN1", "UTF8") as other:
        refused(other, "SELECT * FROM mapi_read_samples(%s)", "ind,x,y\na,é→1,1".encode(), says="é?")


def test_bytes_of_no_known_encoding_come_back_as_they_were(server, db):
    with database_in(server, db, "SQL_ASCII", "LATIN1") as other:
        load(other)
        other.rows(
            """UPDATE genotypes SET ind = CASE WHEN ind < 's00010' THEN 'é' ELSE 'Ã©' END || ind || 'ÿ';
               ALTER TABLE genotypes RENAME TO "génotypes";
               CREATE VIEW pairs AS SELECT * FROM mapi_genetic_distance('génotypes');
               CREATE VIEW known AS SELECT * FROM pairs WHERE ind2 IN (SELECT ind FROM "génotypes");
               CREATE TABLE twins AS SELECT 'é' AS ind, 1 AS x, 1 AS y FROM generate_series(1, 2)"""
        )
        other.rows("SET client_encoding = 'UTF8'")
        assert other.value("SELECT count(*) FROM known") == 190
        refused(other, "SELECT * FROM mapi_grid_auto('twins')", says="(1): é")
