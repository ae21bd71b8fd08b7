"""The options where and by."""

import json
import re
import sqlite3

import pytest

import mapi
from runs import COUNTS, RUNS, figures_in, files_of, load_examples, options_with_files, run, run_call
from support import EXAMPLE, close, command, loaded, refused

pytestmark = pytest.mark.filterwarnings("ignore::mapi.MapiWarning")
HOSTILE = "<b>'; DROP TABLE land; --"
QUICK = {"study": {"skip": ["migration", "resistance"], "layers": None, "cell_size": None}}


def samples_of(analysis):
    return "traps_sites" if analysis == "counts" else "study_samples"


@pytest.fixture
def example(db):
    """Every other sample is of 2019, and the others of 2020."""
    load_examples(db)
    for table, key in {"study_samples": "ind", "traps_sites": "x, y"}.items():
        db.rows(
            f"""ALTER TABLE {table} ADD year integer;
                UPDATE {table} AS own SET year = 2019 + mod(number, 2)
                FROM (SELECT ctid AS place, row_number() OVER (ORDER BY {key}) AS number FROM {table}) AS numbered
                WHERE own.ctid = place"""
        )
    return db


def compared(db, analysis, name="run", condition="true"):
    table, column = RUNS[analysis].table, RUNS[analysis].column
    return db.columns(f"SELECT {column} FROM {name}_{table} WHERE {condition}")[column]


def keep_only(db, analysis, condition):
    db.rows(f"DELETE FROM {samples_of(analysis)} WHERE NOT ({condition})")
    db.rows("DELETE FROM study_genotypes WHERE ind NOT IN (SELECT ind FROM study_samples)")


@pytest.mark.parametrize("analysis", RUNS)
def test_where_gives_what_the_files_of_those_samples_give(example, analysis):
    options = QUICK.get(analysis, {})
    summary = run(example, analysis, where=["year=2020"], **options)
    assert re.match(
        r"The analysis is of the (100|48) of (200 samples|96 sites) whose year is 2020\.", summary["methods"]
    )
    keep_only(example, analysis, "year = 2020")
    alone = run(example, analysis, "alone", **options)
    close(compared(example, analysis), compared(example, analysis, "alone"))
    assert summary["warnings"] == alone["warnings"]


def test_the_distances_of_a_subset_are_computed_among_its_samples(example):
    run(example, "decay", data="study_metric", where=["year=2020"])
    keep_only(example, "decay", "year = 2020")
    run(example, "decay", "alone")
    assert example.rows("TABLE run_decay") == example.rows("TABLE alone_decay")


def test_a_matrix_of_ones_own_only_loses_pairs(example):
    example.store("matrix", "TABLE study_metric")
    summary = run(example, "decay", data="matrix", where=["year=2020"])
    example.rows("DELETE FROM study_samples WHERE year <> 2020")
    run(example, "decay", "alone", "matrix")
    assert example.rows("TABLE run_decay") == example.rows("TABLE alone_decay") and not summary["warnings"]


@pytest.mark.parametrize(
    ("conditions", "in_sql"),
    [
        (["Population=west", "year != 2019"], "population = 'west' AND year <> 2019"),
        (["year=2019,2020", "x>=570000", "x<575000"], "x >= 570000 AND x < 575000"),
        (["note=NA"], "note IS NULL"),
        ([f"note={HOSTILE}"], "note IS NOT NULL"),
    ],
)
def test_conditions_choose_as_sql_does(example, conditions, in_sql):
    example.rows("ALTER TABLE study_samples ADD note text")
    example.rows("UPDATE study_samples SET note = %s WHERE y > 4837000", HOSTILE)
    run(example, "screen", where=conditions)
    wanted = example.rows(f"SELECT ind FROM study_samples WHERE {in_sql} ORDER BY 1")
    assert example.rows("SELECT ind FROM run_individuals ORDER BY 1") == wanted != []


@pytest.mark.parametrize("analysis", ["screen", "decay", "kinship", "variogram", "covariates", "counts"])
def test_each_group_gives_what_it_gives_alone(example, analysis):
    summary = run(example, analysis, by="year")
    assert [group["name"] for group in summary["groups"]] == ["2019", "2020"]
    for year in [2019, 2020]:
        alone = run(example, analysis, "alone", where=[f"year={year}"], overwrite=True)
        close(compared(example, analysis, condition=f"group_name = '{year}'"), compared(example, analysis, "alone"))
        assert summary["groups"][year - 2019]["summary"]["warnings"] == [
            f"year {year}: {own}" for own in alone["warnings"]
        ]


