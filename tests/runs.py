"""A small run of each analysis on the example's files. The tests of the server and of every client go through them."""

import base64
import functools
import json
import re
import subprocess
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np

from harness import ROOT
from harness.layers import load_raster
from support import EXAMPLE

COUNTS = ROOT / "examples" / "traps" / "counts.csv"
SRID = 32631
SEEDED = {"n_permutations": 59, "seed": 1}
# SQL finds a table of this name, and a client the file that `write_cells` makes.
CELLS = {"cells": "land", "covariates": ["wetness", "soil"]}

# SQL finds tables of these names, and a client the example's files.
LAYER_FILES = {"river": EXAMPLE[0].with_name("river.geojson"), "height": EXAMPLE[0].with_name("height.tif")}
LAYERS = {"layers": list(LAYER_FILES)}


@dataclass
class Run:
    options: dict
    # Every client must give the server's own values in this column of this table.
    table: str
    column: str


RUNS = {
    "study": Run(LAYERS | {"cell_size": 1000, **SEEDED}, "barrier_cells", "z_score"),
    "screen": Run({"min_samples": 4}, "individuals", "pc2"),
    "barriers": Run({"halfwidth": 700, **SEEDED}, "cells", "z_score"),
    "map": Run({"halfwidth": 700, "correction": "max_t", **SEEDED}, "cells", "utp"),
    "covariates": Run(CELLS | SEEDED, "terms", "p_value"),
    "decay": Run({"max_distance": 15000, **SEEDED}, "decay", "log_slope"),
    "migration": Run({"halfwidth": 1500, "lambda": 2, "n_bootstraps": 3, "seed": 1}, "edges", "weight"),
    "resistance": Run(LAYERS | {"cell_size": 1000, "folds": 2}, "terms", "estimate"),
    "diversity": Run({"halfwidth": 900, "radius": 4000}, "cells", "expected_heterozygosity"),
    "kinship": Run({"breaks": [0, 2000, 5000, 25000], **SEEDED}, "kinship", "env_upper"),
    "variogram": Run({"lag": 2000, "directions": [0, 90], **SEEDED}, "variogram", "gamma"),
    "counts": Run({"bandwidths": [3000, 5000], **SEEDED}, "sites", "index"),
    "landscape": Run(CELLS | {"n_draws": 50, "seed": 1}, "terms", "mean"),
}


def files_of(analysis):
    return [COUNTS] if analysis == "counts" else EXAMPLE


def load_examples(db):
    options = {"srid": SRID}
    db.rows("SELECT mapi_load('study', %b, %b, %s)", *(path.read_bytes() for path in EXAMPLE), json.dumps(options))
    db.rows(
        "SELECT mapi_load('traps', %b, NULL, %s)", COUNTS.read_bytes(), json.dumps(options | {"analysis": "counts"})
    )
    db.store(
        "land",
        """SELECT gid, round(exp(-abs(x - 570000) / 2000)::numeric, 3)::float8 AS wetness,
                  CASE WHEN y > 4840000 THEN 'clay' ELSE 'sand' END AS soil, geom
           FROM mapi_grid_hexagonal('study_samples', 1200)""",
    )
    load_layers(db)


def load_layers(db, south=4_830_000):
    [river] = json.loads(LAYER_FILES["river"].read_text())["features"]
    db.store("river", f"SELECT ST_SetSRID(ST_GeomFromGeoJSON(%s), {SRID}) AS geom", json.dumps(river["geometry"]))
    load_raster(db, "height", example_heights(), 560_000, south, 250)


@functools.cache
def example_heights():
    grid = subprocess.run(
        ["gdal_translate", "-q", "-of", "XYZ", LAYER_FILES["height"], "/vsistdout/"], capture_output=True, check=True
    )
    return np.loadtxt(grid.stdout.splitlines())[:, 2].reshape(56, 84)


def write_cells(db, path):
    """Saves the table of covariates as GeoJSON, with every digit of its coordinates."""
    features = db.value("SELECT json_agg(ST_AsGeoJSON(land.*, 'geom', 15)::json ORDER BY gid) FROM land")
    system = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{SRID}"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": system, "features": features}))
    return path


def options_with_files(db, analysis, folder):
    options = RUNS[analysis].options
    options = options | ({"layers": list(map(str, LAYER_FILES.values()))} if "layers" in options else {})
    return options | ({"cells": str(write_cells(db, folder / "land.geojson"))} if "cells" in options else {})


def run_call(analysis, name="run", data="study_genotypes", **options):
    """The query and parameters of mapi_run."""
    inputs = ["traps_sites", None] if analysis == "counts" else ["study_samples", data]
    return "SELECT mapi_run(%s, %s, %s, %s, %s)", analysis, *inputs, name, json.dumps(RUNS[analysis].options | options)


def run(db, analysis, *arguments, **options):
    return db.value(*run_call(analysis, *arguments, **options))


def in_sql(db, analysis):
    """Returns the summary, and the values of the compared column."""
    load_examples(db)
    summary = run(db, analysis)
    table, column = RUNS[analysis].table, RUNS[analysis].column
    return summary, db.columns(f"SELECT {column} FROM run_{table}")[column]


def figures_in(report):
    """The report's figures by their names. Each must be well-formed."""
    images = re.findall(r'<img data-figure="(\w+)" src="data:image/svg\+xml;base64,([^"]*)"', report)
    figures = {name: base64.b64decode(data).decode() for name, data in images}
    assert all(ElementTree.fromstring(svg).tag.endswith("svg") for svg in figures.values())
    return figures
