"""mapi_run, mapi_options, mapi_draw, mapi_report and mapi_load."""

import html
import json
import re

import pytest

from runs import COUNTS, RUNS, figures_in, load_examples, run, run_call
from support import EXAMPLE, new_database, refused

STUDY = "'study_samples', 'study_metric'"
TYPED = "'study_samples', 'study_genotypes'"
SEEDED = "n_permutations => 59, seed => 1"
COVARIATES = "'land', '{wetness,soil}'"
MAPPED_LAND = f"SELECT land.*, avg_value FROM mapi_run_on_grid({STUDY}, 'land') JOIN land USING (gid)"
# For each analysis, the released functions that give the rows of its tables.
RELEASED_WRITERS = {
    "barriers": f"mapi_barriers({STUDY}, 'old', halfwidth => 700, {SEEDED})",
    "map": f"mapi_analyse({STUDY}, 'old', halfwidth => 700, correction => 'max_t', {SEEDED})",
    "migration": f"mapi_migration({TYPED}, 'old', halfwidth => 1500, lambda => 2, n_bootstraps => 3, seed => 1)",
}
RELEASED_ROWS = {
    "covariates": {"terms": f"mapi_covariate_test({STUDY}, {COVARIATES}, {SEEDED})"},
    "decay": {"decay": f"mapi_distance_decay({STUDY}, max_distance => 15000, {SEEDED})"},
    "diversity": {"cells": f"mapi_diversity({TYPED}, halfwidth => 900, radius => 4000)"},
    "kinship": {
        "sp": f"mapi_kinship_decay({TYPED}, '{{0,2000,5000,25000}}', {SEEDED})",
        "kinship": f"mapi_kinship_classes({TYPED}, '{{0,2000,5000,25000}}', {SEEDED})",
    },
    "variogram": {
        "variogram": f"""unnest('{{0,90}}'::float8[]) AS direction,
            mapi_variogram({TYPED}, mapi_distance_classes('study_samples', 2000), direction, {SEEDED})"""
    },
    "counts": {
        "mapcomp": f"mapi_mapcomp('traps_sites', '{{3000,5000}}', {SEEDED})",
        "sadie": "mapi_sadie('traps_sites', 59, 1)",
        "sites": "mapi_sadie_sites('traps_sites', 59, 1)",
    },
    "landscape": {
        "terms": "mapi_landscape_model('mapped', '{wetness,soil}')",
        "cells": "mapi_landscape_cells('mapped', '{wetness,soil}')",
        "check": "mapi_landscape_check('mapped', '{wetness,soil}', n_draws => 50, seed => 1)",
    },
}


@pytest.fixture
def study(db):
    load_examples(db)
    return db


def tables_of(db):
    return db.value(
        "SELECT array_agg(tablename::text ORDER BY tablename) FROM pg_tables WHERE schemaname = %s", db.schema
    )


def report_of(db, name="run", **options):
    return db.value("SELECT mapi_report(%s, %s)", name, json.dumps(options))


def test_every_analysis_has_a_run(db):
    assert set(db.columns("SELECT analysis FROM mapi_options()")["analysis"]) == set(RUNS)


@pytest.mark.parametrize("analysis", RELEASED_WRITERS)
def test_it_writes_what_the_released_function_writes(study, analysis):
    new, old = run(study, analysis), study.value(f"SELECT {RELEASED_WRITERS[analysis]}")
    arguments = study.value("SELECT proargnames FROM pg_proc WHERE proname = %s", old["generator"])
    assert sorted(old["parameters"]) == sorted(arguments)
    assert new["counts"] == old["counts"] and len(old["tables"]) == 3 + (analysis == "barriers")
    for part in old["tables"]:
        assert study.rows(f"TABLE run_{part}") == study.rows(f"TABLE old_{part}")
    assert study.value("SELECT mapi_draw('run')") == study.value("SELECT mapi_draw('old')")
    assert html.escape(new["result"], quote=False) in html.escape(html.unescape(report_of(study, "old")), quote=False)


