"""The command and the user's files: what it reads, what it replaces, and what it leaves behind."""

import csv
import html
import json
import os
import re
import shutil
import signal
import subprocess
import sys

import pytest

from harness import ROOT
from mapi.declared import ANALYSES
from nodes import eventually
from support import EXAMPLE, WITH_PATH_ALONE, command

RIVER = EXAMPLE[0].with_name("river.geojson")
MAP = ["--permutations", "0", "--beta", "1"]
UTM = ["--srid", "32631"]
SOUTH = [[559000, 4829000], [582000, 4829000], [582000, 4840000], [559000, 4840000], [559000, 4829000]]
# This is UTM zone 31N with its origin a millimetre aside, which has no code.
WITHOUT_CODE = "+proj=tmerc +lon_0=3 +k=0.9996 +x_0=500000.001 +ellps=GRS80 +units=m"


def convert(target, source, *options):
    subprocess.run(["ogr2ogr", *options, target, source], check=True, capture_output=True)
    return target


def has_river(folder):
    return ">river<" in (folder / "map.svg").read_text()


@pytest.mark.parametrize("system", ["EPSG:32631", WITHOUT_CODE], ids=["known", "unknown"])
@pytest.mark.parametrize("srid", [["--srid", "0"], [], UTM], ids=["plain", "unsaid", "projected"])
def test_layers_lie_on_a_map_with_or_without_a_system(server, tmp_path, system, srid):
    (tmp_path / "south.json").write_text(json.dumps({"type": "Polygon", "coordinates": [SOUTH]}))
    habitat = convert(tmp_path / "south.shp", tmp_path / "south.json", "-a_srs", system)
    layers = ["--habitat", habitat, "--overlay", convert(tmp_path / "river.shp", RIVER, "-a_srs", system)]
    done = command(
        server, "migration", *EXAMPLE, *srid, *layers, "--lambda", "2", "--halfwidth", "900", "--out", tmp_path
    )
    assert "nothing of overlay" not in done.stderr and ">river<" in (tmp_path / "migration.svg").read_text()
    extent = subprocess.check_output(["ogrinfo", "-so", tmp_path / "migration.gpkg", "edges"], text=True)
    assert 4838000 < float(re.search(r"Extent: .* ([\d.]+)\)", extent)[1]) < 4842000


def test_geojson_in_metres_that_names_no_system(server, tmp_path):
    river = json.loads(RIVER.read_text())
    del river["crs"]
    (tmp_path / "bare.geojson").write_text(json.dumps(river))
    done = command(server, "map", *EXAMPLE, *UTM, *MAP, "--overlay", tmp_path / "bare.geojson", "--out", tmp_path)
    assert "cannot be degrees" in done.stderr and has_river(tmp_path)


def test_a_geodatabase_and_layers_with_odd_names(server, tmp_path):
    kml = convert(tmp_path / "river.kml", RIVER, "-f", "KML", "-nln", "placeholder")
    kml.write_text(kml.read_text().replace("<name>placeholder</name>", "<name>Habitat (2020)</name>"))
    package = convert(tmp_path / "two.gpkg", RIVER, "-nln", "a: b (Point)")
    convert(package, RIVER, "-update", "-nln", "other")
    in_latin1 = convert(tmp_path / "rivi\udce8re.shp", RIVER)
    sources = [convert(tmp_path / "river.gdb", RIVER, "-f", "OpenFileGDB"), kml, f"{package}:a: b (Point)", in_latin1]
    overlays = [word for source in sources for word in ["--overlay", source]]
    command(server, "map", *EXAMPLE, *UTM, *MAP, *overlays, "--out", tmp_path)
    assert (tmp_path / "map.svg").read_text().count('class="overlay"') == len(sources)

    subprocess.run(["gdal_rasterize", "-q", "-burn", "1", "-ts", "9", "9", RIVER, tmp_path / "height.tif"], check=True)
    for source, words in [
        (tmp_path / "height.tif", "height.tif is a raster"),
        (package, "several layers: a: b (Point), other"),
        (f"{package}:third", "no layer third"),
    ]:
        assert words in command(server, "map", *EXAMPLE, "--overlay", source, "--out", tmp_path, check=False).stderr


def test_no_name_reaches_a_spreadsheet_as_a_formula(server, tmp_path):
    header, *rows = csv.reader(EXAMPLE[1].read_text().splitlines())
    names = ["=1+1", "@cmd", "+A1", "-2+3", "-5", "plain-name"]
    with (tmp_path / "loci.csv").open("w", newline="") as file:
        csv.writer(file).writerows([[*header[: -len(names)], *names], *rows])
    options = [*UTM, "--permutations", "0", "--by-locus", "--out", tmp_path]
    command(server, "variogram", EXAMPLE[0], tmp_path / "loci.csv", *options)
    written = {row["locus_name"] for row in csv.DictReader((tmp_path / "variogram.csv").read_text().splitlines())}
    assert written >= {"'=1+1", "'@cmd", "'+A1", "'-2+3", "-5", "plain-name"}


