"""The command mapi. What it shares with scripts/analyse is tested there."""

import contextlib
import csv
import fcntl
import html
import json
import os
import pty
import re
import signal
import struct
import subprocess
import sys
import termios
import time

import numpy as np
import pytest

from harness import ROOT
from support import EXAMPLE, WITH_PATH_ALONE, command

MAPI = ROOT / "scripts" / "mapi"
RIVER = EXAMPLE[0].with_name("river.geojson")
STAND = [ROOT / "examples" / "stand" / name for name in ["trees.xy", "trees.gen"]]
TRAPS = ROOT / "examples" / "traps" / "counts.csv"
QUICK = ["--srid", "32631", "--seed", "1", "--permutations", "39", "--beta", "0.5"]
ENDLESS = [*EXAMPLE, "--srid", "32631", "--permutations", "100000000"]


def run_of(folder):
    return json.loads((folder / "run.json").read_text())


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def figures(*names):
    return {f"{name}.{kind}" for name in names for kind in ["svg", "png", "pdf"]}


def test_help_and_version(server, db):
    version = db.value("SELECT extversion FROM pg_extension WHERE extname = 'mapi'")
    assert command(server, "--version").stdout == f"mapi {version}\n"
    for name in ["barriers", "map", "migration", "diversity", "variogram", "counts", "example", "server"]:
        assert name in command(server, "--help").stdout
        assert command(server, name, "--help").stdout.startswith(f"usage: mapi {name}")
    for path in ["r/DESCRIPTION", "qgis/mapi_processing/metadata.txt"]:
        assert any(
            line in (ROOT / "clients" / path).read_text()
            for line in [f"Version: {version}\n", f"\nversion={version}\n"]
        )


def test_a_second_run_just_works_and_leaves_no_tables(server, db, tmp_path):
    for folder in ["first", "second", "second"]:
        done = command(server, "barriers", *EXAMPLE, *QUICK, "--out", tmp_path / folder, "--database", db.dsn)
        assert "km²  p 0.025  crossing it is worth" in done.stdout and "WARNING" not in done.stderr
    files = {path.name for path in (tmp_path / "second").iterdir()}
    others = {"map.gpkg", "avg_value.tif", "areas.csv", "lines.csv", "run.json", "report.html"}
    assert files == figures("map", "decay") | others
    assert (tmp_path / "first" / "map.svg").read_text() == (tmp_path / "second" / "map.svg").read_text()
    assert [area["tail"] for area in rows_of(tmp_path / "first" / "areas.csv")] == ["upper"]
    assert not db.rows("SELECT tablename FROM pg_tables WHERE schemaname = %s", db.schema)


def test_a_name_keeps_the_tables(server, db):
    arguments = ["map", *EXAMPLE, *QUICK, "--name", "kept", "--database", db.dsn]
    assert "kept_cells" in command(server, *arguments).stdout
    assert db.value("SELECT count(*) FROM kept_points") == 200
    assert "--overwrite" in command(server, *arguments, check=False).stderr
    command(server, *arguments, "--overwrite")


def test_the_flags_of_the_figure(server, db, tmp_path):
    subprocess.run(["ogr2ogr", "-t_srs", "EPSG:4326", tmp_path / "river.gpkg", RIVER], check=True)
    db.store("Road", "SELECT 'SRID=32631;LINESTRING(561000 4838000, 580000 4836000)'::geometry, 'a road' AS legend")
    look = ["--overlay", tmp_path / "river.gpkg", "--overlay", "road", "--legend-title", "Écart", "--limits=,3"]
    look += ["--show", "z_score", "--upper-colour", "red", "--palette", "white,#008000"]
    command(server, "barriers", *EXAMPLE, *QUICK, *look, "--out", tmp_path, "--database", db.dsn)
    svg = html.unescape((tmp_path / "map.svg").read_text())
    assert all(part in svg for part in [">river<", "#00b4d8", ">a road<", ">Écart<", ">3<", "#ff0000", "#008000"])


def test_a_habitat_from_a_file_in_another_system(server, db, tmp_path):
    west = "ST_Transform(ST_MakeEnvelope(559000, 4829000, 582000, 4840000, 32631), 4326)"
    (tmp_path / "polygon.geojson").write_text(db.value(f"SELECT ST_AsGeoJSON({west})"))
    command(
        server,
        "barriers",
        *EXAMPLE,
        *QUICK,
        "--habitat",
        tmp_path / "polygon.geojson",
        "--name",
        "run",
        "--database",
        db.dsn,
    )
    assert 4839000 < db.value("SELECT max(y) FROM run_cells") < 4840500