@pytest.mark.parametrize("analysis", ["barriers", "map", "diversity"])
def test_each_group_is_mapped_on_the_grid_of_all(example, analysis):
    example.store(
        "hexagons", f"SELECT * FROM mapi_grid_hexagonal('study_samples', {RUNS[analysis].options['halfwidth']})"
    )
    run(example, analysis, by="population")
    for bank in ["west", "east"]:
        options = {"where": [f"population={bank}"], "grid": "hexagons", "halfwidth": None, "overwrite": True}
        run(example, analysis, "alone", **options)
        close(compared(example, analysis, condition=f"group_name = '{bank}'"), compared(example, analysis, "alone"))


def test_the_counts_of_groups_lie_on_one_mesh_and_each_keeps_the_part_around_its_sites(example):
    example.rows("UPDATE traps_sites SET year = 2021 WHERE year = 2020 AND x > (SELECT avg(x) FROM traps_sites)")
    summary = run(example, "counts", by="year")
    assert summary["warnings"] == []
    assert (
        example.value(
            "SELECT max(places) FROM (SELECT count(DISTINCT (x, y)) AS places FROM run_cells GROUP BY gid) AS nodes"
        )
        == 1
    )
    cells = {
        row["year"]: row["count"]
        for row in example.rows("SELECT group_name AS year, count(*) FROM run_cells GROUP BY 1")
    }
    assert 0 < cells["2021"] < 0.7 * cells["2019"]

    run(example, "counts", "alone", where=["year=2021"])
    peak = "SELECT max(density) FROM {} AS cells"
    of_group = example.value(peak.format("(SELECT * FROM run_cells WHERE group_name = '2021')"))
    close(of_group, example.value(peak.format("alone_cells")), rtol=0.05)


def test_plots_far_apart_keep_meshes_of_their_own(db):
    db.rows(
        """CREATE TABLE plots AS SELECT 200000 * plot + 10 * mod(n, 6) AS x, 200000 * plot + 10 * (n / 6) AS y,
                                        mod(n * n, 7) AS count, plot
           FROM generate_series(0, 1) AS plot, generate_series(0, 35) AS n"""
    )
    options = {"srid": 0, "seed": 1, "n_permutations": 39}
    for name, choice in {"both": {"by": "plot"}, "alone": {"where": ["plot=1"]}}.items():
        db.value("SELECT mapi_run('counts', 'plots', NULL, %s, %s)", name, json.dumps(options | choice))
    alone = db.rows("SELECT x, y, density FROM alone_cells ORDER BY gid")
    assert db.rows("SELECT x, y, density FROM both_cells WHERE group_name = '1' ORDER BY gid") == alone != []


def test_a_fault_in_the_counts_of_one_group_loses_no_other(example):
    example.rows("UPDATE traps_sites SET count = -1 WHERE year = 2020")
    groups = run(example, "counts", by="year")["groups"]
    assert groups[0]["summary"] and "negative" in groups[1]["failure"]


@pytest.mark.parametrize("analysis", ["barriers", "map", "diversity", "migration", "resistance"])
def test_the_groups_maps_have_the_same_cells_and_one_colour_scale(example, analysis):
    options = {"halfwidth": None} if "halfwidth" in RUNS[analysis].options else {}
    run(example, analysis, by="population", **options)
    shared = example.columns(
        """SELECT ST_Equals(west.geom, east.geom) AS is_same FROM run_cells AS west JOIN run_cells AS east USING (gid)
           WHERE (west.group_name, east.group_name) = ('west', 'east')"""
    )["is_same"]
    assert len(shared) > 5 and shared.all()
    svg = example.value("SELECT mapi_draw('run')")
    assert re.findall(r">(population \w+|[a-c])</text>", svg) == ["population east", "a", "population west", "b"]
    east, west = (re.findall(r">(−?[\d.]+)</text>", panel) for panel in re.findall(r'(?s)legend">.*?</g>', svg))
    assert east == west != []


@pytest.mark.parametrize("analysis", RUNS)
def test_every_analysis_reports_its_groups(example, analysis):
    summary = run(example, analysis, by="year", **QUICK.get(analysis, {}))
    report = example.value("SELECT mapi_report('run')")
    assert sorted(figures_in(report)) == sorted(summary["figures"]) != []
    assert summary["result"].count("For year 20") == 2 and "No p-value is corrected" in summary["methods"]


def test_another_spelling_of_a_chosen_value_is_warned_of(example):
    example.rows("UPDATE study_samples SET population = 'West.' WHERE ind = 'm001'")
    [warning] = run(example, "decay", where=["population=west"])["warnings"]
    assert 'keeps the population "west", but not "West."' in warning
    assert not run(example, "decay", "both", where=["population=west,West."])["warnings"]