@pytest.mark.parametrize("analysis", RELEASED_ROWS)
def test_it_stores_what_the_released_functions_return(study, analysis):
    study.store("mapped", MAPPED_LAND)
    run(study, analysis)
    for part, call in RELEASED_ROWS[analysis].items():
        wanted = study.rows(f"SELECT * FROM {call}")
        stored = study.rows(f"TABLE run_{part}")
        assert wanted and [{column: row[column] for column in wanted[0]} for row in stored] == wanted


@pytest.mark.parametrize("analysis", RUNS)
def test_figures_and_report_come_from_the_stored_rows_alone(study, analysis):
    summary = run(study, analysis)
    before = report_of(study)
    study.rows("DROP TABLE study_samples, study_metric, study_genotypes, traps_sites, land, river, height")
    assert tables_of(study) == sorted(f"run_{part}" for part in summary["tables"])
    assert report_of(study) == before
    figures = figures_in(before)
    assert summary["figures"] and sorted(figures) == sorted(summary["figures"])
    for name, svg in figures.items():
        assert study.value("SELECT mapi_draw('run', %s)", name) == svg
    words = html.unescape(before)
    assert summary["result"] in words and "mapi 0." in summary["methods"]
    assert all(f"<p>{paragraph}</p>" in words for paragraph in summary["methods"].split("\n\n"))
    assert not re.search(r"\b(NaN|None|inf)\b", summary["result"] + summary["brief"] + summary["methods"])


@pytest.mark.parametrize("analysis", RUNS)
def test_the_summarys_parameters_and_seed_repeat_the_run(study, analysis):
    has_seed = "seed" in RUNS[analysis].options
    first = run(study, analysis, **({"seed": None} if has_seed else {}))
    known = set(study.columns("SELECT option FROM mapi_options(%s)", analysis)["option"])
    assert known <= first["parameters"].keys()
    recorded = first["parameters"] | {"seed": first["seed"]}
    again = run(study, analysis, "again", **{option: recorded[option] for option in known})
    for part in first["tables"]:
        assert study.rows(f"TABLE run_{part}") == study.rows(f"TABLE again_{part}")
    assert again["methods"] == first["methods"]


def test_a_figure_shows_the_rows_as_they_are_now(study):
    run(study, "kinship")
    before = study.value("SELECT mapi_draw('run')")
    study.rows("UPDATE run_kinship SET kinship = 2 * kinship")
    assert study.value("SELECT mapi_draw('run')") != before
    study.rows("DROP TABLE run_kinship")
    refused(study, "SELECT mapi_draw('run')", says=["lacks its table of kinship", "Run the analysis again"])


@pytest.mark.parametrize("method", ["shared_alleles", "euclidean", "loiselle"])
def test_genotypes_are_measured_by_the_method(study, method):
    study.store("measured", "SELECT * FROM mapi_genetic_distance('study_genotypes', %s)", method)
    summary = run(study, "barriers", method=method)
    is_kinship = method == "loiselle"
    run(study, "barriers", "given", "measured", similarity=is_kinship)
    assert study.rows("TABLE run_cells") == study.rows("TABLE given_cells")
    assert (summary["method"], summary["parameters"]["similarity"]) == (method, is_kinship)
    assert study.value("SELECT tail FROM run_tails ORDER BY p_value, id LIMIT 1") == "upper"


def test_kinship_that_an_import_computed_is_known_to_be_a_similarity(db):
    files = [path.read_bytes() for path in EXAMPLE]
    db.rows("""SELECT mapi_load('study', %b, %b, '{"srid": 32631, "method": "loiselle"}')""", *files)
    assert run(db, "barriers", data="study_metric")["parameters"]["similarity"]
    assert run(db, "decay", "falls", "study_metric")["parameters"]["similarity"]
    assert db.value("SELECT p_value FROM falls_decay") == 1 / 60