def test_coasts_are_drawn_where_the_scale_suits(server, tmp_path):
    random = np.random.default_rng(1)
    rows = [f"s{at},{lon},{lat}" for at, (lon, lat) in enumerate(random.uniform([-8, 40], [10, 52], (15, 2)))]
    (tmp_path / "places.csv").write_text("\n".join(["id,lon,lat", *rows]))
    values = random.random((15, 15))
    np.savetxt(tmp_path / "pairs.txt", (values + values.T) * (1 - np.eye(15)))

    def has_coast(*arguments):
        command(server, "map", *arguments, "--out", tmp_path / "out")
        return 'class="overlay"' in (tmp_path / "out" / "map.svg").read_text()

    europe = [tmp_path / "places.csv", tmp_path / "pairs.txt"]
    assert has_coast(*europe) and not has_coast(*europe, "--no-coast") and not has_coast(*EXAMPLE, *QUICK)


def test_variogram(server, tmp_path):
    options = ["--srid", "0", "--unit", "m", "--lag", "1.5", "--max-distance", "12", "--seed", "1", "--out", tmp_path]
    done = command(server, "variogram", *STAND, *options, "--directions", "0,90", "--fit-distance", "9")
    assert "Model at 90°: practical range" in done.stdout and " m apart" in done.stdout
    files = {path.name for path in tmp_path.iterdir()}
    assert files == figures("variogram", "variogram_map") | {"variogram.csv", "fit.csv", "run.json", "report.html"}
    assert [row["direction"] for row in rows_of(tmp_path / "fit.csv")] == ["0", "90"]
    assert max(float(row["lag_max"]) for row in rows_of(tmp_path / "variogram.csv")) == 12
    assert "distance (m)" in (tmp_path / "variogram.svg").read_text()
    assert "use mapi kinship" in command(server, "variogram", *STAND, *options, "--method", "loiselle").stderr
    assert "mean kinship" in (tmp_path / "variogram.svg").read_text() and run_of(tmp_path)["warnings"] == []
    assert "model was fitted" not in (tmp_path / "report.html").read_text()


def test_variogram_with_weights_and_named_loci(server, tmp_path):
    ids = [row["ind"] for row in rows_of(EXAMPLE[0])]
    weights = "".join(f"{a};{b};{'0,5' if ids[0] in (a, b) else 0}\n" for a in ids for b in ids if a < b)
    (tmp_path / "weights.csv").write_text(f"ind1;ind2;weight\n{weights}")
    options = ["--srid", "32631", "--p", "0", "--min-pairs", "1", "--by-locus", "--out", tmp_path]
    command(server, "variogram", *EXAMPLE, *options, "--pair-weights", tmp_path / "weights.csv")
    rows = rows_of(tmp_path / "variogram.csv")
    assert sum(float(row["sum_wgts"]) for row in rows if not row["locus"]) == 199 / 2
    assert rows[-1]["locus_name"] == list(rows_of(EXAMPLE[1])[0])[-1]
    assert "a weight of its own" in (tmp_path / "report.html").read_text()


def test_kinship(server, db, tmp_path):
    options = ["--srid", "32631", "--seed", "1", "--breaks", "0,1000,3000,9000", "--title", "<Sp>", "--out", tmp_path]
    done = command(server, "kinship", *EXAMPLE, *options)
    assert re.search(r"Sp is [\d.]+ ± [\d.]+, .* pairs up to 9 km apart \(p 0.001, seed 1\)", done.stdout)
    sheets = {"kinship.csv", "sp.csv", "run.json", "report.html"}
    assert {path.name for path in tmp_path.iterdir()} == figures("kinship") | sheets
    db.rows("SELECT mapi_example()")
    call = "mapi_kinship_decay('example_samples', 'example_genotypes', '{0,1000,3000,9000}', seed => 1)"
    assert [run_of(tmp_path)["decay"]] == db.rows(f"SELECT * FROM {call}")
    report = (tmp_path / "report.html").read_text()
    assert "Molecular Ecology 13:921" in report and "<Sp>" not in report
    assert "Sp is" in command(server, "kinship", *STAND, "--srid", "0", "--permutations", "0").stdout
    assert "Leave out --method" in command(server, "kinship", *STAND, "--method", "euclidean", check=False).stderr