@pytest.mark.parametrize(
    ("analysis", "name", "options"),
    [("kinship", "kinship.csv", ["--permutations", "100000000"]), ("map", "run.json", MAP)],
    ids=["before the analysis", "on saving"],
)
def test_an_input_is_never_replaced(server, tmp_path, analysis, name, options):
    shutil.copy(EXAMPLE[1], tmp_path / name)
    done = command(
        server, analysis, EXAMPLE[0], name, *UTM, *options, "--out", ".", cwd=tmp_path, check=False, timeout=100
    )
    assert done.returncode == 1 and f"{name} is an input" in done.stderr
    assert os.listdir(tmp_path) == [name] and (tmp_path / name).read_bytes() == EXAMPLE[1].read_bytes()


def test_every_released_file_of_tables_is_checked_early():
    promised = (ROOT / "tests" / "promises" / "files.txt").read_text()
    found = re.findall(r"^(\w+)/(\w+\.(?:csv|gpkg))", promised, flags=re.MULTILINE)
    assert len(found) > 10 and all(file in ANALYSES[name].table_files for name, file in found)


def test_what_a_gis_kept_beside_the_last_runs_files_goes_with_them(server, tmp_path):
    command(server, "map", *EXAMPLE, *UTM, *MAP, "--out", tmp_path)
    before = set(os.listdir(tmp_path))
    subprocess.run(["gdalinfo", "-stats", tmp_path / "avg_value.tif"], check=True, capture_output=True)
    subprocess.run(["gdaladdo", "-q", "-ro", tmp_path / "avg_value.tif", "2"], check=True)
    (tmp_path / "map.gpkg-wal").write_text("pages of the old file")
    (tmp_path / "avg_value.qml").write_text("the user's own style")
    assert {"avg_value.tif.aux.xml", "avg_value.tif.ovr"} < set(os.listdir(tmp_path))
    command(server, "map", *EXAMPLE, *UTM, *MAP, "--out", tmp_path)
    assert set(os.listdir(tmp_path)) == before | {"avg_value.qml"}


def test_accents_from_a_script_in_latin1(server, tmp_path):
    folder = tmp_path / "r\udce9sultat"
    data = shutil.copy(EXAMPLE[1], tmp_path / "donn\udce9es.csv")
    texts = ["--title", "Rivi\udce8re", "--legend-title", "\udcc9cart", "--out", folder]
    command(server, "map", EXAMPLE[0], data, *UTM, *MAP, *texts)
    assert all(text in html.unescape((folder / "map.svg").read_text()) for text in [">Rivière<", ">Écart<"])
    said = command(server, "map", *EXAMPLE, *texts, "--overlay", "\udce9.shp", check=False).stderr
    assert "neither a file nor a table" in said


def test_named_pipes(server, tmp_path):
    def pipe(name, source):
        os.mkfifo(tmp_path / name)
        subprocess.Popen(["timeout", "100", "cp", source, tmp_path / name])
        return tmp_path / name

    files = [pipe("samples", EXAMPLE[0]), pipe("data", EXAMPLE[1])]
    overlay = ["--overlay", pipe("river", RIVER), "--out", tmp_path]
    wanted = command(server, "map", *EXAMPLE, *UTM, *MAP).stdout.splitlines()[:2]
    assert command(server, "map", *files, *UTM, *MAP, *overlay, timeout=100).stdout.splitlines()[:2] == wanted
    assert has_river(tmp_path)

    lines = zip(*(path.read_text().splitlines() for path in EXAMPLE), strict=True)
    (tmp_path / "both.csv").write_text("".join(f"{place},{loci.split(',', 2)[2]}\n" for place, loci in lines))
    both = pipe("both", tmp_path / "both.csv")
    assert "200 samples" in command(server, "map", both, both, *UTM, *MAP, timeout=100).stdout


def test_diversity_without_any_value_still_gets_its_report(server, tmp_path):
    done = command(server, "diversity", *EXAMPLE, *UTM, "--radius", "1", "--halfwidth", "2000", "--out", tmp_path)
    assert "no cell has a value" in done.stderr and "mapi_" not in done.stderr
    assert set(os.listdir(tmp_path)) == {"diversity.csv", "run.json", "report.html"}
    said = command(server, "map", *EXAMPLE, *UTM, *MAP, "--show", "z_score", "--out", tmp_path, check=False).stderr
    assert "result table has no row" in said


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_run_that_is_ended_while_it_writes_leaves_nothing(server, tmp_path, number):
    programs, scratch, out = (tmp_path / name for name in ["programs", "scratch", "out"])
    programs.mkdir()
    scratch.mkdir()
    (programs / "rsvg-convert").write_text(f"#!/bin/sh\ntouch {programs}/began\nexec sleep 600\n")
    (programs / "rsvg-convert").chmod(0o755)
    environment = server.environment | {"PATH": f"{programs}:{os.environ['PATH']}", "TMPDIR": str(scratch)}
    environment |= {"PYTHONPATH": str(ROOT / "clients" / "python"), "MAPI_BUILDS": str(ROOT / "target")}
    program = ["env", "--default-signal", sys.executable, "-c", WITH_PATH_ALONE]
    arguments = [*program, "map", *EXAMPLE, *UTM, *MAP, "--out", out]
    with subprocess.Popen(arguments, env=environment, stderr=subprocess.PIPE, start_new_session=True) as process:
        eventually((programs / "began").exists)
        os.killpg(process.pid, number)
        assert b"Traceback" not in process.communicate()[1]
    assert os.listdir(out) == [] and (number == signal.SIGKILL or os.listdir(scratch) == [])
