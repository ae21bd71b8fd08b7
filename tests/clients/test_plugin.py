"""The Processing plugin, from its zip, in a real QGIS."""

import json
import subprocess
import time
from pathlib import Path

import pytest

from harness import ROOT, plink
from many_samples import ids_of, study, write_chromosomes
from runs import COUNTS, RUNS, figures_in, in_sql, options_with_files
from support import EXAMPLE, QGIS_PYTHON, close, same

PARTS = ["CELLS", "TAILS", "POINTS"]
RENDERERS = ["graduatedSymbol", "categorizedSymbol", "singleSymbol"]


def as_layer(sheet, path):
    columns = ["-oo", "X_POSSIBLE_NAMES=x", "-oo", "Y_POSSIBLE_NAMES=y"]
    subprocess.run(["ogr2ogr", *columns, "-a_srs", "EPSG:32631", path, sheet], check=True)
    return path


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return as_layer(EXAMPLE[0], tmp_path_factory.mktemp("layer") / "samples.gpkg")


@pytest.fixture
def in_qgis(server, tmp_path):
    def run(probe, *arguments):
        environment = server.environment | {
            "QT_QPA_PLATFORM": "offscreen",
            "HOME": str(tmp_path),
            # Without it, the plugin looks among the conda environments of that home.
            "MAPI_COMMAND": "" if (tmp_path / ".conda").exists() else str(ROOT / "scripts" / "mapi"),
            "PGAPPNAME": "plugin",
        }
        command = [QGIS_PYTHON, Path(__file__).with_name(probe), *arguments]
        done = subprocess.run(command, env=environment, cwd=tmp_path, check=True, stdout=subprocess.PIPE, timeout=300)
        return json.loads(done.stdout.splitlines()[-1])

    return run


@pytest.fixture
def process(in_qgis, clients, samples, tmp_path):
    def run(algorithm, ending="finish", **parameters):
        parameters = {"SAMPLES": samples, "DATA": EXAMPLE[1], **dict.fromkeys(PARTS, "TEMPORARY_OUTPUT"), **parameters}
        arguments = [algorithm, json.dumps(parameters, default=str), ending]
        return in_qgis("plugin_probe.py", next(clients.glob("*.zip")), tmp_path / "plugins", *arguments)

    return run


def test_barriers_are_those_of_sql_and_come_styled(db, process):
    found = process("mapi:barriers", SEED=1, N_PERMUTATIONS=99)
    assert found["errors"] == found["warnings"] == [] and found["summary"]["seed"] == 1
    assert [found["layers"][part]["renderer"] for part in PARTS] == RENDERERS
    assert {layer["crs"] for layer in found["layers"].values()} == {"EPSG:32631"}
    db.rows(
        "SELECT mapi_example(); SELECT mapi_barriers('example_samples', 'example_metric', 'run', n_permutations => 99, seed => 1)"
    )
    same(
        found["layers"]["CELLS"]["columns"]["z_score"],
        db.columns("SELECT z_score FROM run_cells ORDER BY gid")["z_score"],
    )
    assert found["layers"]["TAILS"]["columns"]["p_value"] == [0.01]


def test_the_command_is_found_in_a_conda_environment_that_is_not_activated(process, home_with_conda):
    found = process("mapi:barriers", SEED=1, N_PERMUTATIONS=99)
    assert found["errors"] == [] and found["summary"]["seed"] == 1


def test_files_keep_their_styles_and_a_saved_connection_is_used(server, in_qgis, process, samples, tmp_path):
    subprocess.run(
        ["ogr2ogr", "-t_srs", "EPSG:4326", "-where", "ind <> 'm007'", tmp_path / "few.shp", samples], check=True
    )
    files = {"CELLS": tmp_path / "cells.gpkg", "TAILS": tmp_path / "tails.shp", "POINTS": tmp_path / "points.gpkg"}
    found = process(
        "mapi:map", SAMPLES=tmp_path / "few.shp", ID_COLUMN="ind", STRATA="population", DATABASE=server.dsn, **files
    )
    assert found["errors"] == []
    assert "m007" in found["warnings"][0] and found["summary"]["parameters"]["strata"] == "population"
    reopened = in_qgis("qgis_probe.py", tmp_path / "qgis.png", "ogr", *files.values())
    assert [(layer["renderer"], layer["crs"], layer["unstyled"]) for layer in reopened] == [
        (renderer, "EPSG:4326", 0) for renderer in RENDERERS
    ]


def test_a_habitat_in_another_system(db, process, tmp_path):
    south = "ST_Transform(ST_MakeEnvelope(559000, 4829000, 582000, 4840000, 32631), 4326)"
    (tmp_path / "land.geojson").write_text(db.value(f"SELECT ST_AsGeoJSON({south})"))
    found = process("mapi:barriers", HABITAT=tmp_path / "land.geojson", N_PERMUTATIONS=0, METHOD="loiselle")
    assert 4839000 < max(found["layers"]["CELLS"]["columns"]["y"]) < 4840500
    assert found["summary"]["parameters"]["similarity"] and found["summary"]["seed"] is None