def test_counts(server, db, tmp_path):
    options = ["--srid", "32631", "--seed", "1", "--permutations", "99", "--out", tmp_path]
    assert "SADIE, for aggregation: Ia 1." in command(server, "counts", TRAPS, *options).stdout
    sheets = {"mapcomp.csv", "sadie.csv", "counts.gpkg", "difference.tif", "run.json", "report.html"}
    assert {path.name for path in tmp_path.iterdir()} == figures("mapcomp", "sadie") | sheets
    run = run_of(tmp_path)
    db.rows("SELECT mapi_example()")
    bandwidths = [row["bandwidth"] for row in run["mapcomp"]]
    assert bandwidths[0] > 1700
    assert run["mapcomp"] == db.rows(
        "SELECT * FROM mapi_mapcomp('example_sites', %s::float8[], n_permutations => 99, seed => 1)", bandwidths
    )

    header, *rows = TRAPS.read_text().splitlines()
    (tmp_path / "two.csv").write_text("\n".join([f"{header},prey", *(f"{row},{row.split(',')[2]}" for row in rows)]))
    command(server, "counts", tmp_path / "two.csv", *options, "--against", "prey", "--no-sadie", "--bandwidths", "3000")
    run = run_of(tmp_path)
    assert run["sadie"] is None and [row["statistic"] for row in run["mapcomp"]] == [0]
    said = command(server, "counts", tmp_path / "two.csv", *options, "--against", "prey").stdout
    assert "SADIE, for association with prey: X 1," in said and len(rows_of(tmp_path / "association.csv")) == 1
    (tmp_path / "two.csv").write_text("\n".join([f"{header},prey", *(f"{row},2" for row in rows)]))
    done = command(server, "counts", tmp_path / "two.csv", *options, "--against", "prey")
    assert "no index of association" in done.stderr and run_of(tmp_path)["association"] is None


def test_counts_in_clusters_with_an_effort_under_another_name(server, tmp_path):
    random = np.random.default_rng(1)
    points = np.repeat(random.uniform(0, 10_000, (8, 2)), 5, axis=0) + random.uniform(0, 5, (40, 2))
    nights = np.repeat([1, 1, 1, 1, 9, 9, 9, 9], 5)
    rows = [
        f"{x},{y},{2 * n + at % 2 * n},{n if at else ''}"
        for at, ((x, y), n) in enumerate(zip(points, nights, strict=True))
    ]
    (tmp_path / "traps.csv").write_text("\n".join(["x,y,count,nights", *rows]))

    def tested(*options):
        done = command(
            server, "counts", tmp_path / "traps.csv", "--permutations", "99", "--seed", "1", "--no-sadie", *options
        )
        return done.stdout, float(re.search(r"adjusted p ([\d.]+)", done.stdout)[1])

    said, p_value = tested()
    assert "40 sites" in said and "the same effort" in said and p_value <= 0.05
    said, p_value = tested("--effort-column", "nights")
    assert "39 sites" in said and "unequal effort" in said and p_value > 0.2


def test_layers_as_a_gis_saves_them(server, db, tmp_path):
    def convert(name, source, *options):
        subprocess.run(["ogr2ogr", *options, tmp_path / name, source], check=True, capture_output=True)
        return tmp_path / name

    db.rows("SELECT mapi_example()")
    cells = "SELECT ST_AsGeoJSON(ST_Collect(ST_Transform(geom, 4326))) FROM mapi_grid_auto('example_samples', 2)"
    (tmp_path / "cells.geojson").write_text(db.value(cells))
    layers = ["--grid", convert("grid.gpkg", tmp_path / "cells.geojson", "-explodecollections")]
    layers += ["--overlay", convert("bare.gpkg", RIVER, "-a_srs", 'LOCAL_CS["Undefined Cartesian SRS"]')]
    layers += [
        "--overlay",
        convert("cut.shp", RIVER),
        "--overlay",
        convert("astray.shp", RIVER, "-a_srs", "EPSG:32620"),
    ]
    done = command(server, "map", *EXAMPLE, "--srid", "32631", *layers, "--limits", "-1,1", "--out", tmp_path / "out")
    assert re.findall("WARNING:  (.*)", done.stderr) == [f"nothing of overlay {tmp_path}/astray.shp lies on the map"]
    assert (tmp_path / "out" / "map.svg").read_text().count(">river<") == 2
    assert (tmp_path / "out" / "map.svg").read_text().count("#00b4d8") == 4


def test_the_examples_replace_no_file(server, tmp_path):
    command(server, "example", tmp_path)
    command(server, "example", tmp_path)
    (tmp_path / "samples.csv").write_text("mine")
    assert "samples.csv exists" in command(server, "example", tmp_path, check=False).stderr
    assert (tmp_path / "samples.csv").read_text() == "mine"