def test_a_distance_between_populations_is_mapped_between_their_centres(study):
    study.rows(
        """CREATE TABLE grouped AS SELECT ind, alleles, concat(floor(x / 4000), '_', floor(y / 4000)) AS population
           FROM study_genotypes JOIN study_samples USING (ind)"""
    )
    study.store("fst", "SELECT * FROM mapi_genetic_distance('grouped', 'fst')")
    study.store(
        "centres",
        "SELECT grouped.population AS ind, avg(x) AS x, avg(y) AS y FROM grouped JOIN study_samples USING (ind) GROUP BY 1",
    )
    run(study, "decay", data="grouped", method="fst")
    [wanted] = study.rows(f"SELECT * FROM mapi_distance_decay('centres', 'fst', 32631, 0, 15000, {SEEDED})")
    assert study.rows("TABLE run_decay") == [pytest.approx(wanted)]


def test_an_area_may_be_text_or_a_table(study):
    study.store("south", "SELECT ST_MakeEnvelope(559000, 4829000, 582000, 4845000, 32631) AS geom")
    [forms] = study.rows("SELECT ST_AsText(geom) AS wkt, ST_AsEWKT(geom) AS ewkt, ST_AsGeoJSON(geom)::jsonb FROM south")
    study.rows(f"SELECT mapi_barriers({STUDY}, 'old', halfwidth => 700, habitat => geom, {SEEDED}) FROM south")
    for form in [*forms.values(), "south"]:
        run(study, "barriers", habitat=form, overwrite=True)
        assert study.rows("TABLE run_cells") == study.rows("TABLE old_cells")


@pytest.mark.parametrize(
    ("analysis", "options", "says"),
    [
        ("barriers", {"permutations": 9}, ['no option "permutations"', "nearest is n_permutations"]),
        ("barriers", {"correction": "by"}, 'barriers has no option "correction"'),
        ("barriers", {"alpha": "low"}, ["alpha", "a number"]),
        ("barriers", {"seed": 1.5}, ["seed", "whole number"]),
        ("barriers", {"n_permutations": 1e12}, "n_permutations"),
        ("barriers", {"habitat": "nowhere"}, "habitat"),
        ("barriers", {"habitat": "POLYGON((0 0, 1"}, "habitat"),
        ("barriers", {"grid": "land; DROP TABLE land", "halfwidth": None}, "grid"),
        ("barriers", {"method": "roussett"}, "rousset_a"),
        ("barriers", {"unit": "km"}, "Leave out unit"),
        ("barriers", {"data": "study_metric", "method": "nei"}, "method"),
        ("kinship", {"data": "study_metric"}, "Pass the genotypes"),
        ("kinship", {"breaks": [0, "far"]}, "a list of numbers"),
        ("covariates", {"cells": None}, "cells"),
        ("covariates", {"covariates": ["height"]}, "height"),
        ("variogram", {"breaks": [0, 9000]}, "lag"),
    ],
)
def test_a_wrong_option_is_named_and_nothing_is_written(study, analysis, options, says):
    before = tables_of(study)
    refused(study, *run_call(analysis, **options), says=says)
    assert tables_of(study) == before


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (f"mapi_run('barrier', {STUDY}, 'run')", "the nearest is barriers"),
        ("mapi_options('kinshp')", "the nearest is kinship"),
        (f"mapi_run('map', {STUDY}, 'run', '[1]')", "object"),
        ("mapi_run('counts', 'traps_sites', 'study_metric', 'run')", "counts takes no data"),
        ("mapi_draw('study')", 'no result called "study"'),
        ("mapi_report('kept_sp')", "without an ending"),
        ("mapi_draw('kept', 'map')", "It has kinship"),
        ("""mapi_draw('kept', options => '{"palette": ["red", "blue"]}')""", 'no option "palette"'),
    ],
)
def test_a_wrong_call_is_told_what_there_is(study, call, says):
    run(study, "kinship", "kept")
    refused(study, f"SELECT * FROM {call}", says=says)