def test_a_habitat_as_a_closed_line(db, process, tmp_path):
    shore = "ST_Transform(ST_Boundary(ST_MakeEnvelope(559000, 4829000, 582000, 4840000, 32631)), 4326)"
    (tmp_path / "shore.geojson").write_text(db.value(f"SELECT ST_AsGeoJSON({shore})"))
    found = process("mapi:barriers", HABITAT=tmp_path / "shore.geojson", N_PERMUTATIONS=0)
    assert 4839000 < max(found["layers"]["CELLS"]["columns"]["y"]) < 4840500
    assert any("The samples lie in France" in line for line in found["log"])


def test_progress_is_shown_and_cancel_stops_the_server(db, process):
    found = process("mapi:map", "cancel", N_PERMUTATIONS=100_000_000)
    assert "% done" in found["steps"][-1] and found["layers"] == {} and found["errors"] == []
    while db.rows("SELECT pid FROM pg_stat_activity WHERE application_name = 'plugin'"):
        time.sleep(0.1)


def test_an_error_has_its_hint_and_no_traceback(process):
    errors = "\n".join(process("mapi:barriers", ECCENTRICITY=2)["errors"])
    assert "eccentricity must be" in errors and "Pass a value" in errors and "Traceback" not in errors


def test_a_server_in_another_language_with_postgis_off_the_search_path(french_server, process, samples, tmp_path):
    subprocess.run(["ogr2ogr", "-where", "ind <> 'm007'", tmp_path / "few.gpkg", samples], check=True)
    with french_server.connect() as db:
        db.rows("CREATE ROLE apart LOGIN; ALTER ROLE apart SET search_path = ''")
    dsn = french_server.dsn.replace("user=mapi", "user=apart")
    found = process("mapi:map", SAMPLES=tmp_path / "few.gpkg", N_PERMUTATIONS=0, DATABASE=dsn)
    assert found["errors"] == [] and len(found["warnings"]) == 1 and "m007" in found["warnings"][0]


def test_a_run_needs_no_lasting_server(server, private, process, monkeypatch):
    monkeypatch.setattr(server, "directory", private.directory)
    assert process("mapi:map", N_PERMUTATIONS=0)["errors"] == [] and not private.directory.exists()


def test_migration_and_diversity_are_those_of_sql(db, process):
    db.rows(
        "SELECT mapi_example(); SELECT mapi_migration('example_samples', 'example_genotypes', 'fit', halfwidth => 900, lambda => 2)"
    )
    found = process("mapi:migration", HALFWIDTH=900, LAMBDA=2, EDGES="TEMPORARY_OUTPUT")
    assert found["errors"] == [] and found["layers"]["EDGES"]["renderer"] == "graduatedSymbol"
    same(
        found["layers"]["EDGES"]["columns"]["weight"], db.columns("SELECT weight FROM fit_edges ORDER BY id")["weight"]
    )

    found = process("mapi:diversity", HALFWIDTH=900, RADIUS=3000)
    wanted = db.rows("SELECT * FROM mapi_diversity('example_samples', 'example_genotypes', NULL, 900, 3000)")
    assert found["errors"] == [] and found["layers"]["CELLS"]["renderer"] == "graduatedSymbol"
    assert found["layers"]["CELLS"]["columns"]["allelic_richness"] == [row["allelic_richness"] for row in wanted]


@pytest.mark.parametrize("analysis", RUNS)
def test_an_analysis_gives_the_result_of_sql_in_words_with_its_report(db, process, tmp_path, analysis):
    summary, wanted = in_sql(db, analysis)
    output = RUNS[analysis].table.upper()
    fields = {output: "TEMPORARY_OUTPUT", "REPORT": tmp_path / "report.html", "FIGURES": tmp_path / "figures"}
    for option, value in options_with_files(db, analysis, tmp_path).items():
        name = option.upper() + ("_OPTION" if option in summary["tables"] else "")
        fields[name] = ",".join(map(str, value)) if isinstance(value, list) and option != "layers" else value
    if analysis == "counts":
        fields["SAMPLES"] = as_layer(COUNTS, tmp_path / "sites.gpkg")
    found = process(f"mapi:{analysis}", **fields)

    assert found["errors"] == [] and summary["brief"] in found["log"]
    values = found["layers"][output]["columns"][RUNS[analysis].column]
    close([float("nan") if value is None else value for value in values], wanted)
    figures = figures_in(Path(found["REPORT"]).read_text())
    assert figures == {path.stem: path.read_text() for path in Path(found["FIGURES"]).iterdir()}
    assert sorted(figures) == sorted(summary["figures"])


def test_a_genome_of_several_files_is_pooled(process, tmp_path):
    points, dosages = study(45, 300)
    (tmp_path / "places.csv").write_text(plink.sheet(ids_of(45), points + 500_000))
    first, *others = write_chromosomes(tmp_path, dosages, ".bed")
    places = as_layer(tmp_path / "places.csv", tmp_path / "places.gpkg")
    found = process("mapi:barriers", SAMPLES=places, DATA=first, MORE_DATA=others, POOL=20, N_PERMUTATIONS=19)
    assert found["errors"] == [] and found["summary"]["genotypes"]["loci"] == 300
    assert found["summary"]["pooled"]["sites"] == len(found["layers"]["POINTS"]["columns"]["ind"]) == 20