def test_server(server):
    assert command(server, "server", "dsn").stdout.strip() == server.dsn
    assert command(server, "server", "psql", "-XAtc", "SELECT 6 * 7").stdout == "42\n"


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (["--title", "A"], 2, "needs --out"),
        (["--overwrite"], 2, "--name"),
        (["--out", "{}", "--upper-colour", "blak"], 1, "not a colour"),
        (["--out", "{}", "--overlay", "absent.shp"], 1, "neither a file nor a table"),
        (["--out", "{}", "--overlay", ROOT / "README.md"], 1, "no GIS file"),
        (["--out", EXAMPLE[0]], 1, "File exists"),
        (["--database", "absent host=/nowhere"], 1, "connection string"),
    ],
)
def test_mistakes_show_before_the_analysis(server, tmp_path, options, status, words):
    options = [str(option).format(tmp_path) for option in options]
    done = command(server, "map", *ENDLESS, *options, check=False, timeout=60)
    assert done.returncode == status and words in done.stderr and "Traceback" not in done.stderr


def test_a_terminal_gets_a_bar_and_ctrl_c_stops_the_server_too(server, db):
    ours, theirs = pty.openpty()
    environment = server.environment | {"PGAPPNAME": "interrupted"}
    fcntl.ioctl(ours, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    # A job in the background would ignore the signal.
    arguments = ["env", "--default-signal=INT", "timeout", "--foreground", "100", MAPI, "map", *ENDLESS]
    with subprocess.Popen(arguments, env=environment, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        while b"% done" not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        with contextlib.suppress(OSError):
            shown += os.read(ours, 100_000)
        assert b"NOTICE" not in shown and b"Traceback" not in shown
    os.close(ours)
    while db.rows("SELECT pid FROM pg_stat_activity WHERE application_name = 'interrupted' AND state = 'active'"):
        time.sleep(0.1)


def test_without_gdal_and_rsvg_the_rest_is_written(server, tmp_path):
    environment = {"PATH": str(tmp_path), "PYTHONPATH": str(ROOT / "clients" / "python")}
    arguments = ["-c", WITH_PATH_ALONE, "map", *EXAMPLE, *QUICK, "--out", tmp_path, "--database", server.dsn]
    done = command(server, *arguments, program=sys.executable, env=environment)
    assert {path.name for path in tmp_path.iterdir()} == {
        "map.svg",
        "decay.svg",
        "areas.csv",
        "run.json",
        "report.html",
    }
    assert "librsvg2-bin" in done.stderr and "gdal-bin" in (tmp_path / "report.html").read_text()


def test_migration(server, db, tmp_path):
    arguments = ["migration", *EXAMPLE, "--srid", "32631", "--halfwidth", "900", "--database", db.dsn]
    done = command(server, *arguments, "--seed", "1", "--bootstraps", "5", "--overlay", RIVER, "--out", tmp_path)
    assert "by cross-validation with the seed 1" in done.stdout and "left out better than uniform" in done.stdout
    wanted = figures("migration", "std_error") | {"migration.gpkg", "log10_migration.tif", "run.json", "report.html"}
    assert {path.name for path in tmp_path.iterdir()} == wanted
    report = (tmp_path / "report.html").read_text()
    assert all(text in report for text in ["(chosen)", "10-fold", "5 bootstraps", "eLife 10:e61927"])
    layers = subprocess.run(["ogrinfo", "-q", tmp_path / "migration.gpkg"], capture_output=True, text=True).stdout
    assert "edges (Line String)" in layers and run_of(tmp_path)["of_genotypes"]

    command(server, *arguments, "--lambda", "2", "--method", "rousset_a", "--name", "kept")
    summary = json.loads(db.value("SELECT obj_description('kept_edges'::regclass)"))
    assert (summary["lambda"], summary["counts"]["invariant_loci"], summary["added_constant"]) == (2, None, 0)


def test_diversity(server, db, tmp_path):
    arguments = ["diversity", *EXAMPLE, "--srid", "32631", "--halfwidth", "900", "--database", db.dsn]
    done = command(server, *arguments, "--radius", "1500", "--show", "allelic_richness", "--out", tmp_path)
    assert "cells have 5 or more samples within 1.5 km" in done.stdout
    tables = {"diversity.gpkg", "allelic_richness.tif", "diversity.csv", "run.json", "report.html"}
    assert {path.name for path in tmp_path.iterdir()} == figures("diversity") | tables
    assert "allelic richness" in (tmp_path / "diversity.svg").read_text()
    rows = rows_of(tmp_path / "diversity.csv")
    assert {(int(row["n_samples"]) >= 5, row["allelic_richness"] != "") for row in rows} == {
        (True, True),
        (False, False),
    }
    assert "Leave out --method" in command(server, *arguments, "--method", "euclidean", check=False).stderr