def test_a_name_belongs_to_one_analysis(study):
    run(study, "migration")
    kept = study.rows("TABLE run_cells")
    for analysis in ["diversity", "kinship"]:
        refused(study, *run_call(analysis, overwrite=True), says="migration")
    refused(study, *run_call("migration"), says='"overwrite": true')
    assert study.rows("TABLE run_cells") == kept


def test_a_run_that_replaces_another_leaves_none_of_its_tables(study):
    assert "dots" in run(study, "map")["tables"]
    assert run(study, "barriers", overwrite=True, keep_decay=False)["figures"] == ["map"]
    assert "run_dots" not in tables_of(study)


def test_a_users_text_stays_text_in_the_report(study):
    hostile = "<script>alert('é')</script> {{ 7 * 7 }} & <sql>"
    study.rows("UPDATE land SET soil = %s WHERE soil = 'sand'", hostile)
    run(study, "covariates")
    report = report_of(study, title=hostile, warnings=[hostile])
    assert "<script" not in report and html.unescape(report).count(hostile) >= 3
    assert html.escape(hostile[:8]) in figures_in(report)["effects"]


@pytest.mark.parametrize("caller", ["command", "python", "r", "qgis"])
def test_a_client_is_given_no_sql(db, caller):
    db.rows(f"SET mapi.caller = {caller}")
    db.rows("SELECT mapi_load('study', %b, %b)", *(path.read_bytes() for path in EXAMPLE))
    in_own_terms = {"command": "--srid ", "python": "srid=", "r": "srid = ", "qgis": "CRS"}[caller]
    db.rows("DELETE FROM study_samples WHERE ind > 'm020'; UPDATE study_samples SET geom = ST_Point(x / 1e5, y / 1e5)")
    db.connection.add_notice_handler(lambda notice: hints.append(notice.message_hint or ""))
    hints = []
    run(db, "map", halfwidth=None)
    assert any(in_own_terms in hint for hint in hints)
    assert not any(re.search(r"=>|ST_\w+|SELECT|</?sql>", hint) for hint in hints)


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII", "WIN1251"])
def test_every_analysis_is_written_up_in_a_database_that_lacks_some_signs(server, db, encoding):
    with new_database(server, db.schema, f"ENCODING '{encoding}' LOCALE 'C'") as other:
        other.rows("CREATE EXTENSION mapi CASCADE")
        load_examples(other)
        for analysis in RUNS:
            summary = run(other, analysis, analysis)
            assert sorted(figures_in(report_of(other, analysis))) == sorted(summary["figures"])


@pytest.mark.parametrize(
    ("analysis", "made"),
    [
        (None, ["genotypes", "metric", "samples"]),
        ("barriers", ["genotypes", "metric", "samples"]),
        *((analysis, ["genotypes", "samples"]) for analysis in ["kinship", "diversity", "migration", "variogram"]),
    ],
)
def test_an_import_computes_only_the_distances_that_its_analysis_reads(db, analysis, made):
    options = json.dumps({"srid": 32631, "analysis": analysis})
    receipt = db.value("SELECT mapi_load('study', %b, %b, %s)", *(path.read_bytes() for path in EXAMPLE), options)
    assert tables_of(db) == [f"study_{part}" for part in made]
    assert receipt["data_for"][analysis or "map"] == ("metric" if "metric" in made else "genotypes")


def test_an_import_of_sites_is_that_of_the_reader(study):
    columns = "SELECT x, y, count FROM "
    assert study.rows(f"{columns} traps_sites") == study.rows(f"{columns} mapi_read_counts(%b)", COUNTS.read_bytes())
    refused(study, """SELECT mapi_load('a', 'x', 'y', '{"analysis": "counts"}')""", says="counts takes no data")
    refused(study, """SELECT mapi_load('a', 'x', 'y', '{"minmaf": 0.1}')""", says="the nearest is min_maf")