def test_a_group_that_is_too_small_loses_no_other(example):
    example.rows("ALTER TABLE study_samples ALTER year TYPE text")
    example.rows("UPDATE study_samples SET year = %s WHERE ind = 'm001'", HOSTILE)
    example.rows("UPDATE study_samples SET year = NULL WHERE ind = 'm002'")
    summary = run(example, "barriers", by="year")
    assert [group["failure"] is None for group in summary["groups"]] == [True, True, False]
    warnings = " ".join(summary["warnings"])
    assert "samples without a year are left out (1)" in warnings and f"year {HOSTILE} has no result" in warnings
    assert "<b>'" not in example.value("SELECT mapi_report('run')")


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"where": ["yaer=2019"]}, "yaer"),
        ({"where": ["population=wets"]}, ["nearest is west", "east, west"]),
        ({"where": ["2019"]}, "COLUMN=VALUE"),
        ({"where": ["population>3"]}, "Both must be numbers"),
        ({"where": ["x>1e9"]}, "there is no sample whose x is above"),
        ({"by": "ind"}, "200 groups"),
        ({"by": "year; DROP TABLE land"}, "DROP TABLE"),
    ],
)
def test_what_cannot_be_meant_is_refused(example, options, says):
    refused(example, *run_call("decay", **options), says=says)


def test_a_distance_between_populations_takes_them_whole(db):
    _, *rows = EXAMPLE[0].read_text().splitlines()
    lines = ["ind,x,y,population,bank,year"]
    for number, (ind, x, y, bank) in enumerate(row.split(",") for row in rows):
        lines.append(f"{ind},{x},{y},{bank}{int(y) // 3000},{bank},{2019 + number % 2}")
    loaded(db, "\n".join(lines), EXAMPLE[1], srid=32631, method="fst")
    run(db, "decay", data="study_metric", where=["bank=west"], max_distance=None)
    populations = db.value("SELECT count(*) FROM study_samples WHERE bank = 'west'")
    assert db.value("SELECT n_pairs FROM run_decay") == populations * (populations - 1) // 2
    for option in [{"where": ["year!=2019"]}, {"by": "year"}]:
        refused(db, *run_call("decay", "other", "study_metric", **option), says="has no one year")


@pytest.mark.parametrize("analysis", RUNS)
def test_python_saves_the_groups_of_every_analysis(db, tmp_path, analysis):
    load_examples(db)
    sheet, *data = files_of(analysis)
    header, *rows = sheet.read_text().splitlines()
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("\n".join([f"{header},year", *(f"{row},y{at % 2}" for at, row in enumerate(rows))]))
    options = options_with_files(db, analysis, tmp_path) | QUICK.get(analysis, {})
    with mapi.connect(db.dsn):
        result = getattr(mapi, analysis)(sheet, *data, srid=32631, by="year", **options)
        assert set(getattr(result, RUNS[analysis].table)["group_name"]) == {"y0", "y1"}
        assert {"report.html", f"{result.summary['figures'][0]}.pdf"} <= set(result.save(tmp_path / "out"))


def test_the_command_takes_one_column_of_groups(private):
    done = command(private, "decay", *EXAMPLE, "--by=year", "--by=side", check=False)
    assert done.returncode == 2 and "--by takes one column" in done.stderr


def test_the_command_chooses_by_the_sheets_columns_and_writes_a_layer_for_each_group(server, tmp_path):
    chosen = ["--where", "y>4832000", "--where", "y<4842000", "--by", "population"]
    done = command(server, "map", *EXAMPLE, "--srid=32631", "--beta=1", "--permutations=9", *chosen, "--out", tmp_path)
    assert "whose y is above 4832000 and whose y is below 4842000" in done.stdout
    sizes = [group["n_samples"] for group in json.loads((tmp_path / "run.json").read_text())["groups"]]
    with sqlite3.connect(tmp_path / "map.gpkg") as package:
        assert [len(package.execute(f"SELECT * FROM points_{bank}").fetchall()) for bank in ["east", "west"]] == sizes
    assert sorted(path.name for path in tmp_path.glob("*.tif")) == ["avg_value_east.tif", "avg_value_west.tif"]


def test_python_chooses_among_sites(db, tmp_path):
    header, *rows = COUNTS.read_text().splitlines()
    sheet = tmp_path / "counts.csv"
    sheet.write_text("\n".join([f"{header},season", *(f"{row},{season}" for season in ["dry", "wet"] for row in rows)]))
    with mapi.connect(db.dsn):
        options = {"srid": 32631, "seed": 1, "n_permutations": 39}
        assert mapi.counts(sheet, where="season=wet", **options).sadie.equals(mapi.counts(COUNTS, **options).sadie)
